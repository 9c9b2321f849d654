"""Adding and removing a request's route, with the channel loads and objectives that follow from it."""

from solvers.chains.kernels.data.events import charge, charge_each
from solvers.chains.kernels.data.indexed_set import is_member, set_member
from solvers.chains.kernels.data.problem import NONE, tail
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.state.constraints import migrates
from solvers.chains.kernels.state.instances import detach, server_of
from solvers.compiled import Floats, SmallInts, inline, kernel, view


@inline
def is_routed(w: Workspace, request: int) -> bool:
    return is_member(w.state.routed, 0, request)


@view
def routed_requests(w: Workspace) -> SmallInts:
    return w.state.routed.members[: w.state.routed.count[0]]


@view
def rejected_requests(w: Workspace) -> SmallInts:
    return w.state.routed.members[w.state.routed.count[0] :]


@inline
def chain_length(w: Workspace, request: int) -> int:
    return int(w.demand.first_step[request + 1] - w.demand.first_step[request])


@inline
def first_segment(w: Workspace, request: int) -> int:
    return int(w.demand.first_step[request]) + request


@inline
def waypoint(w: Workspace, request: int, index: int) -> int:
    """The node where segment `index` begins: the source, then each step's node, and last the target."""
    if index == 0:
        return int(w.demand.source[request])
    if index > chain_length(w, request):
        return int(w.demand.target[request])
    return int(w.supply.node[server_of(w, w.demand.first_step[request] + index - 1)])


@inline
def segment_start(w: Workspace, request: int, index: int) -> int:
    if index == 0:
        return int(w.state.first_arc[request])
    return int(w.state.segment_end[first_segment(w, request) + index - 1])


@view
def segment_arcs(w: Workspace, request: int, index: int) -> SmallInts:
    end = w.state.segment_end[first_segment(w, request) + index]
    return w.state.arcs[segment_start(w, request, index) : end]


@view
def route_arcs(w: Workspace, request: int) -> SmallInts:
    end = w.state.segment_end[first_segment(w, request) + chain_length(w, request)]
    return w.state.arcs[w.state.first_arc[request] : end]


@inline
def reverse(arcs: SmallInts) -> None:
    for at in range(len(arcs) // 2):
        arcs[at], arcs[len(arcs) - 1 - at] = arcs[len(arcs) - 1 - at], arcs[at]


@kernel
def trace_segment(w: Workspace, request: int, index: int, last_arc: SmallInts, goal: int) -> bool:
    """Write a tree's path to `goal` as a segment. False if the route outgrows its space."""
    state = w.state
    start = end = segment_start(w, request, index)
    arc = last_arc[goal]
    while arc != NONE:
        if end == state.first_arc[request + 1]:
            return False
        state.arcs[end] = arc
        end += 1
        arc = last_arc[tail(w.network, arc)]
    reverse(state.arcs[start:end])
    state.segment_end[first_segment(w, request) + index] = end
    return True


@kernel
def _count_link_users(w: Workspace, request: int, index: int, change: int) -> None:
    for arc in segment_arcs(w, request, index):
        users = w.state.link_users[arc >> 1] = w.state.link_users[arc >> 1] + change
        if users == 0 or users == change:
            charge(w.events.link_leased, arc >> 1, change, w.state.totals)


@kernel
def load_segment(w: Workspace, request: int, index: int, change: int) -> None:
    """Put a segment's traffic on its channels (`change` 1), or take it off (-1)."""
    state = w.state
    network = w.network
    mbps = w.demand.mbps[first_segment(w, request) + index]
    if len(w.events.link_leased.terms):
        _count_link_users(w, request, index, change)
    if mbps == 0:
        return
    for arc in segment_arcs(w, request, index):
        channel = network.channel[arc]
        crossings = state.crossings[channel] + change
        if crossings == 0 or crossings == change:
            charge(w.events.channel_loaded, channel, change, state.totals)
        state.crossings[channel] = crossings
        state.load[channel] = state.load[channel] + change * mbps if crossings else 0.0


@kernel
def load_segments(w: Workspace, request: int, count: int, change: int) -> None:
    for index in range(count):
        load_segment(w, request, index, change)


@inline
def _charge_route(w: Workspace, request: int, charged: Floats) -> None:
    events = w.events
    steps = chain_length(w, request)
    delay = inner_traffic = 0.0
    for index in range(steps + 1):
        arcs = segment_arcs(w, request, index)
        if len(arcs) == 0:
            continue
        mbps = w.demand.mbps[first_segment(w, request) + index]
        charge_each(events.mbps_carried, arcs, mbps, charged)
        inner_mbps = mbps if 0 < index < steps else 0.0
        for arc in arcs:
            delay += w.network.delay[arc]
            inner_traffic += inner_mbps * w.network.delay[arc]
    w.state.latency[request] = delay + w.demand.processing_ms[request]
    charge_each(events.link_crossed, route_arcs(w, request), 1.0, charged)
    charge(events.mbps_ms_between_vnfs, 0, inner_traffic, charged)
    charge(events.request_served, request, 1.0, charged)
    if delay > w.demand.soft_budget[request]:
        charge(events.request_late, request, 1.0, charged)
    if len(events.step_moved.terms):
        for step in range(w.demand.first_step[request], w.demand.first_step[request + 1]):
            charge(events.step_moved, 0, migrates(w, step, server_of(w, step)), charged)


@inline
def _count_route(w: Workspace, request: int, sign: float) -> None:
    totals = w.state.totals
    for term in range(len(totals)):
        totals[term] += sign * w.state.route_terms[request, term]
    charge(w.events.request_rejected, request, -sign, totals)
    set_member(w.state.routed, 0, request, sign > 0)


@kernel
def admit(w: Workspace, request: int) -> None:
    """Count a request whose steps are attached and whose segments are loaded."""
    charged = w.state.route_terms[request]
    for term in range(len(charged)):
        charged[term] = 0.0
    _charge_route(w, request, charged)
    _count_route(w, request, 1.0)


@kernel
def detach_steps(w: Workspace, request: int, count: int) -> None:
    for index in range(count):
        detach(w, w.demand.first_step[request] + index)


@kernel
def withdraw(w: Workspace, request: int) -> None:
    """Take back `admit`, and unload the segments. The steps stay attached."""
    _count_route(w, request, -1.0)
    load_segments(w, request, chain_length(w, request) + 1, -1)


@kernel
def remove(w: Workspace, request: int) -> None:
    withdraw(w, request)
    detach_steps(w, request, chain_length(w, request))
