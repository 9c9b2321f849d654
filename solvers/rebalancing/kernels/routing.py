"""Routes the flows that a change has removed, within their bounds and apart from their backups."""

from solvers.compiled import inline, kernel, shared
from solvers.compiled.rng import below, uniform
from solvers.rebalancing.kernels.changes import copy_path, hold_old_channels
from solvers.rebalancing.kernels.data import (
    DELAY,
    FOLLOW,
    GOAL,
    MAX_LATENCY,
    MEASURES,
    NO_PATH,
    NODE_LEVEL,
    NONE,
    OVER_BOUND,
    SEARCH,
    SERVER_LEVEL,
    UNLIMITED,
    Layout,
    Workspace,
    listed,
    path_of,
    tail,
)
from solvers.rebalancing.kernels.paths import (
    COST_TABLE,
    find_path,
    is_shared,
    may_cross,
    node_failure,
    risk_failure,
    server_failure,
    table_row,
)
from solvers.rebalancing.kernels.state import count_segment, count_whole_flow, measured, node_of, soft_peak

_TRIES = 4
_NOISE = 20.0


@inline
def _share(workspace: Workspace, failure: int) -> None:
    workspace.search.shared_in[failure] = workspace.search.flow_mark


@inline
def _share_node(workspace: Workspace, flow: int, node: int) -> None:
    targets = listed(workspace.flows.targets, flow)
    is_fixed_end = node == workspace.flows.source[flow] or (len(targets) == 1 and node == targets[0])
    if workspace.flows.level[flow] == NODE_LEVEL and not is_fixed_end:
        _share(workspace, node_failure(workspace, node))


@kernel
def _mark_partner(workspace: Workspace, flow: int) -> bool:
    """Marks the failures that hit a flow's partner, and returns whether none of them hits the flow's servers."""
    flows, network, partner = workspace.flows, workspace.network, workspace.flows.partner[flow]
    if partner == NONE:
        return True
    for segment in range(flows.first_segment[partner], flows.first_segment[partner + 1]):
        for arc in path_of(workspace.now, segment):
            _share(workspace, arc >> 1)
            _share_node(workspace, flow, network.head[arc])
            for risk in listed(network.risks, arc >> 1):
                _share(workspace, risk_failure(workspace, risk))
        if flows.ends[segment, 1] != NONE:
            server = workspace.now.server[flows.ends[segment, 1]]
            _share_node(workspace, flow, workspace.servers.node[server])
            if flows.level[flow] >= SERVER_LEVEL:
                _share(workspace, server_failure(workspace, server))
            for risk in listed(workspace.servers.risks, server):
                _share(workspace, risk_failure(workspace, risk))
    is_apart = True
    for segment in range(flows.first_segment[flow], flows.first_segment[flow + 1] - 1):
        server = workspace.now.server[flows.ends[segment, 1]]
        is_apart &= not is_shared(workspace, server_failure(workspace, server))
        for risk in listed(workspace.servers.risks, server):
            is_apart &= not is_shared(workspace, risk_failure(workspace, risk))
    return is_apart


@inline
def _end_node(workspace: Workspace, flow: int, segment: int, side: int, target: int) -> int:
    instance = workspace.flows.ends[segment, side]
    if instance != NONE:
        return node_of(workspace, instance)
    return target if side else int(workspace.flows.source[flow])


@kernel
def _mark_waypoints(workspace: Workspace, flow: int, target: int) -> bool:
    """Marks the nodes that a simple path must keep for its instances and ends. Returns False if one comes twice."""
    search, flows = workspace.search, workspace.flows
    node = flows.source[flow]
    search.visited_in[node] = search.flow_mark
    for segment in range(flows.first_segment[flow], flows.first_segment[flow + 1]):
        following = _end_node(workspace, flow, segment, 1, target)
        if following != node and search.visited_in[following] == search.flow_mark:
            return False
        search.visited_in[following], node = search.flow_mark, following
    return True


@kernel
def _choose_target(workspace: Workspace, flow: int, routing: int, is_random: bool) -> int:
    flows = workspace.flows
    targets, last = listed(flows.targets, flow), flows.first_segment[flow + 1] - 1
    if len(targets) < 2:
        return int(targets[0]) if len(targets) else NONE
    if is_random:
        return int(targets[below(workspace.rng, len(targets))])
    layout, start = (
        workspace.wanted if routing == FOLLOW else workspace.saved,
        _end_node(workspace, flow, last, 0, NONE),
    )
    if routing != SEARCH and layout.hops[last] and tail(workspace.network, layout.arcs[last, 0]) == start:
        return int(workspace.network.head[layout.arcs[last, layout.hops[last] - 1]])
    costs = workspace.search.tables[table_row(workspace, start), COST_TABLE]
    nearest = targets[0]
    for target in targets:
        nearest = target if costs[target] < costs[nearest] else nearest
    return int(nearest)


@kernel
def _reuse(workspace: Workspace, layout: Layout, flow: int, segment: int, target: int) -> bool:
    """Gives a segment the path that it has in another layout, if that still joins its ends and may be taken."""
    network, path = workspace.network, path_of(layout, segment)
    start, goal = (
        _end_node(workspace, flow, segment, 0, target),
        _end_node(workspace, flow, segment, 1, target),
    )
    if len(path) == 0 or tail(network, path[0]) != start or network.head[path[len(path) - 1]] != goal:
        return False
    for hop in range(len(path)):
        if not may_cross(workspace, flow, segment, path[hop], goal, target):
            return False
        for earlier in path[:hop]:  # an adopted path may have a loop, whose load would not be tested in full
            if earlier >> 1 == path[hop] >> 1:
                return False
    copy_path(workspace.now, layout, segment)
    return True


@kernel
def _route_once(workspace: Workspace, flow: int, routing: int, is_random: bool) -> bool:
    """Gives each segment of a flow a path and loads it. After a failure, the segments so far are still loaded."""
    flows, search = workspace.flows, workspace.search
    search.flow_mark += 1
    target = _choose_target(workspace, flow, routing, is_random)
    if not _mark_partner(workspace, flow) or (
        flows.is_simple[flow] and not _mark_waypoints(workspace, flow, target)
    ):
        return False
    first, second = (
        (workspace.wanted, workspace.saved) if routing == FOLLOW else (workspace.saved, workspace.wanted)
    )
    for segment in range(flows.first_segment[flow], flows.first_segment[flow + 1]):
        start, goal = (
            _end_node(workspace, flow, segment, 0, target),
            _end_node(workspace, flow, segment, 1, target),
        )
        is_reused = routing != SEARCH and (
            _reuse(workspace, first, flow, segment, target)
            or _reuse(workspace, second, flow, segment, target)
        )
        if not (is_reused or find_path(workspace, flow, segment, start, goal, target)):
            return False
        count_segment(workspace, flow, segment, 1)
        for arc in path_of(workspace.now, segment):
            search.visited_in[workspace.network.head[arc]] = search.flow_mark
    return True


@kernel
def urgency(workspace: Workspace, flow: int) -> float:
    """Returns roughly what a millisecond of a flow's delay costs, through the slowest route and through lateness."""
    delay, late_after = workspace.state.delay[flow], workspace.flows.late_after[flow]
    latency = delay + workspace.flows.processing_ms[flow]
    of_peak = 8 * soft_peak(workspace, MAX_LATENCY, latency) / latency if latency > 0 else 0.0
    is_late = delay > max(late_after, 0.0)
    return float(of_peak + (workspace.coefficients.of_lateness[GOAL, flow] / delay if is_late else 0.0))


@kernel
def _weigh(workspace: Workspace, flow: int, attempt: int, exceeded: int) -> None:
    """Sets the weights of a path search. A later attempt puts more weight on the measure whose bound was exceeded."""
    search = workspace.search
    for measure in range(MEASURES):
        search.weights[measure] = 0.0
    search.goal_weight, search.noise = (
        1.0,
        _NOISE * (attempt == _TRIES - 1 or (attempt > 0 and exceeded == NONE)),
    )
    if exceeded != NONE:
        search.goal_weight, search.weights[exceeded] = 1e-6, 1.0
        search.weights[DELAY] += (attempt > 1) * uniform(workspace.rng)
    elif not workspace.flows.is_backup[flow]:
        search.weights[DELAY] = urgency(workspace, flow)


@kernel
def _exceeded_measure(workspace: Workspace, flow: int) -> int:
    for measure in range(MEASURES):
        most = workspace.flows.most[flow, measure]
        if most < UNLIMITED and measured(workspace, flow, measure) > most:
            return measure
    return NONE


@kernel
def _route(workspace: Workspace, flow: int) -> bool:
    flows, routing, exceeded = workspace.flows, workspace.change.routing[flow], NONE
    is_constrained = flows.is_simple[flow] or len(listed(flows.targets, flow)) > 1
    is_constrained |= flows.first_segment[flow + 1] - flows.first_segment[flow] > 1
    for attempt in range(_TRIES):
        _weigh(workspace, flow, attempt, exceeded)
        if routing == SEARCH and attempt == 0 and uniform(workspace.rng) < 0.2:
            workspace.search.noise = _NOISE
        is_routed = _route_once(
            workspace, flow, SEARCH if attempt > 1 else routing, workspace.search.noise > 0
        )
        exceeded = _exceeded_measure(workspace, flow) if is_routed else NONE
        if is_routed and exceeded == NONE:
            count_whole_flow(workspace, flow, 1)
            return True
        workspace.change.obstacle = max(workspace.change.obstacle, OVER_BOUND if is_routed else NO_PATH)
        for segment in range(flows.first_segment[flow], flows.first_segment[flow + 1]):
            count_segment(workspace, flow, segment, -1)
            workspace.now.hops[segment] = 0
        if not (is_routed or is_constrained):  # a single path that does not exist will not be found later
            break
    return False


@shared
def route_all(workspace: Workspace) -> bool:
    """Routes the removed flows in the order of their removal. All instances must be in place."""
    change = workspace.change
    for flow in change.flows[: change.flow_count]:
        change.obstacle = NO_PATH
        hold_old_channels(workspace, flow, -1)  # a flow may reuse its own bandwidth
        is_routed = _route(workspace, flow)
        hold_old_channels(workspace, flow, 1)
        if not is_routed:
            return False
        change.routed_count += 1
    return True
