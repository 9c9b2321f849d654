"""Choosing the links between a request's servers: a tabled path if it serves, else a search of what is free."""

from math import inf

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.problem import UNLIMITED
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.planning import URGENCIES, delay_price
from solvers.chains.kernels.insertion.simple_paths import is_simple, untangle
from solvers.chains.kernels.paths.dijkstra import search
from solvers.chains.kernels.paths.leases import waive_leases
from solvers.chains.kernels.paths.prices import price_live_arcs
from solvers.chains.kernels.paths.tables import DELAY, least_delay, paths_from
from solvers.chains.kernels.state.constraints import has_region
from solvers.chains.kernels.state.limits import admit_within_limits
from solvers.chains.kernels.state.routes import (
    chain_length,
    first_segment,
    load_segment,
    load_segments,
    segment_arcs,
    trace_segment,
    waypoint,
)
from solvers.compiled import inline, kernel


@inline
def _is_clear(workspace: Workspace, request: int, index: int) -> bool:
    """Whether a segment fits its channels, and raises no peak that has a price."""
    network = workspace.network
    prices = workspace.prices
    mbps = workspace.demand.mbps[first_segment(workspace, request) + index]
    top_load = prices.peak_load if prices.of_maximum[terms.MAX_LINK_LOAD] else inf
    top_share = prices.peak_utilization if prices.of_maximum[terms.MAX_LINK_UTILIZATION] else inf
    for arc in segment_arcs(workspace, request, index):
        channel = network.channel[arc]
        load = workspace.state.load[channel] + mbps
        if (
            load > network.limit[channel]
            or load >= top_load
            or load * network.inverse_capacity[channel] >= top_share
        ):
            return bool(mbps == 0)
    return True


@kernel
def _route_live(workspace: Workspace, request: int, index: int, allowed: float) -> float:
    dijkstra = workspace.dijkstra
    start = waypoint(workspace, request, index)
    goal = waypoint(workspace, request, index + 1)
    for urgency in range(len(URGENCIES)):
        price_live_arcs(workspace, request, index, delay_price(workspace, request, index, urgency))
        search(workspace.dijkstra, workspace.network, start, goal)
        if dijkstra.delay[goal] <= allowed or dijkstra.cost[goal] == inf:
            break
    has_space = trace_segment(workspace, request, index, dijkstra.last_arc, goal)
    return float(dijkstra.delay[goal]) if has_space else inf


@inline
def _route_segment(workspace: Workspace, request: int, index: int, allowed: float, live: bool) -> float:
    """Write a segment, within the `allowed` delay if that can be done. Returns its delay, or infinity."""
    path_cache = workspace.path_cache
    start = waypoint(workspace, request, index)
    goal = waypoint(workspace, request, index + 1)
    if start == goal or not (live or has_region(workspace, request)):
        paths = paths_from(workspace, start, False)
        if path_cache.sums[paths, goal, DELAY] > allowed:
            paths = paths_from(workspace, start, True)
        has_space = trace_segment(workspace, request, index, path_cache.last_arc[paths], goal)
        if has_space and _is_clear(workspace, request, index):
            return float(path_cache.sums[paths, goal, DELAY])
    return _route_live(workspace, request, index, allowed)


@inline
def _least_segment_delay(workspace: Workspace, request: int, index: int) -> float:
    start = waypoint(workspace, request, index)
    return least_delay(workspace, start, waypoint(workspace, request, index + 1))


@kernel
def _route_segments(workspace: Workspace, request: int, live: bool, budget: float) -> bool:
    """Write and load the segments. Each may take what the `budget` leaves if the later ones are the fastest."""
    segments = chain_length(workspace, request) + 1
    spent = ahead = 0.0
    for index in range(segments):
        ahead += _least_segment_delay(workspace, request, index)
    for index in range(segments):
        ahead -= _least_segment_delay(workspace, request, index)
        spent += _route_segment(workspace, request, index, budget - spent - ahead, live)
        if not spent <= workspace.demand.hard_budget[request]:
            load_segments(workspace, request, index, -1)
            return False
        load_segment(workspace, request, index, 1)
    return True


@kernel
def route(workspace: Workspace, request: int, live: bool) -> bool:
    """Route and admit a request whose steps are attached. They stay so if that fails."""
    segments = chain_length(workspace, request) + 1
    if not _route_segments(workspace, request, live, workspace.stages.budget):
        # The fastest paths may be full or barred, and then an early segment has spent what a later one needs.
        may_have_dawdled = live and segments > 1 and workspace.demand.hard_budget[request] < UNLIMITED
        if not (may_have_dawdled and _route_segments(workspace, request, live, 0.0)):
            return False
    if workspace.demand.simple_paths and not is_simple(workspace, request):
        load_segments(workspace, request, segments, -1)
        if not untangle(workspace, request):
            return False
        load_segments(workspace, request, segments, 1)
    if not admit_within_limits(workspace, request):
        return False
    if workspace.prices.weighs_leases:
        waive_leases(workspace, request)
    return True
