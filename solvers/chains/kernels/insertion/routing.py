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
def _is_clear(w: Workspace, request: int, index: int) -> bool:
    """Whether a segment fits its channels, and raises no peak that has a price."""
    network = w.network
    prices = w.prices
    mbps = w.demand.mbps[first_segment(w, request) + index]
    top_load = prices.peak_load if prices.of_maximum[terms.MAX_LINK_LOAD] else inf
    top_share = prices.peak_utilization if prices.of_maximum[terms.MAX_LINK_UTILIZATION] else inf
    for arc in segment_arcs(w, request, index):
        channel = network.channel[arc]
        load = w.state.load[channel] + mbps
        if (
            load > network.limit[channel]
            or load >= top_load
            or load * network.inverse_capacity[channel] >= top_share
        ):
            return bool(mbps == 0)
    return True


@kernel
def _route_live(w: Workspace, request: int, index: int, allowed: float) -> float:
    start = waypoint(w, request, index)
    goal = waypoint(w, request, index + 1)
    for urgency in range(len(URGENCIES)):
        price_live_arcs(w, request, index, delay_price(w, request, index, urgency))
        search(w.dijkstra, w.network, start, goal)
        if w.dijkstra.delay[goal] <= allowed or w.dijkstra.cost[goal] == inf:
            break
    return (
        float(w.dijkstra.delay[goal]) if trace_segment(w, request, index, w.dijkstra.last_arc, goal) else inf
    )


@inline
def _route_segment(w: Workspace, request: int, index: int, allowed: float, live: bool) -> float:
    """Write a segment, within the `allowed` delay if that can be done. Returns its delay, or infinity."""
    start = waypoint(w, request, index)
    goal = waypoint(w, request, index + 1)
    if start == goal or not (live or has_region(w, request)):
        paths = paths_from(w, start, False)
        if w.path_cache.sums[paths, goal, DELAY] > allowed:
            paths = paths_from(w, start, True)
        if trace_segment(w, request, index, w.path_cache.last_arc[paths], goal) and _is_clear(
            w, request, index
        ):
            return float(w.path_cache.sums[paths, goal, DELAY])
    return _route_live(w, request, index, allowed)


@kernel
def _route_segments(w: Workspace, request: int, live: bool, budget: float) -> bool:
    """Write and load the segments. Each may take what the `budget` leaves if the later ones are the fastest."""
    segments = chain_length(w, request) + 1
    spent = ahead = 0.0
    for index in range(segments):
        ahead += least_delay(w, waypoint(w, request, index), waypoint(w, request, index + 1))
    for index in range(segments):
        ahead -= least_delay(w, waypoint(w, request, index), waypoint(w, request, index + 1))
        spent += _route_segment(w, request, index, budget - spent - ahead, live)
        if not spent <= w.demand.hard_budget[request]:
            load_segments(w, request, index, -1)
            return False
        load_segment(w, request, index, 1)
    return True


@kernel
def route(w: Workspace, request: int, live: bool) -> bool:
    """Route and admit a request whose steps are attached. They stay so if that fails."""
    segments = chain_length(w, request) + 1
    if not _route_segments(w, request, live, w.stages.budget):
        # The fastest paths may be full or barred, and then an early segment has spent what a later one needs.
        may_have_dawdled = live and segments > 1 and w.demand.hard_budget[request] < UNLIMITED
        if not (may_have_dawdled and _route_segments(w, request, live, 0.0)):
            return False
    if w.demand.simple_paths and not is_simple(w, request):
        load_segments(w, request, segments, -1)
        if not untangle(w, request):
            return False
        load_segments(w, request, segments, 1)
    if not admit_within_limits(w, request):
        return False
    if w.prices.weighs_leases:
        waive_leases(w, request)
    return True
