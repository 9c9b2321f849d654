"""What a virtual link costs between two nodes, and the path that it gets. It costs the same from either end."""

from math import inf

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.problem import LINK_DELAY, MEASURES, NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.paths.labelling import begin_at, spread_labels, trace_labels
from solvers.chains.kernels.paths.prices import congestion_price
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
def _channel_price(workspace: Workspace, channel: int, mbps: float) -> float:
    if mbps > 0 and workspace.state.load[channel] + mbps > workspace.network.limit[channel]:
        return inf
    return congestion_price(workspace, channel, mbps)


@kernel
def _arc_price(workspace: Workspace, arc: int, mbps: float) -> float:
    network = workspace.network
    prices = workspace.prices
    price = prices.of_arc[arc] + mbps * (
        2 * prices.of_arc_mbps[arc] + prices.of_inner_traffic * network.delay[arc]
    )
    price += 0.0 if workspace.state.link_users[arc >> 1] else prices.of_lease[arc >> 1]
    there, back = network.channel[arc], network.channel[arc ^ 1]
    if there == back:
        return float(price + _channel_price(workspace, there, 2 * mbps))
    return float(price + _channel_price(workspace, there, mbps) + _channel_price(workspace, back, mbps))


@kernel
def _prepare_search(workspace: Workspace, segment: int) -> None:
    arc_cost = workspace.dijkstra.arc_cost
    for arc in range(0, len(arc_cost), 2):
        arc_cost[arc] = arc_cost[arc + 1] = _arc_price(workspace, arc, workspace.demand.mbps[segment])
    for measure in range(MEASURES):
        workspace.labels.allowed[measure] = workspace.services.most[segment, measure]
    workspace.work += 1 + len(arc_cost) // 128


@inline
def _delay_to_beat(workspace: Workspace) -> float:
    return float(workspace.prices.peak_latency * (1 - workspace.policy.haste))


@inline
def _price_of_slowness(workspace: Workspace, delay: float) -> float:
    weight = workspace.prices.of_maximum[terms.MAX_LATENCY]
    return float(weight * max(0.0, delay - _delay_to_beat(workspace))) if weight else 0.0


@inline
def consider(workspace: Workspace, segment: int) -> None:
    """Before any `look_from` for a virtual link."""
    if workspace.embedding.is_exact:
        _prepare_search(workspace, segment)


@kernel
def look_from(workspace: Workspace, start: int) -> int:
    """Before any `way_price` from a node. Returns what that needs as `paths`."""
    if not workspace.embedding.is_exact:
        return paths_from(workspace, start, False)
    begin_at(workspace.labels, start)
    spread_labels(workspace, NONE, False)
    return NONE


@inline
def way_price(workspace: Workspace, segment: int, paths: int, start: int, goal: int) -> float:
    """If not exact, that of the tabled path, wherever each bound by itself could be kept."""
    if workspace.embedding.is_exact:
        price = workspace.labels.least_cost[goal]
    else:
        for measure in range(MEASURES):
            most = workspace.services.most[segment, measure]
            if is_bounded(most) and least_between(workspace, measure, start, goal) > most:
                return inf
        sums = workspace.path_cache.sums[paths, goal]
        if sums[DELAY] == inf:
            return inf
        per_mbps = 2 * sums[PER_MBPS] + workspace.prices.of_inner_traffic * sums[DELAY]
        price = sums[FIXED] + workspace.demand.mbps[segment] * per_mbps
    return float(price + _price_of_slowness(workspace, least_delay(workspace, start, goal)))


@kernel
def _price_as_written(workspace: Workspace, request: int, index: int) -> float:
    """Infinite if the path lacks room or breaks a bound."""
    segment = first_segment(workspace, request) + index
    arcs = segment_arcs(workspace, request, index)
    for measure in range(MEASURES):
        if measured(workspace, measure, arcs) > workspace.services.most[segment, measure]:
            return inf
    price = _price_of_slowness(workspace, measured(workspace, LINK_DELAY, arcs))
    for arc in arcs:
        price += _arc_price(workspace, arc, workspace.demand.mbps[segment])
    return price


@kernel
def _search_path(workspace: Workspace, request: int, index: int, hurries: bool) -> float:
    segment = first_segment(workspace, request) + index
    start, goal = end_node(workspace, segment, 0), end_node(workspace, segment, 1)
    _prepare_search(workspace, segment)
    if hurries:
        target = max(_delay_to_beat(workspace), least_delay(workspace, start, goal) * (1 + 1e-12))
        workspace.labels.allowed[LINK_DELAY] = min(workspace.labels.allowed[LINK_DELAY], target)
    begin_at(workspace.labels, start)
    label = spread_labels(workspace, goal, True)
    if label == NONE or not trace_labels(workspace, request, index, index, label):
        return inf
    return _price_as_written(workspace, request, index)


@kernel
def _write_path(workspace: Workspace, request: int, index: int) -> float:
    segment = first_segment(workspace, request) + index
    start, goal = end_node(workspace, segment, 0), end_node(workspace, segment, 1)
    price = inf
    if start == goal or not workspace.embedding.searches_paths:
        paths = paths_from(workspace, start, False)
        is_connected = workspace.path_cache.sums[paths, goal, DELAY] < inf
        if is_connected and trace_segment(
            workspace, request, index, workspace.path_cache.last_arc[paths], goal
        ):
            price = _price_as_written(workspace, request, index)
    if price == inf:
        price = _search_path(workspace, request, index, False)
    if price < inf and workspace.prices.of_maximum[terms.MAX_LATENCY]:
        delay = measured(workspace, LINK_DELAY, segment_arcs(workspace, request, index))
        if delay > max(_delay_to_beat(workspace), least_delay(workspace, start, goal) * (1 + 1e-12)):
            hurried = _search_path(workspace, request, index, True)
            price = hurried if hurried <= price else _search_path(workspace, request, index, False)
    return price


@kernel
def unload_links(workspace: Workspace, request: int, first: int, end: int) -> None:
    """Of the segments with these numbers."""
    for segment in range(first, end):
        load_segment(workspace, request, segment - first_segment(workspace, request), -1)


@kernel
def route_links(workspace: Workspace, request: int, first: int, end: int) -> float:
    """Write and load the segments with these numbers, all or none. Returns their price, or infinity."""
    price = 0.0
    for segment in range(first, end):
        index = segment - first_segment(workspace, request)
        price += _write_path(workspace, request, index)
        if price == inf:
            unload_links(workspace, request, first, segment)
            return inf
        load_segment(workspace, request, index, 1)
    return price
