"""Finds a feasible start: a placement within the limits, on which every algorithm can fall back.

Usually it is the empty placement, or in a re-plan the routes that still work. But if a limit counts penalties or
migrations, rejecting requests can exceed it. A placement that serves enough, cheaply enough, must then be searched for.
"""

from collections.abc import Callable

import numpy as np

from solvers.chains.checks.goals import NoPlacementWithinLimits
from solvers.chains.kernels.data.problem import UNLIMITED
from solvers.chains.search.burst import BurstParams, apply_burst, usual_effort
from solvers.chains.search.limits import on_limited_terms
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.compiled import Floats
from solvers.validation import FieldError, pointer_to


class _Tuning:
    rounds = 200
    rounds_from_one_beginning = 10
    time_share = 0.6  # after this share of the time, the fallback method runs
    temperature = 0.1  # of a request's share in the limits
    weight_growth = 1.5  # the factor on the weight of a limit that a round has not met


def find_feasible_start(search: Search, last_resort: Callable[[Search], bytes | None]) -> None:
    """Sets `arrays.start` to a placement that meets the limits, or raises NoPlacementWithinLimits."""
    arrays = search.arrays
    if not arrays.limits.of_rejection.any():
        return
    solver = search.new_solver(np.zeros(1, np.int64))
    solver.begin(0, placement=arrays.start)
    solver.encode()
    if solver.keeps_limits():
        return
    least = solver.levels()
    arrays.start = _descend(search, solver, least) or last_resort(search)
    if arrays.start is None:
        raise NoPlacementWithinLimits(_refusals(search, least))


def _descend(search: Search, solver: ThreadSolver, least: Floats) -> bytes | None:
    """Minimises the limited terms until they meet their limits. It records their lowest values in `least`."""
    arrays = search.arrays
    budget = search.run.budget
    emphasis = np.ones(len(least))
    placement = arrays.start
    for round_number in range(_Tuning.rounds):
        if round_number % _Tuning.rounds_from_one_beginning == 0:
            placement = arrays.start
        weights = on_limited_terms(arrays, emphasis / emphasis.sum() / solver.limit_scales)
        params = BurstParams(weights, usual_effort(arrays.requests), _Tuning.temperature / arrays.requests)
        solver.begin(search.run.new_seed(), weights, placement)
        # Without ceilings, requests can share a cost too high for any one. With ceilings, costly requests drop out.
        for ceilings in (np.full(len(least), UNLIMITED), arrays.limits.most)[round_number % 2 :]:
            solver.workspace.policy.ceilings = ceilings
            solver.insert_all(arrays.densest_first)
            apply_burst(solver, params)
        placement = solver.encode()
        if solver.keeps_limits():
            return placement
        np.minimum(least, solver.levels(), out=least)
        emphasis[solver.levels() > arrays.limits.most] *= _Tuning.weight_growth
        if budget.stop_reason() or budget.fraction > _Tuning.time_share:
            break
    return None


def _refusals(search: Search, least: Floats) -> list[FieldError]:
    limits = search.arrays.limits
    hopeless = least > limits.most
    errors = []
    for limit in np.flatnonzero(hopeless if hopeless.any() else limits.of_rejection.any(axis=1)):
        name = search.arrays.terms.definitions[limits.terms[limit]].name
        cause = (
            f"the least found is {least[limit]:.12g}" if hopeless.any() else "the other limits are in the way"
        )
        detail = f"no placement was found that keeps {name!r} within its limit, as rejecting counts in it too; {cause}"
        errors.append(FieldError(pointer_to("limits", name), detail))
    return errors
