"""Computes the cost of a virtual link between two nodes, and routes it. The cost is the same in both directions."""

from math import inf

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.problem import LINK_DELAY, MEASURES, NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.paths.costs import congestion_cost
from solvers.chains.kernels.paths.label_setting import begin_at, settle_labels, trace_labels
from solvers.chains.kernels.paths.tables import DELAY, FIXED, PER_MBPS, least_delay, paths_from
from solvers.chains.kernels.state.measures import is_bounded, least_between, measured
from solvers.chains.kernels.state.routes import (
    end_node,
    first_segment,
    load_segment,
    segment_arcs,
    trace_segment,
)
from solvers.compiled import inline, kernel


@inline
def _channel_cost(workspace: Workspace, channel: int, mbps: float) -> float:
    if mbps > 0 and workspace.state.load[channel] + mbps > workspace.network.limit[channel]:
        return inf
    return congestion_cost(workspace, channel, mbps)


@kernel
def _arc_cost(workspace: Workspace, arc: int, mbps: float) -> float:
    network = workspace.network
    costs = workspace.costs
    cost = costs.of_arc[arc] + mbps * (
        2 * costs.of_arc_mbps[arc] + costs.of_inner_traffic * network.delay[arc]
    )
    cost += 0.0 if workspace.state.link_users[arc >> 1] else costs.of_lease[arc >> 1]
    there, back = network.channel[arc], network.channel[arc ^ 1]
    if there == back:
        return float(cost + _channel_cost(workspace, there, 2 * mbps))
    return float(cost + _channel_cost(workspace, there, mbps) + _channel_cost(workspace, back, mbps))


@kernel
def _prepare_search(workspace: Workspace, segment: int) -> None:
    arc_cost = workspace.dijkstra.arc_cost
    for arc in range(0, len(arc_cost), 2):
        arc_cost[arc] = arc_cost[arc + 1] = _arc_cost(workspace, arc, workspace.demand.mbps[segment])
    for measure in range(MEASURES):
        workspace.labels.allowed[measure] = workspace.services.most[segment, measure]
    workspace.work += 1 + len(arc_cost) // 128


@inline
def _delay_to_beat(workspace: Workspace) -> float:
    return float(workspace.costs.peak_latency * (1 - workspace.policy.speedup))


@inline
def _max_latency_cost(workspace: Workspace, delay: float) -> float:
    weight = workspace.costs.of_maximum[terms.MAX_LATENCY]
    return float(weight * max(0.0, delay - _delay_to_beat(workspace))) if weight else 0.0


@inline
def prepare_link(workspace: Workspace, segment: int) -> None:
    """Sets the arc costs and bounds for a virtual link. It must be called before `search_from`."""
    if workspace.embedding.is_exact:
        _prepare_search(workspace, segment)


@kernel
def search_from(workspace: Workspace, start: int) -> int:
    """Finds a virtual link's paths from a node, and returns the `paths` argument for `virtual_link_cost`."""
    if not workspace.embedding.is_exact:
        return paths_from(workspace, start, False)
    begin_at(workspace.labels, start)
    settle_labels(workspace, NONE, False)
    return NONE


@inline
def virtual_link_cost(workspace: Workspace, segment: int, paths: int, start: int, goal: int) -> float:
    """Returns the cost of a virtual link between two nodes, or infinity if it cannot meet its bounds.

    Unless `Embedding.is_exact`, it is the cost of the precomputed path, and each bound is tested separately.
    """
    if workspace.embedding.is_exact:
        cost = workspace.labels.least_cost[goal]
    else:
        for measure in range(MEASURES):
            most = workspace.services.most[segment, measure]
            if is_bounded(most) and least_between(workspace, measure, start, goal) > most:
                return inf
        sums = workspace.path_cache.sums[paths, goal]
        if sums[DELAY] == inf:
            return inf
        per_mbps = 2 * sums[PER_MBPS] + workspace.costs.of_inner_traffic * sums[DELAY]
        cost = sums[FIXED] + workspace.demand.mbps[segment] * per_mbps
    return float(cost + _max_latency_cost(workspace, least_delay(workspace, start, goal)))


@kernel
def _stored_path_cost(workspace: Workspace, request: int, index: int) -> float:
    """Returns the cost of a virtual link's stored path, or infinity if the path lacks capacity or breaks a bound."""
    segment = first_segment(workspace, request) + index
    arcs = segment_arcs(workspace, request, index)
    for measure in range(MEASURES):
        if measured(workspace, measure, arcs) > workspace.services.most[segment, measure]:
            return inf
    cost = _max_latency_cost(workspace, measured(workspace, LINK_DELAY, arcs))
    for arc in arcs:
        cost += _arc_cost(workspace, arc, workspace.demand.mbps[segment])
    return cost


@kernel
def _search_path(workspace: Workspace, request: int, index: int, limits_delay: bool) -> float:
    segment = first_segment(workspace, request) + index
    start, goal = end_node(workspace, segment, 0), end_node(workspace, segment, 1)
    _prepare_search(workspace, segment)
    if limits_delay:
        target = max(_delay_to_beat(workspace), least_delay(workspace, start, goal) * (1 + 1e-12))
        workspace.labels.allowed[LINK_DELAY] = min(workspace.labels.allowed[LINK_DELAY], target)
    begin_at(workspace.labels, start)
    label = settle_labels(workspace, goal, True)
    if label == NONE or not trace_labels(workspace, request, index, index, label):
        return inf
    return _stored_path_cost(workspace, request, index)


@kernel
def _write_path(workspace: Workspace, request: int, index: int) -> float:
    segment = first_segment(workspace, request) + index
    start, goal = end_node(workspace, segment, 0), end_node(workspace, segment, 1)
    cost = inf
    if start == goal or not workspace.embedding.searches_paths:
        paths = paths_from(workspace, start, False)
        is_connected = workspace.path_cache.sums[paths, goal, DELAY] < inf
        if is_connected and trace_segment(
            workspace, request, index, workspace.path_cache.last_arc[paths], goal
        ):
            cost = _stored_path_cost(workspace, request, index)
    if cost == inf:
        cost = _search_path(workspace, request, index, False)
    if cost < inf and workspace.costs.of_maximum[terms.MAX_LATENCY]:
        delay = measured(workspace, LINK_DELAY, segment_arcs(workspace, request, index))
        if delay > max(_delay_to_beat(workspace), least_delay(workspace, start, goal) * (1 + 1e-12)):
            faster = _search_path(workspace, request, index, True)
            cost = faster if faster <= cost else _search_path(workspace, request, index, False)
    return cost


@kernel
def unload_links(workspace: Workspace, request: int, first: int, end: int) -> None:
    """Removes the traffic of the virtual links from `first` up to `end` from their channels."""
    for segment in range(first, end):
        load_segment(workspace, request, segment - first_segment(workspace, request), -1)


@kernel
def route_links(workspace: Workspace, request: int, first: int, end: int) -> float:
    """Routes and loads the virtual links from `first` up to `end`, all or none. Returns their cost, or infinity."""
    cost = 0.0
    for segment in range(first, end):
        index = segment - first_segment(workspace, request)
        cost += _write_path(workspace, request, index)
        if cost == inf:
            unload_links(workspace, request, first, segment)
            return inf
        load_segment(workspace, request, index, 1)
    return cost
