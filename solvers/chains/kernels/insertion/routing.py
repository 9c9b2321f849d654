"""Choosing the links between a request's servers: a tabled path if it serves, else a search of what is free."""

from math import inf
from typing import NamedTuple

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.problem import UNLIMITED
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.planning import FASTEST, URGENCIES, delay_price
from solvers.chains.kernels.insertion.simple_paths import is_simple, untangle
from solvers.chains.kernels.insertion.strict_routes import route_strictly
from solvers.chains.kernels.paths.dijkstra import search
from solvers.chains.kernels.paths.leases import waive_leases
from solvers.chains.kernels.paths.prices import price_live_arcs
from solvers.chains.kernels.paths.tables import DELAY, least_delay, paths_from
from solvers.chains.kernels.state.constraints import has_region
from solvers.chains.kernels.state.limits import admit_within_limits
from solvers.chains.kernels.state.measures import breaks_strict_bounds, is_strict
from solvers.chains.kernels.state.random import happens
from solvers.chains.kernels.state.routes import (
    chain_length,
    first_segment,
    load_segment,
    load_segments,
    route_arcs,
    segment_arcs,
    trace_segment,
    waypoint,
)
from solvers.compiled import inline, kernel


class RoutingTuning(NamedTuple):
    """For a segment whose cheapest path is too slow."""

    middle_way_chance: float = 0.1  # of a search for less than the fastest path's price; always, with leases
    least_slack: float = 1e-4  # of the least delay; with less, there is no middle way
    surcharges: int = 4  # at most, in that search


TUNING = RoutingTuning()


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


@inline
def _is_barred(workspace: Workspace, request: int, index: int) -> bool:
    is_barred = False
    if workspace.pairing.has_bars:
        for arc in segment_arcs(workspace, request, index):
            is_barred |= workspace.pairing.bars[arc >> 1] > 0
    return is_barred


@kernel
def _search_live(workspace: Workspace, request: int, index: int, surcharge: float) -> float:
    """The cheapest path for a segment, at a `surcharge` on each millisecond. Returns its price without that."""
    dijkstra = workspace.dijkstra
    goal = waypoint(workspace, request, index + 1)
    price_live_arcs(workspace, request, index, delay_price(workspace, request, index, 0) + surcharge)
    search(dijkstra, workspace.network, waypoint(workspace, request, index), goal)
    return float(dijkstra.cost[goal] - surcharge * dijkstra.delay[goal])


@kernel
def _search_in_time(
    workspace: Workspace, request: int, index: int, allowed: float, slow_price: float
) -> None:
    """From the cheapest path, which is too slow, close in on the cheapest that is not, or else find the fastest.

    Each surcharge makes the last slow and the last fast path equally dear, so that any between them wins.
    """
    delays = workspace.dijkstra.delay
    goal = waypoint(workspace, request, index + 1)
    slow_delay = delays[goal]
    fast_surcharge = URGENCIES[FASTEST] * workspace.prices.of_delay
    fast_price = _search_live(workspace, request, index, fast_surcharge)
    fast_delay = delays[goal]
    for _ in range(TUNING.surcharges):
        if fast_delay > allowed or fast_price <= slow_price:
            break
        surcharge = (fast_price - slow_price) / (slow_delay - fast_delay)
        price = _search_live(workspace, request, index, surcharge)
        if not fast_delay < delays[goal] < slow_delay:
            break
        if delays[goal] <= allowed:
            fast_price = price
            fast_delay = delays[goal]
            fast_surcharge = surcharge
        else:
            slow_price = price
            slow_delay = delays[goal]
    if delays[goal] > fast_delay:
        _search_live(workspace, request, index, fast_surcharge)


@kernel
def _route_live(workspace: Workspace, request: int, index: int, allowed: float) -> float:
    dijkstra = workspace.dijkstra
    goal = waypoint(workspace, request, index + 1)
    price = _search_live(workspace, request, index, 0.0)
    if allowed < dijkstra.delay[goal] < inf:
        _search_in_time(workspace, request, index, allowed, price)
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
            has_slack = allowed > (1 + TUNING.least_slack) * least_delay(workspace, start, goal)
            if workspace.prices.weighs_leases or (has_slack and happens(workspace, TUNING.middle_way_chance)):
                return _route_live(workspace, request, index, allowed)
            paths = paths_from(workspace, start, True)
        has_space = trace_segment(workspace, request, index, path_cache.last_arc[paths], goal)
        if has_space and _is_clear(workspace, request, index) and not _is_barred(workspace, request, index):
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
def _route_within_bounds(workspace: Workspace, request: int, live: bool) -> bool:
    budget = workspace.stages.budget
    if not live and _route_segments(workspace, request, live, budget):
        if not breaks_strict_bounds(workspace, request, route_arcs(workspace, request)):
            return True
        load_segments(workspace, request, chain_length(workspace, request) + 1, -1)
    hard_budget = workspace.demand.hard_budget[request]
    if route_strictly(workspace, request, budget):
        return True
    return bool(budget < hard_budget) and route_strictly(workspace, request, hard_budget)


@kernel
def route(workspace: Workspace, request: int, live: bool) -> bool:
    """Route and admit a request whose steps are attached. They stay so if that fails."""
    segments = chain_length(workspace, request) + 1
    if is_strict(workspace, request):
        if not _route_within_bounds(workspace, request, live):
            return False
    elif not _route_segments(workspace, request, live, workspace.stages.budget):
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
