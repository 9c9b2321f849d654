"""Repairs the previous placement with as few migrations as can be found. Every re-plan starts from the result."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.checks.goals import NoPlacementWithinLimits
from solvers.chains.model.problem import Problem
from solvers.chains.model.running import Previous, Reserved, Tolerated
from solvers.chains.replanning.admission import Admission, among, keep_running, least_moving
from solvers.chains.search.burst import BurstParams, run_burst
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.chains.solutions.encoding import read_numbers
from solvers.search.archive import Candidate
from solvers.search.front import Front, Solution


class _Repair(NamedTuple):
    search: Search
    lost: set[str]
    """The ids of the requests that ran, and that the repaired placement does not serve."""
    harm: tuple[float, ...]
    """Returns the values to minimise, most important first.

    They are the lost share of each higher priority, the lost requests that no failure affects, the lost Mbps, all lost
    requests, and the missing backups.
    """


def repaired(search: Search, find_feasible_start: Callable[[Search], None]) -> Search:
    """Returns a search that starts from the repaired placement, and has that placement in its archive.

    It is a search of the same problem, but tolerates no more violations than it takes to keep the running requests.
    """
    previous = search.problem.previous
    assert previous is not None
    tried: list[_Repair] = []
    for tolerated in _tolerances_to_try(search.problem, tried):
        other = search.on(search.problem.with_previous(tolerated=tolerated))
        if keep_running(other) and other.problem.keep_existing:
            continue  # a route that only exceeds a limit still works, so it stays
        with suppress(NoPlacementWithinLimits):
            tried.append(_repair(other, find_feasible_start, previous))
            if not any(tried[-1].harm):
                return other
    keep_running(search)
    tried.append(_repair(search, find_feasible_start, previous))
    return min(tried, key=lambda each: each.harm).search


def with_fewest_reassignments(front: Front, search: Search) -> Front:
    """Gives the steps of a finished front their previous instances, wherever that changes no objective's value."""
    if len(search.arrays.events.step_reassigned.terms) or search.arrays.constraints.frozen.all():
        return front
    solver = search.new_solver(np.zeros(1, np.int64))

    def improved(solution: Solution) -> Solution:
        solver.begin(0, placement=solution.encoded)
        return replace(solution, encoded=solver.encode()) if solver.return_to_instances() else solution

    return replace(front, solutions=tuple(map(improved, front.solutions)))


def _tolerances_to_try(problem: Problem, tried: list[_Repair]) -> Iterator[Tolerated]:
    """Yields ever larger subsets of the tolerated violations. The last subset depends on the repairs `tried`."""
    whole = problem.previous and problem.previous.tolerated
    if not whole:
        return
    if not problem.keep_existing and (whole.limits or whole.loads != Reserved()):
        yield Tolerated()
    elif whole.limits:  # a route in the headroom still works, so `keep_existing` leaves it there
        yield Tolerated(loads=whole.loads)
    if whole.requests:
        yield whole.model_copy(update={"requests": []})
        still_lost = [name for name in whole.requests if tried and name in tried[-1].lost]
        if 0 < len(still_lost) < len(whole.requests):
            yield whole.model_copy(update={"requests": still_lost})


def _repair(search: Search, find_feasible_start: Callable[[Search], None], previous: Previous) -> _Repair:
    arrays = search.arrays
    find_feasible_start(search)
    solver = search.new_solver(np.zeros(1, np.int64))
    params = least_moving(solver)
    if arrays.constraints.must_serve.all():
        params = replace(params, effort=0)
    Admission(search, solver, params).admit_all()
    candidate = _insert_and_improve(search, solver, params)
    repair = _assess(search, solver, previous)
    if search.options.admission == "trade_off" and not previous.comes_first:
        arrays.constraints.must_serve[:] = False
        if not candidate.complete and not search.problem.keep_existing:
            _insert_and_improve(
                search, solver, params
            )  # the other end of the trade-off: serve more, by dropping what runs
    elif arrays.has_backups:
        _keep_backups(arrays, candidate)
    if search.problem.keep_existing:
        _pin_unmoved_steps(search, candidate)
    return repair


def _insert_and_improve(search: Search, solver: ThreadSolver, params: BurstParams) -> Candidate:
    solver.begin(search.run.new_seed(), params.weights, search.arrays.start)
    solver.insert_all(search.arrays.densest_first)
    (candidate,) = run_burst(solver, params)
    search.run.archive.offer(candidate)
    return candidate


def _assess(search: Search, solver: ThreadSolver, previous: Previous) -> _Repair:
    """Measures what the previous placement served or protected, and the repaired one does not.

    A lost backup is not counted if its request gave it up because the previous route broke a constraint.
    """
    arrays = search.arrays
    situation = arrays.terms.situation
    is_missing = ~solver.is_routed & among(arrays, previous.placement.served_keys)
    is_lost = is_missing & ~arrays.is_backup
    lost = {situation.to_place[number].id for number in np.flatnonzero(is_lost)}
    mbps = float(arrays.demand.requested_mbps[is_lost].sum())
    is_broken = among(arrays, previous.tolerated.requests if previous.tolerated else ())
    backups = int((is_missing & arrays.is_backup & ~is_broken).sum())
    harm = *arrays.shares_by_tier(is_lost), len(lost - situation.stranded), mbps, len(lost), backups
    return _Repair(search, lost, harm)


def _keep_backups(arrays: ProblemArrays, candidate: Candidate) -> None:
    """Marks the repaired placement's backups as `must_serve`, as the search would otherwise drop them to save cost."""
    routes = read_numbers(candidate.encoded, arrays.sizes).routes
    found = [backup for backup in np.flatnonzero(arrays.protection.is_optional) if routes[backup]]
    if not (candidate.complete or arrays.constraints.must_serve[found].all()):
        arrays.constraints.must_serve[[*found, *arrays.demand.owner[found]]] = True
        arrays.start = candidate.encoded


def _pin_unmoved_steps(search: Search, candidate: Candidate) -> None:
    """Pins each step that the repair left on its previous server, even if other steps of its request had to move."""
    constraints = search.arrays.constraints
    placement = read_numbers(candidate.encoded, search.arrays.sizes)
    for first, route in zip(search.arrays.demand.first_step, placement.routes, strict=False):
        for step, instance in enumerate(route.instances if route else (), first):
            if placement.instances[instance][1] % search.arrays.servers == constraints.home[step]:
                constraints.pin[step] = constraints.home[step]
