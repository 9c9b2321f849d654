"""Computes Lagrangian bounds after the search, for the algorithms that the relaxation does not guide."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from solvers.chains.algorithms.aims import Aims
from solvers.chains.bounds.lagrangian import WORK_BETWEEN_CHECKS, LagrangianBound
from solvers.chains.search.regions import Regions
from solvers.chains.search.search import Search
from solvers.chains.search.weights import Normalizer
from solvers.search.archive import Candidate

_SHARE = 0.05  # of the time limit
_MOST_S = 10.0
_WORK_PER_STEP = 100  # for each evaluation, if the budget is counted in those; it is about the same share


@contextmanager
def bounds_afterwards(search: Search) -> Iterator[None]:
    """Keeps a share of the budget back from the search in the block, and then spends it on bounds."""
    budget = search.run.budget
    seconds = min(_SHARE * budget.time_limit_s, _MOST_S) if budget.time_limit_s else np.inf
    kept_back = seconds if budget.time_limit_s else 0.0
    budget.reserve_s += kept_back
    yield
    budget.reserve_s -= kept_back
    work = _WORK_PER_STEP * len(search.arrays.demand.mbps) * (budget.max_evaluations or np.inf)
    if search.run.stop_reason != "cancelled":
        prove_bounds(search, len(search.objectives), np.inf if budget.max_evaluations else seconds, work)


def prove_bounds(search: Search, objectives: int, seconds: float, work: float = np.inf) -> None:
    """Proves bounds for the first `objectives` and the job's weights. Each gets an equal part of what is left."""
    run = search.run
    deadline = time.monotonic() + min(seconds, run.budget.seconds_left)
    solver = search.new_solver(np.zeros(1, np.int64))

    def measured(member: Candidate) -> Candidate:
        solver.begin(0, placement=member.encoded)
        return solver.candidate()

    regions = Regions(search, Normalizer.by_size(search.columns, measured(run.archive.members[0])))
    aims = list(Aims(search, regions).essential(objectives))
    if not aims:
        return
    relaxation = LagrangianBound(search.arrays, search.lower_bounds)
    for done, aim in enumerate(aims):
        if time.monotonic() >= deadline:
            return
        sample = measured(
            run.archive.members[(run.archive.values @ aim.weights[search.columns]).argmin()]
        ).detail
        until_s = time.monotonic() + (deadline - time.monotonic()) / (len(aims) - done)
        until_work = relaxation.work + (work - relaxation.work) / (len(aims) - done)
        relaxation.aim(aim.weights, sample, aim.service)
        while time.monotonic() < until_s and relaxation.work < until_work:
            if run.is_cancelled():
                return
            relaxation.advance(
                int(min(WORK_BETWEEN_CHECKS, until_work - relaxation.work + 1)), aim.weights @ sample
            )
            search.proofs.add(relaxation.cut)
            if relaxation.step_factor <= aim.last_step_factor and not (
                aim.is_thorough and relaxation.go_again()
            ):
                break
