"""Wraps one thread's scheduling workspace in Python methods, and builds the arrays that the kernels read."""

from collections.abc import Sequence

import numpy as np

from solvers.compiled import Floats, Ints, SmallInts
from solvers.compiled.rng import Rng
from solvers.scheduling.expand import encode
from solvers.scheduling.kernels.state import NONE, Graph, Plan, ProblemArrays, Workspace
from solvers.scheduling.tables import Tables
from solvers.search.archive import Candidate, rounded
from solvers.search.tolerance import SLACK

_ROUNDING = 1e-12  # so that steps that were found to fit still fit when summed in another order


def problem_arrays(tables: Tables, fitting: np.ndarray) -> ProblemArrays:
    steps = np.arange(len(tables.size), dtype=np.int32)
    return ProblemArrays(
        first_step=tables.first_step,
        release=tables.release,
        step_request=tables.step_request.astype(np.int32),
        before=np.where(np.isin(steps, tables.first_step), NONE, steps - 1),
        after=np.where(np.isin(steps + 1, tables.first_step), NONE, steps + 1),
        size=tables.size,
        first_eligible=np.concatenate([[0], np.cumsum(tables.may_run.sum(axis=1))]),
        eligible=np.nonzero(tables.may_run)[1].astype(np.int32),
        duration=tables.duration,
        ms_per_mbit=tables.ms_per_mbit,
        capacity=np.nan_to_num(tables.capacity, posinf=0.0),
        limit=(SLACK + _ROUNDING) * tables.capacity,
        fitting=fitting,
    )


class ThreadSolver:
    """Holds one thread's scheduling plan. `columns` are the positions of the job's objectives."""

    def __init__(self, arrays: ProblemArrays, columns: Sequence[int], halt: Ints) -> None:
        self._columns = list(columns)
        steps, vms = arrays.duration.shape
        requests = len(arrays.release)
        blocks = (vms, np.bincount(arrays.eligible).max() + 1)
        self.workspace = Workspace(
            arrays=arrays,
            plan=Plan(order=_numbers(steps), vm=_numbers(steps)),
            saved_plan=Plan(order=_numbers(steps), vm=_numbers(steps)),
            graph=_graph(steps, vms),
            rng=Rng(state=0),
            halt=halt,
            weights=np.zeros(4),
            totals=np.zeros(4),
            start=np.zeros(steps),
            next_step=_numbers(requests),
            from_mate=np.zeros(requests, np.bool_),
            assigned=np.zeros(vms),
            users=_numbers(vms),
            avoided=np.zeros(vms, np.bool_),
            blocks=_numbers(vms),
            busy_from=np.zeros(blocks),
            busy_to=np.zeros(blocks),
            last_vm=0,
        )

    def begin(
        self, seed: int, weights: Floats | float, order: SmallInts, vms: SmallInts | int = NONE
    ) -> Workspace:
        """Loads a seed, weights, and the steps' order and VMs into the workspace. It computes no start times."""
        workspace = self.workspace
        workspace.rng.state = seed
        workspace.plan.order[:] = order
        workspace.plan.vm[:] = vms
        workspace.weights[self._columns] = weights
        workspace.avoided[:] = False
        return workspace

    def candidate(self) -> Candidate:
        """Returns the decoded plan as a candidate, whose `detail` is the plan's chromosome."""
        workspace = self.workspace
        values = rounded(workspace.totals[self._columns])
        return Candidate(
            values,
            encode(workspace.plan.vm, workspace.start),
            detail=(workspace.plan.order.copy(), workspace.plan.vm.copy()),
        )


def _numbers(count: int) -> SmallInts:
    return np.zeros(count, np.int32)


def _graph(steps: int, vms: int) -> Graph:
    """Allocates the tabu search's graph. Lists that kernels fill without branching get one spare element."""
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
        sequence=_numbers(steps + 1),
        sequence_end=np.zeros(steps + 1),
        sequence_tail=np.zeros(steps + 1),
    )
