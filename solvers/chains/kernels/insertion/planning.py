"""Choosing a server for each step of a request, by dynamic programming over its multi-stage graph.

Stages are joined by tabled paths between a few shortlisted servers, or, where that fails, by a search of
the residual network from all servers at once. Either way the time is linear in the number of servers.
"""

from math import inf

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.events import weighted_price
from solvers.chains.kernels.data.problem import HOPS, JITTER, NONE, UNLIMITED
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.shortlist import activation_price, list_new, list_running
from solvers.chains.kernels.paths.dijkstra import reset, seed, spread
from solvers.chains.kernels.paths.prices import price_live_arcs
from solvers.chains.kernels.paths.tables import DELAY, FIXED, PER_MBPS, least_delay, paths_from
from solvers.chains.kernels.state.backups import is_backup
from solvers.chains.kernels.state.constraints import clash, has_affinity, migration_price
from solvers.chains.kernels.state.instances import server_of
from solvers.chains.kernels.state.measures import is_bounded, is_strict, least_between
from solvers.chains.kernels.state.routes import chain_length, first_segment, waypoint
from solvers.compiled import inline, kernel

# How many times its usual price delay is given, on each try at meeting a delay budget.
URGENCIES = (0.0, 3.0, 1e9)
FASTEST = len(URGENCIES) - 1
_PEAK_TRIES = 2


@inline
def delay_price(workspace: Workspace, request: int, index: int, urgency: int) -> float:
    """The price of a millisecond on a segment, beyond what `of_arc` holds."""
    prices = workspace.prices
    price = URGENCIES[urgency] * prices.of_delay
    if 0 < index < chain_length(workspace, request) and not is_backup(workspace, request):
        price += prices.of_inner_traffic * workspace.demand.mbps[first_segment(workspace, request) + index]
    return float(price)


@kernel
def _revisits(workspace: Workspace, request: int, row: int, column: int, node: int) -> bool:
    """Whether going on to `node` from an entry of the stage graph rules out a simple path."""
    stages = workspace.stages
    if node == stages.node[row, column]:
        return False
    if stages.node[row, column] == workspace.demand.target[request]:
        return True
    while row > 0:
        column = stages.previous[row, column]
        row -= 1
        if stages.node[row, column] == node:
            return True
    return False


@kernel
def _clashes(workspace: Workspace, request: int, row: int, column: int, server: int) -> bool:
    """Whether affinity forbids a server after the steps that lead to an entry of the stage graph."""
    while row > 0 and server != NONE:
        if clash(workspace, request, server, workspace.stages.server[row, column]):
            return True
        column = workspace.stages.previous[row, column]
        row -= 1
    return False


@kernel
def _strays(workspace: Workspace, request: int, row: int, column: int, node: int) -> bool:
    """Whether going on to `node` from an entry of the stage graph is sure to break a bound on jitter or hops."""
    stages = workspace.stages
    for measure in (JITTER, HOPS):
        most = workspace.measures.of_chain[request, measure]
        if is_bounded(most):
            least = least_between(workspace, measure, node, workspace.demand.target[request])
            here, at = node, column
            for earlier in range(row, -1, -1):
                least += least_between(workspace, measure, stages.node[earlier, at], here)
                here, at = stages.node[earlier, at], stages.previous[earlier, at]
            if least > most:
                return True
    return False


@inline
def _arrival_price(workspace: Workspace, row: int, column: int, server_before: int) -> float:
    server = workspace.stages.server[row, column]
    price = float(workspace.stages.price[row, column])
    return price if server == NONE else price + activation_price(workspace, server, server_before)


@kernel
def _join_by_tables(workspace: Workspace, request: int, row: int, urgency: int) -> None:
    stages = workspace.stages
    sums = workspace.path_cache.sums
    mbps = workspace.demand.mbps[first_segment(workspace, request) + row - 1]
    per_ms = delay_price(workspace, request, row - 1, urgency)
    to_target = workspace.fastest.least_delay[workspace.fastest.row[workspace.demand.target[request]]]
    for before in range(stages.size[row - 1]):
        cost_before = stages.cost[row - 1, before]
        start = stages.node[row - 1, before]
        if cost_before == inf:
            continue
        cheapest = paths_from(workspace, start, urgency == FASTEST)
        for column in range(stages.size[row]):
            node = stages.node[row, column]
            paths = cheapest
            allowed = stages.budget - stages.delay[row - 1, before] - to_target[node]
            if sums[paths, node, DELAY] > allowed:
                if least_delay(workspace, start, node) > allowed:
                    continue
                paths = paths_from(workspace, start, True)
            delay = sums[paths, node, DELAY]
            cost = (
                cost_before + sums[paths, node, FIXED] + mbps * sums[paths, node, PER_MBPS] + per_ms * delay
            )
            cost += _arrival_price(workspace, row, column, stages.server[row - 1, before])
            if cost < stages.cost[row, column]:
                if workspace.demand.simple_paths and _revisits(workspace, request, row - 1, before, node):
                    continue
                if is_strict(workspace, request) and _strays(workspace, request, row - 1, before, node):
                    continue
                server = stages.server[row, column]
                if has_affinity(workspace, request) and _clashes(workspace, request, row - 1, before, server):
                    continue
                stages.cost[row, column] = cost
                stages.previous[row, column] = before
                stages.delay[row, column] = stages.delay[row - 1, before] + delay


@kernel
def _join_live(workspace: Workspace, request: int, row: int, urgency: int) -> None:
    stages = workspace.stages
    dijkstra = workspace.dijkstra
    target = workspace.demand.target[request]
    price_live_arcs(workspace, request, row - 1, delay_price(workspace, request, row - 1, urgency))
    reset(dijkstra)
    for before in range(stages.size[row - 1]):
        seed(
            dijkstra,
            stages.node[row - 1, before],
            stages.cost[row - 1, before],
            stages.delay[row - 1, before],
            before,
        )
    spread(dijkstra, workspace.network, stages.node[row, 0] if stages.size[row] == 1 else NONE)
    for column in range(stages.size[row]):
        node = stages.node[row, column]
        if dijkstra.delay[node] + least_delay(workspace, target, node) > stages.budget:
            continue
        before = dijkstra.origin[node]
        if not (workspace.demand.simple_paths and _revisits(workspace, request, row - 1, before, node)):
            arrival = _arrival_price(workspace, row, column, stages.server[row - 1, before])
            stages.cost[row, column] = dijkstra.cost[node] + arrival
            stages.delay[row, column] = dijkstra.delay[node]
            stages.previous[row, column] = before


@inline
def _fix_row(workspace: Workspace, row: int, node: int, server: int) -> None:
    stages = workspace.stages
    stages.size[row] = 1
    stages.node[row, 0] = node
    stages.server[row, 0] = server
    stages.price[row, 0] = stages.cost[row, 0] = stages.delay[row, 0] = stages.previous[row, 0] = 0


@kernel
def lay_out(
    workspace: Workspace, request: int, placed: int, reuse_first: bool, urgency: int, most: int
) -> bool:
    """Fill the stage graph with the steps already `placed` and shortlists for the rest. False if one is empty."""
    path_cache = workspace.path_cache
    stages = workspace.stages
    demand = workspace.demand
    steps = chain_length(workspace, request)
    _fix_row(workspace, 0, demand.source[request], NONE)
    for row in range(1, placed + 1):
        server = server_of(workspace, demand.first_step[request] + row - 1)
        _fix_row(workspace, row, waypoint(workspace, request, row), server)
        hop = least_delay(workspace, stages.node[row - 1, 0], stages.node[row, 0])
        stages.delay[row, 0] = stages.delay[row - 1, 0] + hop
    for row in range(placed + 1, steps + 1):
        stages.size[row] = 0
    _fix_row(workspace, steps + 1, demand.target[request], NONE)
    there = path_cache.typical_cost[paths_from(workspace, stages.node[placed, 0], urgency == FASTEST)]
    onward = path_cache.typical_cost[paths_from(workspace, demand.target[request], urgency == FASTEST)]
    may_be_slow = stages.budget < UNLIMITED / 2 and urgency != FASTEST
    hurry_from = stages.node[placed, 0] if may_be_slow else NONE
    for row in range(placed + 1, steps + 1):
        step = demand.first_step[request] + row - 1
        list_running(workspace, step, row, there, onward, most, hurry_from)
        if not reuse_first or stages.size[row] == 0 or migration_price(workspace, step, NONE) > 0:
            list_new(workspace, step, row, there, onward, most, hurry_from)
        if stages.size[row] == 0:
            return False
        for column in range(stages.size[row]):
            stages.cost[row, column] = inf
    return True


@kernel
def best_way(workspace: Workspace, request: int, placed: int, live: bool, urgency: int) -> float:
    """The least price through the stage graph, or infinity. The way itself is left in `stages.chosen`."""
    stages = workspace.stages
    last = chain_length(workspace, request) + 1
    for row in range(placed + 1, last + 1):
        for column in range(stages.size[row]):
            stages.cost[row, column] = inf
        # A search from all servers at once forgets which it left, and these constraints need to know.
        if live and not (has_affinity(workspace, request) or is_strict(workspace, request)):
            _join_live(workspace, request, row, urgency)
        else:
            _join_by_tables(workspace, request, row, urgency)
    if stages.cost[last, 0] < inf:
        stages.chosen[last] = 0
        for row in range(last, placed, -1):
            stages.chosen[row - 1] = stages.previous[row, stages.chosen[row]]
    return float(stages.cost[last, 0])


@kernel
def _plan_within(workspace: Workspace, request: int, placed: int, live: bool, budget: float) -> float:
    """The price of a plan that keeps to a delay budget, or infinity."""
    stages = workspace.stages
    stages.budget = budget
    most = len(workspace.supply.node) if live else workspace.policy.width
    for reuse_first in (True, False):
        if reuse_first and (live or not workspace.policy.reuse_first):
            continue
        for urgency in range(len(URGENCIES) if budget < UNLIMITED else 1):
            if urgency != 1 and not lay_out(workspace, request, placed, reuse_first, urgency, most):
                return inf
            cost = best_way(workspace, request, placed, live, urgency)
            if cost < inf:
                hurried = stages.delay[chain_length(workspace, request) + 1, 0] - stages.delay[placed, 0]
                return float(cost - URGENCIES[urgency] * workspace.prices.of_delay * hurried)
    return inf


@inline
def _planned_delay(workspace: Workspace, request: int) -> float:
    return float(workspace.stages.delay[chain_length(workspace, request) + 1, 0])


@kernel
def _hurry(
    workspace: Workspace, request: int, placed: int, live: bool, cost: float, target: float, gain: float
) -> float:
    """Swap the plan, of this `cost`, for one within a `target` delay if that pays. Returns the standing plan's cost."""
    budget = workspace.stages.budget
    if _planned_delay(workspace, request) <= target:
        workspace.stages.budget = min(budget, target)
        return cost
    if least_delay(workspace, workspace.demand.source[request], workspace.demand.target[request]) > target:
        return cost
    hurried = _plan_within(workspace, request, placed, live, target)
    return hurried if hurried <= cost + gain else _plan_within(workspace, request, placed, live, budget)


@kernel
def _keep_under_peak(workspace: Workspace, request: int, placed: int, live: bool, cost: float) -> None:
    """Try not to be the slowest route, and failing that to come nearer to it."""
    prices = workspace.prices
    target = prices.peak_latency * (1 - workspace.policy.haste) - workspace.demand.processing_ms[request]
    for _ in range(_PEAK_TRIES):
        delay = _planned_delay(workspace, request)
        gain = prices.of_maximum[terms.MAX_LATENCY] * (delay - target)
        cost = _hurry(workspace, request, placed, live, cost, target, gain)
        if _planned_delay(workspace, request) <= target:
            return
        target = (target + delay) / 2


@kernel
def plan(workspace: Workspace, request: int, placed: int, live: bool) -> bool:
    """Choose servers for the steps after the first `placed`, into `stages.chosen`."""
    cost = _plan_within(workspace, request, placed, live, workspace.demand.hard_budget[request])
    if cost == inf:
        return False
    penalty = weighted_price(workspace.events.request_late, request, workspace.prices.weights)
    if penalty > 0:
        cost = _hurry(workspace, request, placed, live, cost, workspace.demand.soft_budget[request], penalty)
    if workspace.prices.of_maximum[terms.MAX_LATENCY] > 0 and not is_backup(workspace, request):
        _keep_under_peak(workspace, request, placed, live, cost)
    return True
