"""Lange et al.'s Pareto simulated annealing: a walk from neighbour to neighbour, judged by dominance alone."""

from math import inf

from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.terms import REJECTIONS, THROUGHPUT
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.insert import insert, take
from solvers.chains.kernels.insertion.planning import best_way, lay_out
from solvers.chains.kernels.insertion.routing import route
from solvers.chains.kernels.insertion.shortlist import may_fit
from solvers.chains.kernels.moves import removal
from solvers.chains.kernels.moves.picks import densest_rejected, detoured_request, least_used_instance
from solvers.chains.kernels.paths.leases import price_leases
from solvers.chains.kernels.paths.tables import least_delay, paths_from
from solvers.chains.kernels.state.chance import uniform
from solvers.chains.kernels.state.instances import server_of
from solvers.chains.kernels.state.limits import change_keeps_limits, clear_pending, count_pending
from solvers.chains.kernels.state.routes import chain_length, detach_steps, is_routed
from solvers.chains.kernels.state.totals import measure_peaks
from solvers.chains.kernels.state.undo import begin_change, touched, unassign, undo_change
from solvers.compiled import FloatTable, SmallInts, Struct, entry, inline, kernel

_WIDTH = 12  # of a shortlist
_DRAWS = 2  # of a tournament for the instance or request to move
_EQUAL = 1e-10  # values nearer than this share count as the same
BETTER, WORSE, INCOMPARABLE = range(3)


class Walk(Struct):
    """One solution's stay at one temperature."""

    objectives: SmallInts  # the terms that count
    front: FloatTable  # the points known so far; only the first `front_size` rows count
    front_size: int
    neighbours_left: int
    remove_chance: float  # of moving all requests off an instance, rather than one request
    create_chance: float  # of considering new instances
    sharpness: float  # the power to which the inverse weights of a stage are raised
    accept_worse: float
    accept_incomparable: float
    outcomes: SmallInts  # how many neighbours were better, worse and incomparable
    undecided: bool  # the workspace holds a neighbour that is not yet accepted or dropped


@kernel
def _draw_stage(w: Workspace, sharpness: float, row: int, cost_ahead: float, delay_ahead: float) -> int:
    """A column of a stage, the more likely the less the way through it weighs."""
    stages = w.stages
    after = stages.node[row + 1, stages.chosen[row + 1]]
    onward = w.path_cache.typical_cost[paths_from(w, after, False)]
    reference = stages.cost[len(stages.size) - 1, 0]
    drawn = NONE
    total = 0.0
    for column in range(stages.size[row]):
        node = stages.node[row, column]
        weight = stages.cost[row, column] + onward[node] + cost_ahead
        if (
            weight < inf
            and stages.delay[row, column] + least_delay(w, after, node) + delay_ahead <= stages.budget
        ):
            odds = ((reference + 1e-30) / (weight + 1e-30)) ** sharpness
            total += odds
            drawn = column if uniform(w) * total <= odds else drawn
    return drawn


@kernel
def _draw_servers(w: Workspace, request: int, sharpness: float) -> bool:
    """Choose a server for each step at random, from the target back to the source."""
    stages = w.stages
    steps = chain_length(w, request)
    stages.budget = w.demand.hard_budget[request]
    if not may_fit(w, request) or not lay_out(w, request, 0, w.policy.reuse_first, 0, _WIDTH):
        return False
    stages.cost[len(stages.size) - 1, 0] = least = best_way(w, request, 0, False, 0)
    cost_ahead = delay_ahead = 0.0
    for row in range(steps if least < inf else 0, 0, -1):
        column = stages.chosen[row] = _draw_stage(w, sharpness, row, cost_ahead, delay_ahead)
        if column == NONE:
            return False
        node = stages.node[row, column]
        after = stages.node[row + 1, stages.chosen[row + 1]]
        cost_ahead += w.path_cache.typical_cost[paths_from(w, after, False), node]
        delay_ahead += least_delay(w, after, node)
    return bool(least < inf)


@kernel
def _reassign(w: Workspace, request: int, sharpness: float) -> None:
    """A request whose drawn servers won't do gets the ordinary insertion."""
    stages = w.stages
    steps = chain_length(w, request)
    placed = 0
    if _draw_servers(w, request, sharpness):
        while placed < steps:
            column = stages.chosen[placed + 1]
            step = w.demand.first_step[request] + placed
            if not take(w, step, stages.server[placed + 1, column], stages.slot[placed + 1, column]):
                break
            placed += 1
        if placed == steps and route(w, request, False):
            return
    detach_steps(w, request, placed)
    insert(w, request, False)


@kernel
def _redirect_to_new_instances(w: Workspace, request: int) -> None:
    for step in range(w.demand.first_step[request], w.demand.first_step[request + 1]):
        if is_routed(w, request) and w.state.users[w.state.step_slot[step]] == 1:
            first = w.undo.size
            removal.unassign_shortened(w, w.demand.step_type[step], server_of(w, step))
            for other in touched(w)[first:]:
                insert(w, other, False)


@kernel
def _neighbour(w: Workspace, walk: Walk) -> None:
    policy = w.policy
    begin_change(w)
    policy.closed_server = NONE
    policy.reuse_first = uniform(w) >= walk.create_chance
    slot = least_used_instance(w, _DRAWS) if uniform(w) < walk.remove_chance else NONE
    if slot != NONE:
        policy.closed_server = w.state.slot_server[slot]
        policy.closed_type = w.supply.slot_type[slot]
        removal.empty_instance(w, slot)
    for request in (detoured_request(w, _DRAWS) if slot == NONE else NONE, densest_rejected(w, _DRAWS)):
        if request != NONE:
            unassign(w, request)
    unassigned = w.undo.size
    creating = not policy.reuse_first
    if w.prices.weighs_leases:
        price_leases(w)
    for request in touched(w):
        count_pending(w, request, 1.0)
    for request in touched(w):
        count_pending(w, request, -1.0)
        _reassign(w, request, walk.sharpness)
    clear_pending(w)
    policy.reuse_first = True
    for request in touched(w)[: unassigned if creating else 0]:
        _redirect_to_new_instances(w, request)
    measure_peaks(w)


@kernel
def _drops_running(w: Workspace) -> bool:
    drops = False
    for request in touched(w):
        drops |= w.constraints.must_serve[request] and not is_routed(w, request)
    return drops


@inline
def _change(w: Workspace, term: int) -> int:
    now = w.state.totals[term]
    before = w.undo.totals[term]
    return 0 if abs(now - before) <= _EQUAL * abs(before) else 1 if now > before else -1


@kernel
def _compare(w: Workspace, walk: Walk) -> int:
    """Serving more comes before the objectives, as feasibility does in the paper."""
    service = _change(w, THROUGHPUT) or _change(w, REJECTIONS)
    gains = service < 0
    losses = service > 0
    for term in walk.objectives[: 0 if service else len(walk.objectives)]:
        gains |= _change(w, term) < 0
        losses |= _change(w, term) > 0
    return INCOMPARABLE if gains == losses else BETTER if gains else WORSE


@kernel
def _is_new(w: Workspace, walk: Walk) -> bool:
    for point in range(walk.front_size):
        matched = True
        for column in range(len(walk.objectives)):
            value = w.state.totals[walk.objectives[column]]
            matched &= walk.front[point, column] <= value + _EQUAL * abs(value)
        if matched:
            return False
    return True


@entry
def anneal(w: Workspace, walk: Walk, report_finds: bool) -> None:
    """Walk on until no neighbours are left or, if asked, one is new to the front and left `undecided`."""
    w.policy.thorough = False
    measure_peaks(w)
    while walk.undecided or (walk.neighbours_left and not w.halt[0]):
        if not walk.undecided:
            _neighbour(w, walk)
            walk.neighbours_left -= 1
            if _drops_running(w) or not change_keeps_limits(w):
                walk.outcomes[WORSE] += 1
                undo_change(w)
                continue
            serves_no_less = w.state.totals[REJECTIONS] <= w.undo.totals[REJECTIONS]
            if report_finds and serves_no_less and _is_new(w, walk):
                walk.undecided = True
                return
        walk.undecided = False
        outcome = _compare(w, walk)
        walk.outcomes[outcome] += 1
        chance = walk.accept_worse if outcome == WORSE else walk.accept_incomparable
        if outcome != BETTER and (uniform(w) >= chance or _change(w, THROUGHPUT) > 0):
            undo_change(w)


@entry
def place_at_random(w: Workspace, order: SmallInts) -> None:
    for request in order:
        if not is_routed(w, request):
            _reassign(w, request, 0.0)
