"""Routes the segments between a request's servers: on a precomputed path if it fits, else on the residual network."""

from math import inf
from typing import NamedTuple

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.problem import LINK_DELAY, MEASURES, NONE, UNLIMITED
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.planning import FASTEST, URGENCIES, delay_cost
from solvers.chains.kernels.insertion.simple_paths import is_simple, make_simple
from solvers.chains.kernels.paths.costs import set_residual_costs, waive_leases
from solvers.chains.kernels.paths.dijkstra import search_segment
from solvers.chains.kernels.paths.label_setting import (
    begin_at,
    begin_next_segment,
    settle_labels,
    trace_labels,
)
from solvers.chains.kernels.paths.tables import DELAY, least_delay, paths_from
from solvers.chains.kernels.state.constraints import has_region
from solvers.chains.kernels.state.limits import admit_within_limits
from solvers.chains.kernels.state.measures import breaks_strict_bounds, is_bounded, is_strict, least_between
from solvers.chains.kernels.state.random import happens
from solvers.chains.kernels.state.routes import (
    added_load,
    chain_length,
    first_segment,
    load_segment,
    load_segments,
    route_arcs,
    segment_arcs,
    trace_segment,
    waypoint,
)
from solvers.compiled import SmallInts, inline, kernel


class RoutingTuning(NamedTuple):
    """Tuning of the search for a segment whose cheapest path is too slow."""

    larac_chance: float = 0.1  # of searching with LARAC instead of taking the fastest path; 1 with leases
    least_slack: float = 1e-4  # as a share of the least delay; with less slack, the fastest path is taken
    surcharges: int = 4  # the most iterations of LARAC


TUNING = RoutingTuning()


@inline
def _are_clear(workspace: Workspace, arcs: SmallInts, side: int, mbps: float, opposite_mbps: float) -> bool:
    """Returns whether traffic fits along some arcs (`side` 0) or against them (1), and raises no weighted maximum."""
    network = workspace.network
    costs = workspace.costs
    top_load = costs.peak_load if costs.of_maximum[terms.MAX_LINK_LOAD] else inf
    top_share = costs.peak_utilization if costs.of_maximum[terms.MAX_LINK_UTILIZATION] else inf
    for arc in arcs:
        channel = network.channel[arc ^ side]
        load = workspace.state.load[channel] + added_load(workspace, arc, mbps, opposite_mbps)
        if (
            load > network.limit[channel]
            or load >= top_load
            or load * network.inverse_capacity[channel] >= top_share
        ):
            return mbps == 0
    return True


@inline
def _is_clear(workspace: Workspace, request: int, index: int) -> bool:
    """Returns whether a segment fits on its channels without raising a maximum that has a weight."""
    arcs = segment_arcs(workspace, request, index)
    mbps = workspace.demand.mbps[first_segment(workspace, request) + index]
    back = workspace.demand.return_mbps[request]
    return _are_clear(workspace, arcs, 0, mbps, back) and (
        back == 0 or _are_clear(workspace, arcs, 1, back, mbps)
    )


@inline
def _is_blocked(workspace: Workspace, request: int, index: int) -> bool:
    is_blocked = False
    if workspace.pairing.has_blocked:
        for arc in segment_arcs(workspace, request, index):
            is_blocked |= workspace.pairing.blocked[arc >> 1] > 0
    return is_blocked


@kernel
def _search_residual(workspace: Workspace, request: int, index: int, surcharge: float) -> float:
    """Finds a segment's cheapest path with a `surcharge` per millisecond. Returns its cost without the surcharge."""
    dijkstra = workspace.dijkstra
    goal = waypoint(workspace, request, index + 1)
    set_residual_costs(workspace, request, index, delay_cost(workspace, request, index, 0) + surcharge)
    search_segment(dijkstra, workspace.network, waypoint(workspace, request, index), goal)
    return float(dijkstra.cost[goal] - surcharge * dijkstra.delay[goal])


@kernel
def _search_within_delay(
    workspace: Workspace, request: int, index: int, allowed: float, slow_cost: float
) -> None:
    """Finds a cheap path within the `allowed` delay, or else the fastest path, with the LARAC algorithm.

    It starts from the cheapest path, which is too slow. Each surcharge on delay (a Lagrange multiplier) makes the
    latest slow path and the latest fast path cost the same, so that any path between them is cheaper.
    """
    delays = workspace.dijkstra.delay
    goal = waypoint(workspace, request, index + 1)
    slow_delay = delays[goal]
    fast_surcharge = URGENCIES[FASTEST] * workspace.costs.of_delay
    fast_cost = _search_residual(workspace, request, index, fast_surcharge)
    fast_delay = delays[goal]
    for _ in range(TUNING.surcharges):
        if fast_delay > allowed or fast_cost <= slow_cost:
            break
        surcharge = (fast_cost - slow_cost) / (slow_delay - fast_delay)
        cost = _search_residual(workspace, request, index, surcharge)
        if not fast_delay < delays[goal] < slow_delay:
            break
        if delays[goal] <= allowed:
            fast_cost = cost
            fast_delay = delays[goal]
            fast_surcharge = surcharge
        else:
            slow_cost = cost
            slow_delay = delays[goal]
    if delays[goal] > fast_delay:
        _search_residual(workspace, request, index, fast_surcharge)


@kernel
def _route_residual(workspace: Workspace, request: int, index: int, allowed: float) -> float:
    dijkstra = workspace.dijkstra
    goal = waypoint(workspace, request, index + 1)
    cost = _search_residual(workspace, request, index, 0.0)
    if allowed < dijkstra.delay[goal] < inf:
        _search_within_delay(workspace, request, index, allowed, cost)
    has_space = trace_segment(workspace, request, index, dijkstra.last_arc, goal)
    return float(dijkstra.delay[goal]) if has_space else inf


@inline
def _route_segment(
    workspace: Workspace, request: int, index: int, allowed: float, on_residual: bool
) -> float:
    """Routes one segment, within the `allowed` delay if possible. Returns its delay, or infinity."""
    path_cache = workspace.path_cache
    start = waypoint(workspace, request, index)
    goal = waypoint(workspace, request, index + 1)
    if start == goal or not (on_residual or has_region(workspace, request)):
        paths = paths_from(workspace, start, False)
        if path_cache.sums[paths, goal, DELAY] > allowed:
            has_slack = allowed > (1 + TUNING.least_slack) * least_delay(workspace, start, goal)
            if workspace.costs.weighs_leases or (has_slack and happens(workspace, TUNING.larac_chance)):
                return _route_residual(workspace, request, index, allowed)
            paths = paths_from(workspace, start, True)
        has_space = trace_segment(workspace, request, index, path_cache.last_arc[paths], goal)
        if has_space and _is_clear(workspace, request, index) and not _is_blocked(workspace, request, index):
            return float(path_cache.sums[paths, goal, DELAY])
    return _route_residual(workspace, request, index, allowed)


@inline
def _least_segment_delay(workspace: Workspace, request: int, index: int) -> float:
    start = waypoint(workspace, request, index)
    return least_delay(workspace, start, waypoint(workspace, request, index + 1))


@kernel
def _route_segments(workspace: Workspace, request: int, on_residual: bool, budget: float) -> bool:
    """Routes and loads a chain's segments. Each may use the delay `budget` minus the least that later segments need."""
    segments = chain_length(workspace, request) + 1
    spent = ahead = 0.0
    for index in range(segments):
        ahead += _least_segment_delay(workspace, request, index)
    for index in range(segments):
        ahead -= _least_segment_delay(workspace, request, index)
        spent += _route_segment(workspace, request, index, budget - spent - ahead, on_residual)
        if not spent <= workspace.demand.hard_budget[request]:
            load_segments(workspace, request, index, -1)
            return False
        load_segment(workspace, request, index, 1)
    return True


@inline
def _set_segment_bounds(workspace: Workspace, request: int, index: int, budget: float) -> None:
    """Sets the bounds on delay, jitter and hops up to a segment's end, leaving what the later segments need."""
    for measure in range(MEASURES):
        most = budget if measure == LINK_DELAY else workspace.measures.of_chain[request, measure]
        for later in range(index + 1, chain_length(workspace, request) + 1 if is_bounded(most) else 0):
            start = waypoint(workspace, request, later)
            most -= least_between(workspace, measure, start, waypoint(workspace, request, later + 1))
        workspace.labels.allowed[measure] = most


@kernel
def route_strictly(workspace: Workspace, request: int, budget: float) -> bool:
    """Routes and loads a chain that has a bound on jitter or hops, within a `budget` of delay.

    All segments share the bounds, so one label-setting search covers them all. Returns whether it found a route.
    """
    last = chain_length(workspace, request)
    label = NONE
    begin_at(workspace.labels, workspace.demand.source[request])
    for index in range(last + 1):
        if index:
            begin_next_segment(workspace.labels, waypoint(workspace, request, index))
        _set_segment_bounds(workspace, request, index, budget)
        set_residual_costs(workspace, request, index, delay_cost(workspace, request, index, 0))
        label = settle_labels(workspace, waypoint(workspace, request, index + 1), index == last)
    if label == NONE or budget < 0 or not trace_labels(workspace, request, 0, last, label):
        return False
    load_segments(workspace, request, last + 1, 1)
    for arc in route_arcs(workspace, request):
        for side in range(1 + (workspace.demand.return_mbps[request] > 0)):
            channel = workspace.network.channel[arc ^ side]
            if workspace.state.load[channel] > workspace.network.limit[channel]:  # used twice by this route
                load_segments(workspace, request, last + 1, -1)
                return False
    return True


@kernel
def _route_within_bounds(workspace: Workspace, request: int, on_residual: bool) -> bool:
    budget = workspace.stages.budget
    if not on_residual and _route_segments(workspace, request, on_residual, budget):
        if not breaks_strict_bounds(workspace, request, route_arcs(workspace, request)):
            return True
        load_segments(workspace, request, chain_length(workspace, request) + 1, -1)
    hard_budget = workspace.demand.hard_budget[request]
    if route_strictly(workspace, request, budget):
        return True
    return bool(budget < hard_budget) and route_strictly(workspace, request, hard_budget)


@kernel
def route(workspace: Workspace, request: int, on_residual: bool) -> bool:
    """Routes and admits a request whose steps are attached, and returns whether it could. The steps stay attached."""
    segments = chain_length(workspace, request) + 1
    if is_strict(workspace, request):
        if not _route_within_bounds(workspace, request, on_residual):
            return False
    elif not _route_segments(workspace, request, on_residual, workspace.stages.budget):
        # The fastest paths may be full or forbidden, so an early segment may use delay that a later segment needs.
        may_retry = on_residual and segments > 1 and workspace.demand.hard_budget[request] < UNLIMITED
        if not (may_retry and _route_segments(workspace, request, on_residual, 0.0)):
            return False
    if workspace.demand.simple_paths and not is_simple(workspace, request):
        load_segments(workspace, request, segments, -1)
        if not make_simple(workspace, request):
            return False
        load_segments(workspace, request, segments, 1)
    if not admit_within_limits(workspace, request):
        return False
    if workspace.costs.weighs_leases:
        waive_leases(workspace, request)
    return True
