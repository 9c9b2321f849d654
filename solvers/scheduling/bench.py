"""One thread's workbench: the Python side of a kernel workspace."""

from collections.abc import Sequence

import numpy as np

from solvers.compiled import Floats, Ints, SmallInts
from solvers.compiled.rng import Rng
from solvers.scheduling.arrays import Tables
from solvers.scheduling.expand import encode
from solvers.scheduling.kernels.state import NONE, Graph, Plan, Shop, Workspace
from solvers.search.archive import Candidate, rounded
from solvers.search.tolerance import SLACK


def flatten(tables: Tables, fitting: np.ndarray) -> Shop:
    steps = np.arange(len(tables.size), dtype=np.int32)
    return Shop(
        first_step=tables.first_step,
        release=tables.release,
        step_request=tables.step_request.astype(np.int32),
        before=np.where(np.isin(steps, tables.first_step), NONE, steps - 1),
        after=np.where(np.isin(steps + 1, tables.first_step), NONE, steps + 1),
        size=tables.size,
        first_option=np.concatenate([[0], np.cumsum(tables.may_run.sum(axis=1))]),
        options=np.nonzero(tables.may_run)[1].astype(np.int32),
        duration=tables.duration,
        ms_per_mbit=tables.ms_per_mbit,
        capacity=np.nan_to_num(tables.capacity, posinf=0.0),
        limit=(SLACK + 1e-12)
        * tables.capacity,  # so that what was found to fit still does, added up in any order
        fitting=fitting,
    )


class Bench:
    def __init__(self, shop: Shop, columns: Sequence[int], halt: Ints) -> None:
        self._columns = list(columns)
        (steps, vms) = shop.duration.shape
        requests = len(shop.release)
        blocks = (vms, np.bincount(shop.options).max() + 1)
        self.workspace = Workspace(
            shop=shop,
            plan=Plan(order=_numbers(steps), vm=_numbers(steps)),
            spare_plan=Plan(order=_numbers(steps), vm=_numbers(steps)),
            graph=_graph(steps, vms),
            rng=Rng(state=0),
            halt=halt,
            weights=np.zeros(4),
            totals=np.zeros(4),
            start=np.zeros(steps),
            next_step=_numbers(requests),
            chosen=np.zeros(requests, np.bool_),
            assigned=np.zeros(vms),
            users=_numbers(vms),
            shunned=np.zeros(vms, np.bool_),
            blocks=_numbers(vms),
            busy_from=np.zeros(blocks),
            busy_to=np.zeros(blocks),
            cursor=0,
        )

    def begin(
        self, seed: int, weights: Floats | float, order: SmallInts, vms: SmallInts | int = NONE
    ) -> Workspace:
        w = self.workspace
        w.rng.state = seed
        w.plan.order[:] = order
        w.plan.vm[:] = vms
        w.weights[self._columns] = weights
        w.shunned[:] = False
        return w

    def candidate(self) -> Candidate:
        """The decoded plan. Its `detail` is the chromosome."""
        w = self.workspace
        values = rounded(w.totals[self._columns])
        return Candidate(values, encode(w.plan.vm, w.start), detail=(w.plan.order.copy(), w.plan.vm.copy()))


def _numbers(count: int) -> SmallInts:
    return np.zeros(count, np.int32)


def _graph(steps: int, vms: int) -> Graph:
    """Lists that are filled without a branch have a spare place at the end."""
    return Graph(
        first=_numbers(vms),
        previous=_numbers(steps),
        following=_numbers(steps),
        length=np.zeros(steps),
        head=np.zeros(steps),
        tail=np.zeros(steps),
        waiting=_numbers(steps),
        in_order=_numbers(steps + 1),
        path=_numbers(steps),
        tabu_until=np.zeros(steps, np.int64),
        lane=_numbers(steps + 1),
        lane_end=np.zeros(steps + 1),
        lane_tail=np.zeros(steps + 1),
    )
