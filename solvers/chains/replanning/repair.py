"""Where every re-plan begins: the previous placement, mended with the fewest migrations that can be found."""

from collections.abc import Callable
from functools import partial

import numpy as np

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
from solvers.search.archive import Candidate

_OTHER_OBJECTIVES = 1e-3  # all of them together, in migrations
_EFFORT = 3000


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
    mended = _mend(search, solver, intact)
    if search.options.admission == "trade_off":
        arrays.constraints.must_serve[:] = False
        if not mended.complete and not search.problem.keep_existing:
            _mend(search, solver, intact)  # the other end of the trade: serve more, by dropping what runs
    elif arrays.has_backups:
        _keep_backups(arrays, mended)
    if search.problem.keep_existing:
        _pin_steps_at_home(search, mended)


def _mend(search: Search, solver: ThreadSolver, intact: int) -> Candidate:
    """Serve the most, and then move the least."""
    arrays = search.arrays
    normalizer = Normalizer.by_size(solver.columns, solver.quick_placement())
    weights = normalizer.weights(np.full(len(solver.columns), _OTHER_OBJECTIVES / len(solver.columns)))
    migrations = arrays.terms["migrations"]
    weights[migrations] = 1.0
    weights[terms.REJECTIONS] = prices_of(arrays.events.request_rejected, migrations).sum() + 1.0
    weights[terms.THROUGHPUT] = 10 * arrays.requests * weights[terms.REJECTIONS]
    begin = partial(solver.begin, search.run.new_seed(), weights, arrays.start)
    begin()
    if arrays.has_backups:
        _insert_running_first(solver, begin)
    solver.insert_all(arrays.densest_first)
    (mended,) = run_burst(solver, BurstParams(weights, _EFFORT if intact < arrays.requests else 0))
    search.run.archive.offer(mended)
    return mended


def _insert_running_first(solver: ThreadSolver, begin_again: Callable[[], None]) -> None:
    """With their backups, unless one's backup would leave no room for another's route."""
    arrays = solver.arrays
    situation = arrays.terms.situation
    ran = {*situation.problem.previous.placement.served} if situation.problem.previous else set()
    is_running = np.array([request.id in ran for request in situation.to_place]) & ~arrays.is_backup
    order = arrays.densest_first[is_running[arrays.densest_first]]
    solver.insert_all(order)
    if not solver.is_routed[order].all():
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
