"""Choosing a server for each step of a request, by dynamic programming over its multi-stage graph.

Stages are joined by tabled paths between a few shortlisted servers, or, where that fails, by a search of
the residual network from all servers at once. Either way the time is linear in the number of servers.
"""

from math import inf

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.events import weighted_price
from solvers.chains.kernels.data.problem import NONE, UNLIMITED
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.shortlist import activation_price, list_new, list_running
from solvers.chains.kernels.paths.dijkstra import reset, seed, spread
from solvers.chains.kernels.paths.prices import price_live_arcs
from solvers.chains.kernels.paths.tables import DELAY, FIXED, PER_MBPS, least_delay, paths_from
from solvers.chains.kernels.state.constraints import clash, has_affinity, migration_price
from solvers.chains.kernels.state.instances import server_of
from solvers.chains.kernels.state.routes import chain_length, first_segment, waypoint
from solvers.compiled import inline, kernel

# How many times its usual price delay is given, on each try at meeting a delay budget.
URGENCIES = (0.0, 3.0, 1e9)
FASTEST = len(URGENCIES) - 1
_PEAK_TRIES = 2


@inline
def delay_price(w: Workspace, request: int, index: int, urgency: int) -> float:
    """The price of a millisecond on a segment, beyond what `of_arc` holds."""
    price = URGENCIES[urgency] * w.prices.of_delay
    if 0 < index < chain_length(w, request):
        price += w.prices.of_inner_traffic * w.demand.mbps[first_segment(w, request) + index]
    return float(price)


@kernel
def _revisits(w: Workspace, request: int, row: int, column: int, node: int) -> bool:
    """Whether going on to `node` from an entry of the stage graph rules out a simple path."""
    stages = w.stages
    if node == stages.node[row, column]:
        return False
    if stages.node[row, column] == w.demand.target[request]:
        return True
    while row > 0:
        column = stages.previous[row, column]
        row -= 1
        if stages.node[row, column] == node:
            return True
    return False


@kernel
def _clashes(w: Workspace, request: int, row: int, column: int, server: int) -> bool:
    """Whether affinity forbids a server after the steps that lead to an entry of the stage graph."""
    while row > 0 and server != NONE:
        if clash(w, request, server, w.stages.server[row, column]):
            return True
        column = w.stages.previous[row, column]
        row -= 1
    return False


@inline
def _arrival_price(w: Workspace, row: int, column: int, server_before: int) -> float:
    server = w.stages.server[row, column]
    price = float(w.stages.price[row, column])
    return price if server == NONE else price + activation_price(w, server, server_before)


@kernel
def _join_by_tables(w: Workspace, request: int, row: int, urgency: int) -> None:
    stages = w.stages
    sums = w.path_cache.sums
    mbps = w.demand.mbps[first_segment(w, request) + row - 1]
    per_ms = delay_price(w, request, row - 1, urgency)
    to_target = w.fastest.least_delay[w.fastest.row[w.demand.target[request]]]
    for before in range(stages.size[row - 1]):
        cost_before = stages.cost[row - 1, before]
        start = stages.node[row - 1, before]
        if cost_before == inf:
            continue
        cheapest = paths_from(w, start, urgency == FASTEST)
        for column in range(stages.size[row]):
            node = stages.node[row, column]
            paths = cheapest
            allowed = stages.budget - stages.delay[row - 1, before] - to_target[node]
            if sums[paths, node, DELAY] > allowed:
                if least_delay(w, start, node) > allowed:
                    continue
                paths = paths_from(w, start, True)
            delay = sums[paths, node, DELAY]
            cost = (
                cost_before + sums[paths, node, FIXED] + mbps * sums[paths, node, PER_MBPS] + per_ms * delay
            )
            cost += _arrival_price(w, row, column, stages.server[row - 1, before])
            if cost < stages.cost[row, column]:
                if w.demand.simple_paths and _revisits(w, request, row - 1, before, node):
                    continue
                if has_affinity(w, request) and _clashes(
                    w, request, row - 1, before, stages.server[row, column]
                ):
                    continue
                stages.cost[row, column] = cost
                stages.previous[row, column] = before
                stages.delay[row, column] = stages.delay[row - 1, before] + delay


@kernel
def _join_live(w: Workspace, request: int, row: int, urgency: int) -> None:
    stages = w.stages
    dijkstra = w.dijkstra
    target = w.demand.target[request]
    price_live_arcs(w, request, row - 1, delay_price(w, request, row - 1, urgency))
    reset(dijkstra)
    for before in range(stages.size[row - 1]):
        seed(
            dijkstra,
            stages.node[row - 1, before],
            stages.cost[row - 1, before],
            stages.delay[row - 1, before],
            before,
        )
    spread(dijkstra, w.network, stages.node[row, 0] if stages.size[row] == 1 else NONE)
    for column in range(stages.size[row]):
        node = stages.node[row, column]
        if dijkstra.delay[node] + least_delay(w, target, node) > stages.budget:
            continue
        before = dijkstra.origin[node]
        if not (w.demand.simple_paths and _revisits(w, request, row - 1, before, node)):
            arrival = _arrival_price(w, row, column, stages.server[row - 1, before])
            stages.cost[row, column] = dijkstra.cost[node] + arrival
            stages.delay[row, column] = dijkstra.delay[node]
            stages.previous[row, column] = before


@inline
def _fix_row(w: Workspace, row: int, node: int, server: int) -> None:
    stages = w.stages
    stages.size[row] = 1
    stages.node[row, 0] = node
    stages.server[row, 0] = server
    stages.price[row, 0] = stages.cost[row, 0] = stages.delay[row, 0] = stages.previous[row, 0] = 0


@kernel
def lay_out(w: Workspace, request: int, placed: int, reuse_first: bool, urgency: int, most: int) -> bool:
    """Fill the stage graph with the steps already `placed` and shortlists for the rest. False if one is empty."""
    stages = w.stages
    demand = w.demand
    steps = chain_length(w, request)
    _fix_row(w, 0, demand.source[request], NONE)
    for row in range(1, placed + 1):
        _fix_row(w, row, waypoint(w, request, row), server_of(w, demand.first_step[request] + row - 1))
        hop = least_delay(w, stages.node[row - 1, 0], stages.node[row, 0])
        stages.delay[row, 0] = stages.delay[row - 1, 0] + hop
    for row in range(placed + 1, steps + 1):
        stages.size[row] = 0
    _fix_row(w, steps + 1, demand.target[request], NONE)
    there = w.path_cache.typical_cost[paths_from(w, stages.node[placed, 0], urgency == FASTEST)]
    onward = w.path_cache.typical_cost[paths_from(w, demand.target[request], urgency == FASTEST)]
    for row in range(placed + 1, steps + 1):
        step = demand.first_step[request] + row - 1
        list_running(w, step, row, there, onward, most)
        if not reuse_first or stages.size[row] == 0 or migration_price(w, step, NONE) > 0:
            list_new(w, step, row, there, onward, most)
        if stages.size[row] == 0:
            return False
        for column in range(stages.size[row]):
            stages.cost[row, column] = inf
    return True


@kernel
def best_way(w: Workspace, request: int, placed: int, live: bool, urgency: int) -> float:
    """The least price through the stage graph, or infinity. The way itself is left in `stages.chosen`."""
    stages = w.stages
    last = chain_length(w, request) + 1
    for row in range(placed + 1, last + 1):
        for column in range(stages.size[row]):
            stages.cost[row, column] = inf
        if live and not has_affinity(w, request):  # a search from all servers at once forgets which it left
            _join_live(w, request, row, urgency)
        else:
            _join_by_tables(w, request, row, urgency)
    if stages.cost[last, 0] < inf:
        stages.chosen[last] = 0
        for row in range(last, placed, -1):
            stages.chosen[row - 1] = stages.previous[row, stages.chosen[row]]
    return float(stages.cost[last, 0])


@kernel
def _plan_within(w: Workspace, request: int, placed: int, live: bool, budget: float) -> float:
    """The price of a plan that keeps to a delay budget, or infinity."""
    w.stages.budget = budget
    most = len(w.supply.node) if live else w.policy.width
    for reuse_first in (True, False):
        if reuse_first and (live or not w.policy.reuse_first):
            continue
        for urgency in range(len(URGENCIES) if budget < UNLIMITED else 1):
            if urgency != 1 and not lay_out(w, request, placed, reuse_first, urgency, most):
                return inf
            cost = best_way(w, request, placed, live, urgency)
            if cost < inf:
                hurried = w.stages.delay[chain_length(w, request) + 1, 0] - w.stages.delay[placed, 0]
                return float(cost - URGENCIES[urgency] * w.prices.of_delay * hurried)
    return inf


@inline
def _planned_delay(w: Workspace, request: int) -> float:
    return float(w.stages.delay[chain_length(w, request) + 1, 0])


@kernel
def _hurry(
    w: Workspace, request: int, placed: int, live: bool, cost: float, target: float, gain: float
) -> float:
    """Swap the plan, of this `cost`, for one within a `target` delay if that pays. Returns the standing plan's cost."""
    budget = w.stages.budget
    if _planned_delay(w, request) <= target:
        w.stages.budget = min(budget, target)
        return cost
    if least_delay(w, w.demand.source[request], w.demand.target[request]) > target:
        return cost
    hurried = _plan_within(w, request, placed, live, target)
    return hurried if hurried <= cost + gain else _plan_within(w, request, placed, live, budget)


@kernel
def _keep_under_peak(w: Workspace, request: int, placed: int, live: bool, cost: float) -> None:
    """Try not to be the slowest route, and failing that to come nearer to it."""
    target = w.prices.peak_latency * (1 - w.policy.haste) - w.demand.processing_ms[request]
    for _ in range(_PEAK_TRIES):
        delay = _planned_delay(w, request)
        gain = w.prices.of_maximum[terms.MAX_LATENCY] * (delay - target)
        cost = _hurry(w, request, placed, live, cost, target, gain)
        if _planned_delay(w, request) <= target:
            return
        target = (target + delay) / 2


@kernel
def plan(w: Workspace, request: int, placed: int, live: bool) -> bool:
    """Choose servers for the steps after the first `placed`, into `stages.chosen`."""
    cost = _plan_within(w, request, placed, live, w.demand.hard_budget[request])
    if cost == inf:
        return False
    penalty = weighted_price(w.events.request_late, request, w.prices.weights)
    if penalty > 0:
        cost = _hurry(w, request, placed, live, cost, w.demand.soft_budget[request], penalty)
    if w.prices.of_maximum[terms.MAX_LATENCY] > 0:
        _keep_under_peak(w, request, placed, live, cost)
    return True
