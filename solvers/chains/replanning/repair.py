"""Where every re-plan begins: the previous placement, mended with the fewest migrations that can be found."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from solvers.chains.arrays.events import prices_of
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.kernels.data import terms
from solvers.chains.kernels.state.limits import shed_over_limits
from solvers.chains.replanning.survivors import surviving_routes
from solvers.chains.search.burst import BurstParams, run_burst
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.chains.search.weights import Normalizer
from solvers.chains.solutions.encoding import read_numbers
from solvers.compiled import Floats
from solvers.search.archive import Candidate

_OTHER_OBJECTIVES = 1e-3  # all of them together, in migrations
_EFFORT = 3000
_EFFORT_PER_REQUEST = 300


def keep_running(search: Search) -> None:
    """Start from the routes that still work, and settle that the search may not drop them, or not move them."""
    arrays = search.arrays
    arrays.start, intact = surviving_routes(search.problem, arrays)
    if len(arrays.limits.terms):
        arrays.start, intact = _within_limits(search, intact)
    arrays.constraints.must_serve[intact] = True
    if search.problem.keep_existing:
        arrays.constraints.frozen[intact] = True
        arrays.fixed = arrays.start


def _within_limits(search: Search, intact: list[int]) -> tuple[bytes, list[int]]:
    solver = search.new_solver(np.zeros(1, np.int64))
    solver.begin(0, placement=search.arrays.start)
    shed_over_limits(solver.workspace, np.array(intact, np.int32))
    routed = solver.workspace.state.routed
    return solver.encode(), routed.members[: routed.count[0]].tolist()


def repair(search: Search) -> None:
    """Put the mended placement in the archive."""
    arrays = search.arrays
    solver = search.new_solver(np.zeros(1, np.int64))
    intact = int(arrays.constraints.must_serve.sum())
    if search.problem.previous and search.problem.previous.comes_first:
        _hold_on_to_running(search, solver)
    mended = _mend(search, solver, intact)
    if search.options.admission == "trade_off":
        arrays.constraints.must_serve[:] = False
        if not mended.complete and not search.problem.keep_existing:
            _mend(search, solver, intact)  # the other end of the trade: serve more, by dropping what runs
    elif arrays.has_backups:
        _keep_backups(arrays, mended)
    if search.problem.keep_existing:
        _pin_steps_at_home(search, mended)


def _hold_on_to_running(search: Search, solver: ThreadSolver) -> None:
    """Place what ran and has to move, and settle that no newcomer may displace it."""
    arrays = search.arrays
    previous = search.problem.previous
    assert previous is not None
    has_run = _among(arrays, previous.placement.served)
    is_changed = _among(arrays, previous.changed)
    for first in has_run & ~is_changed, has_run:
        is_waiting = ~arrays.constraints.must_serve & ~arrays.is_backup
        if (is_waiting & first).any() and (is_waiting & ~first).any():
            begin = partial(solver.begin, search.run.new_seed(), _least_moving(solver), arrays.start)
            begin()
            _insert_first(solver, first, begin)
            arrays.start = solver.encode()
            arrays.constraints.must_serve |= solver.is_routed & first


def _among(arrays: ProblemArrays, names: Iterable[str]) -> NDArray[np.bool_]:
    named = set(names)
    return np.array([request.id in named for request in arrays.terms.situation.to_place])


def _least_moving(solver: ThreadSolver) -> Floats:
    """The weights that serve the most, and then move the least."""
    arrays = solver.arrays
    normalizer = Normalizer.by_size(solver.columns, solver.quick_placement())
    weights = normalizer.weights(np.full(len(solver.columns), _OTHER_OBJECTIVES / len(solver.columns)))
    migrations = arrays.terms["migrations"]
    weights[migrations] = 1.0
    weights[terms.REJECTIONS] = prices_of(arrays.events.request_rejected, migrations).sum() + 1.0
    weights[terms.THROUGHPUT] = 10 * arrays.requests * weights[terms.REJECTIONS]
    return weights


def _mend(search: Search, solver: ThreadSolver, intact: int) -> Candidate:
    arrays = search.arrays
    assert search.problem.previous is not None
    weights = _least_moving(solver)
    begin = partial(solver.begin, search.run.new_seed(), weights, arrays.start)
    begin()
    if arrays.has_backups:
        _insert_first(solver, _among(arrays, search.problem.previous.placement.served), begin)
    solver.insert_all(arrays.densest_first)
    effort = min(_EFFORT, _EFFORT_PER_REQUEST * arrays.movable) if intact < arrays.requests else 0
    (mended,) = run_burst(solver, BurstParams(weights, effort))
    search.run.archive.offer(mended)
    return mended


def _insert_first(solver: ThreadSolver, chosen: NDArray[np.bool_], begin_again: Callable[[], None]) -> None:
    """With their backups, unless one's backup would leave no room for another's route."""
    arrays = solver.arrays
    order = arrays.densest_first[(chosen & ~arrays.is_backup)[arrays.densest_first]]
    solver.insert_all(order)
    if arrays.has_backups and not solver.is_routed[order].all():
        begin_again()
        solver.workspace.policy.skips_backups = True
        solver.insert_all(order)
        solver.workspace.policy.skips_backups = False


def _keep_backups(arrays: ProblemArrays, mended: Candidate) -> None:
    """A placement that gave one up would be cheaper, and serve as much."""
    routes = read_numbers(mended.encoded, arrays.sizes).routes
    found = [backup for backup in np.flatnonzero(arrays.protection.is_optional) if routes[backup]]
    if not (mended.complete or arrays.constraints.must_serve[found].all()):
        arrays.constraints.must_serve[[*found, *arrays.demand.owner[found]]] = True
        arrays.start = mended.encoded


def _pin_steps_at_home(search: Search, mended: Candidate) -> None:
    """A broken request's other steps stay too, if the repair could leave them."""
    constraints = search.arrays.constraints
    placement = read_numbers(mended.encoded, search.arrays.sizes)
    for first, route in zip(search.arrays.demand.first_step, placement.routes, strict=False):
        for step, instance in enumerate(route.instances if route else (), first):
            if placement.instances[instance][1] == constraints.home[step]:
                constraints.pin[step] = constraints.home[step]
