"""Chooses a server for each step of a request, by dynamic programming over its multi-stage graph.

Consecutive stages are joined by precomputed paths between a few candidate servers. Where that fails, they are joined by
a search of the residual network from all servers at once. Both take time linear in the number of servers.
"""

from math import inf

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.events import weighted_cost
from solvers.chains.kernels.data.problem import HOPS, JITTER, NONE, UNLIMITED
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.candidates import activation_cost, list_new, list_running
from solvers.chains.kernels.paths.costs import set_residual_costs
from solvers.chains.kernels.paths.dijkstra import add_source, reset, settle_nodes
from solvers.chains.kernels.paths.tables import DELAY, FIXED, PER_MBPS, least_delay, paths_from
from solvers.chains.kernels.state.constraints import clash, has_affinity, migration_cost
from solvers.chains.kernels.state.instances import server_of
from solvers.chains.kernels.state.measures import is_bounded, is_strict, least_between
from solvers.chains.kernels.state.routes import chain_length, is_backup, segment_mbps, waypoint
from solvers.compiled import inline, kernel

# The extra cost of delay in each attempt to meet a delay budget, as a multiple of its usual cost.
URGENCIES = (0.0, 3.0, 1e9)
FASTEST = len(URGENCIES) - 1
_PEAK_TRIES = 2
_FEWEST_IGP_SEARCHES = 8
_ARCS_OF_IGP_SEARCHES = 10_000  # a smaller network gets more searches, up to this many arcs in all


@inline
def delay_cost(workspace: Workspace, request: int, index: int, urgency: int) -> float:
    """Returns the cost of a millisecond on a segment, in addition to what `Costs.of_arc` already includes."""
    costs = workspace.costs
    cost = URGENCIES[urgency] * costs.of_delay
    if 0 < index < chain_length(workspace, request) and not is_backup(workspace, request):
        cost += costs.of_inner_traffic * segment_mbps(workspace, request, index)
    return float(cost)


@kernel
def _revisits(workspace: Workspace, request: int, row: int, column: int, node: int) -> bool:
    """Returns whether extending a path in the stage graph to `node` would make the route visit a node twice."""
    stages = workspace.stages
    if node == stages.node[row, column]:
        return False
    if stages.node[row, column] == workspace.state.target[request]:
        return True
    while row > 0:
        column = stages.previous[row, column]
        row -= 1
        if stages.node[row, column] == node:
            return True
    return False


@kernel
def _clashes(workspace: Workspace, request: int, row: int, column: int, server: int) -> bool:
    """Returns whether affinity or anti-affinity forbids a server, given the servers on a path in the stage graph."""
    while row > 0 and server != NONE:
        if clash(workspace, request, server, workspace.stages.server[row, column]):
            return True
        column = workspace.stages.previous[row, column]
        row -= 1
    return False


@kernel
def _too_long(workspace: Workspace, request: int, row: int, column: int, node: int) -> bool:
    """Returns whether extending a path in the stage graph to `node` is sure to break a bound on jitter or hops."""
    stages = workspace.stages
    for measure in (JITTER, HOPS):
        most = workspace.measures.of_chain[request, measure]
        if is_bounded(most):
            least = least_between(workspace, measure, node, workspace.state.target[request])
            here, at = node, column
            for earlier in range(row, -1, -1):
                least += least_between(workspace, measure, stages.node[earlier, at], here)
                here, at = stages.node[earlier, at], stages.previous[earlier, at]
            if least > most:
                return True
    return False


@inline
def _arrival_cost(workspace: Workspace, row: int, column: int, server_before: int) -> float:
    server = workspace.stages.server[row, column]
    cost = float(workspace.stages.step_cost[row, column])
    return cost if server == NONE else cost + activation_cost(workspace, server, server_before)


@kernel
def _join_by_tables(workspace: Workspace, request: int, row: int, urgency: int) -> None:
    stages = workspace.stages
    sums = workspace.path_cache.sums
    mbps = segment_mbps(workspace, request, row - 1)
    per_ms = delay_cost(workspace, request, row - 1, urgency)
    to_target = workspace.fastest.least_delay[workspace.fastest.row[workspace.state.target[request]]]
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
                if workspace.network.follows_igp and sums[paths, node, DELAY] > allowed:
                    continue
            delay = sums[paths, node, DELAY]
            cost = (
                cost_before + sums[paths, node, FIXED] + mbps * sums[paths, node, PER_MBPS] + per_ms * delay
            )
            cost += _arrival_cost(workspace, row, column, stages.server[row - 1, before])
            if cost < stages.cost[row, column]:
                if workspace.demand.simple_paths and _revisits(workspace, request, row - 1, before, node):
                    continue
                if is_strict(workspace, request) and _too_long(workspace, request, row - 1, before, node):
                    continue
                server = stages.server[row, column]
                if has_affinity(workspace, request) and _clashes(workspace, request, row - 1, before, server):
                    continue
                stages.cost[row, column] = cost
                stages.previous[row, column] = before
                stages.delay[row, column] = stages.delay[row - 1, before] + delay


@kernel
def _join_from(workspace: Workspace, request: int, row: int, first: int, end: int) -> None:
    """Searches from the columns `first` up to `end` of the row before. Under an IGP that must be one column."""
    stages = workspace.stages
    dijkstra = workspace.dijkstra
    target = workspace.state.target[request]
    reset(dijkstra)
    for before in range(first, end):
        add_source(
            dijkstra,
            stages.node[row - 1, before],
            stages.cost[row - 1, before],
            stages.delay[row - 1, before],
            before,
        )
    dijkstra.igp_start = stages.node[row - 1, first] if workspace.network.follows_igp else NONE
    settle_nodes(dijkstra, workspace.network, stages.node[row, 0] if stages.size[row] == 1 else NONE)
    for column in range(stages.size[row]):
        node = stages.node[row, column]
        if (
            dijkstra.cost[node] == inf
            or dijkstra.delay[node] + least_delay(workspace, target, node) > stages.budget
        ):
            continue
        before = dijkstra.origin[node]
        cost = dijkstra.cost[node] + _arrival_cost(workspace, row, column, stages.server[row - 1, before])
        if cost < stages.cost[row, column] and not (
            workspace.demand.simple_paths and _revisits(workspace, request, row - 1, before, node)
        ):
            stages.cost[row, column] = cost
            stages.delay[row, column] = dijkstra.delay[node]
            stages.previous[row, column] = before


@kernel
def _join_by_search(workspace: Workspace, request: int, row: int, urgency: int) -> None:
    """Under an IGP each server has paths of its own, so the most promising servers get one search each."""
    stages = workspace.stages
    network = workspace.network
    set_residual_costs(workspace, request, row - 1, delay_cost(workspace, request, row - 1, urgency))
    if not network.follows_igp:
        _join_from(workspace, request, row, 0, stages.size[row - 1])
        return
    last_estimate, last = -inf, NONE
    for _ in range(_FEWEST_IGP_SEARCHES + _ARCS_OF_IGP_SEARCHES // (1 + len(network.head))):
        least, best = inf, NONE
        for before in range(stages.size[row - 1]):
            onward = least_delay(workspace, workspace.state.target[request], stages.node[row - 1, before])
            estimate = stages.cost[row - 1, before] + workspace.costs.of_delay * onward
            if estimate < least and (
                estimate > last_estimate or (estimate == last_estimate and before > last)
            ):
                least, best = estimate, before
        if best == NONE:
            return
        _join_from(workspace, request, row, best, best + 1)
        workspace.work += len(network.head) // 128
        last_estimate, last = least, best


@inline
def _fix_row(workspace: Workspace, row: int, node: int, server: int) -> None:
    stages = workspace.stages
    stages.size[row] = 1
    stages.node[row, 0] = node
    stages.server[row, 0] = server
    stages.step_cost[row, 0] = stages.cost[row, 0] = stages.delay[row, 0] = stages.previous[row, 0] = 0


@kernel
def build_stage_graph(
    workspace: Workspace, request: int, placed: int, reuse_first: bool, urgency: int, most: int
) -> bool:
    """Fills the stage graph with the `placed` steps and candidates for the rest. Returns False if a step has none."""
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
    _fix_row(workspace, steps + 1, workspace.state.target[request], NONE)
    there = path_cache.typical_cost[paths_from(workspace, stages.node[placed, 0], urgency == FASTEST)]
    onward = path_cache.typical_cost[
        paths_from(workspace, workspace.state.target[request], urgency == FASTEST)
    ]
    may_be_slow = stages.budget < UNLIMITED / 2 and urgency != FASTEST
    budget_from = stages.node[placed, 0] if may_be_slow else NONE
    for row in range(placed + 1, steps + 1):
        step = demand.first_step[request] + row - 1
        list_running(workspace, step, row, there, onward, most, budget_from)
        if not reuse_first or stages.size[row] == 0 or migration_cost(workspace, step, NONE) > 0:
            list_new(workspace, step, row, there, onward, most, budget_from)
        if stages.size[row] == 0:
            return False
        for column in range(stages.size[row]):
            stages.cost[row, column] = inf
    return True


@kernel
def cheapest_stage_path(
    workspace: Workspace, request: int, placed: int, on_residual: bool, urgency: int
) -> float:
    """Stores the cheapest path through the stage graph in `stages.chosen`, and returns its cost, or infinity."""
    stages = workspace.stages
    last = chain_length(workspace, request) + 1
    for row in range(placed + 1, last + 1):
        for column in range(stages.size[row]):
            stages.cost[row, column] = inf
        # A search from all servers at once keeps only one predecessor for each node, and these constraints need more.
        if on_residual and not (has_affinity(workspace, request) or is_strict(workspace, request)):
            _join_by_search(workspace, request, row, urgency)
        else:
            _join_by_tables(workspace, request, row, urgency)
    if stages.cost[last, 0] < inf:
        stages.chosen[last] = 0
        for row in range(last, placed, -1):
            stages.chosen[row - 1] = stages.previous[row, stages.chosen[row]]
    return float(stages.cost[last, 0])


@kernel
def _plan_within(workspace: Workspace, request: int, placed: int, on_residual: bool, budget: float) -> float:
    """Plans a request's servers within a delay budget, and returns the plan's cost, or infinity."""
    stages = workspace.stages
    stages.budget = budget
    most = len(workspace.supply.node) if on_residual else workspace.policy.width
    for reuse_first in (True, False):
        if reuse_first and (on_residual or not workspace.policy.reuse_first):
            continue
        for urgency in range(len(URGENCIES) if budget < UNLIMITED else 1):
            if urgency != 1 and not build_stage_graph(workspace, request, placed, reuse_first, urgency, most):
                return inf
            cost = cheapest_stage_path(workspace, request, placed, on_residual, urgency)
            if cost < inf:
                faster = stages.delay[chain_length(workspace, request) + 1, 0] - stages.delay[placed, 0]
                return float(cost - URGENCIES[urgency] * workspace.costs.of_delay * faster)
    return inf


@inline
def _planned_delay(workspace: Workspace, request: int) -> float:
    return float(workspace.stages.delay[chain_length(workspace, request) + 1, 0])


@kernel
def _speed_up(
    workspace: Workspace,
    request: int,
    placed: int,
    on_residual: bool,
    cost: float,
    target: float,
    gain: float,
) -> float:
    """Replaces a plan with a plan within the `target` delay, if that costs at most `gain` more. Returns the cost."""
    budget = workspace.stages.budget
    if _planned_delay(workspace, request) <= target:
        workspace.stages.budget = min(budget, target)
        return cost
    if least_delay(workspace, workspace.demand.source[request], workspace.state.target[request]) > target:
        return cost
    faster = _plan_within(workspace, request, placed, on_residual, target)
    return faster if faster <= cost + gain else _plan_within(workspace, request, placed, on_residual, budget)


@kernel
def _keep_under_peak(workspace: Workspace, request: int, placed: int, on_residual: bool, cost: float) -> None:
    """Tries to make a plan faster than the placement's slowest route, or else to halve its excess delay."""
    costs = workspace.costs
    target = costs.peak_latency * (1 - workspace.policy.speedup) - workspace.demand.processing_ms[request]
    for _ in range(_PEAK_TRIES):
        delay = _planned_delay(workspace, request)
        gain = costs.of_maximum[terms.MAX_LATENCY] * (delay - target)
        cost = _speed_up(workspace, request, placed, on_residual, cost, target, gain)
        if _planned_delay(workspace, request) <= target:
            return
        target = (target + delay) / 2


@kernel
def plan(workspace: Workspace, request: int, placed: int, on_residual: bool) -> bool:
    """Chooses servers for the steps after the first `placed`, into `stages.chosen`. Returns whether it found any."""
    cost = _plan_within(workspace, request, placed, on_residual, workspace.demand.hard_budget[request])
    if cost == inf:
        return False
    penalty = weighted_cost(workspace.events.request_late, request, workspace.costs.weights)
    if penalty > 0:
        cost = _speed_up(
            workspace, request, placed, on_residual, cost, workspace.demand.soft_budget[request], penalty
        )
    if workspace.costs.of_maximum[terms.MAX_LATENCY] > 0 and not is_backup(workspace, request):
        _keep_under_peak(workspace, request, placed, on_residual, cost)
    return True


@kernel
def planned_cost(workspace: Workspace, request: int, on_residual: bool) -> float:
    """Returns the cost of the best plan for a request that has no step placed, or infinity if there is no plan."""
    if not plan(workspace, request, 0, on_residual):
        return inf
    cost = float(workspace.stages.cost[chain_length(workspace, request) + 1, 0])
    if _planned_delay(workspace, request) > workspace.demand.soft_budget[request]:
        cost += weighted_cost(workspace.events.request_late, request, workspace.costs.weights)
    return cost
