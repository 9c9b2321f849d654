"""Adding and removing a request's route, with the channel loads and objectives that follow from it."""

from solvers.chains.kernels import terms
from solvers.chains.kernels.data import NONE
from solvers.chains.kernels.dijkstra import tail
from solvers.chains.kernels.instances import detach, server_of
from solvers.chains.kernels.roster import set_listed
from solvers.chains.kernels.state import Workspace
from solvers.compiled import SmallInts, inline, kernel, view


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
    return int(w.fleet.node[server_of(w, w.demand.first_step[request] + index - 1)])


@inline
def segment_start(w: Workspace, request: int, index: int) -> int:
    if index == 0:
        return int(w.state.first_arc[request])
    return int(w.state.segment_end[first_segment(w, request) + index - 1])


@view
def segment_arcs(w: Workspace, request: int, index: int) -> SmallInts:
    end = w.state.segment_end[first_segment(w, request) + index]
    return w.state.arcs[segment_start(w, request, index) : end]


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
def load_segment(w: Workspace, request: int, index: int, change: int) -> None:
    """Put a segment's traffic on its channels (`change` 1), or take it off (-1)."""
    state, network = w.state, w.network
    mbps = w.demand.mbps[first_segment(w, request) + index]
    if mbps == 0:
        return
    idle = 0.0
    for arc in segment_arcs(w, request, index):
        channel = network.channel[arc]
        crossings = state.crossings[channel] + change
        idle -= network.idle_price[channel] * mbps
        if crossings == 0 or crossings == change:
            idle += network.idle_cost[channel]
        state.crossings[channel] = crossings
        state.load[channel] = state.load[channel] + change * mbps if crossings else 0.0
    state.totals[terms.FRAGMENTATION] += change * idle


@kernel
def load_segments(w: Workspace, request: int, count: int, change: int) -> None:
    for index in range(count):
        load_segment(w, request, index, change)


@kernel
def admit(w: Workspace, request: int) -> None:
    """Count a request whose steps are attached and whose segments are loaded."""
    network, demand = w.network, w.demand
    steps = chain_length(w, request)
    energy = network.node_price[demand.source[request]]
    delay = bandwidth = traffic = link_cost = distance = 0.0
    for index in range(steps + 1):
        mbps = demand.mbps[first_segment(w, request) + index]
        inner_mbps = mbps if 0 < index < steps else 0.0
        for arc in segment_arcs(w, request, index):
            energy += network.node_price[network.head[arc]]
            delay += network.delay[arc]
            bandwidth += mbps
            traffic += inner_mbps * network.delay[arc]
            link_cost += mbps * network.mbps_cost[arc]
            distance += network.length[arc]
    added = w.state.route_terms[request]
    added[terms.ENERGY_COST] = energy
    added[terms.BANDWIDTH] = bandwidth
    added[terms.LATENCY] = delay + demand.processing_ms[request]
    added[terms.TRAFFIC_LOAD] = traffic
    added[terms.LINK_COST] = link_cost
    added[terms.DISTANCE] = distance
    added[terms.HOPS] = segment_start(w, request, steps + 1) - w.state.first_arc[request]
    added[terms.SLO_COST] = -demand.penalty[request] if delay <= demand.soft_budget[request] else 0.0
    added[terms.THROUGHPUT] = -demand.mbps_share[request]
    added[terms.ALLOCATED_VNFS] = -demand.step_share[request]
    added[terms.REJECTIONS] = -1.0
    added[terms.MIGRATIONS] = -1.0 * w.constraints.stepless[request]
    for step in range(demand.first_step[request], demand.first_step[request + 1]):
        added[terms.MIGRATIONS] -= w.constraints.home[step] == server_of(w, step)
    for term in range(terms.ROUTE_TERM_COUNT):
        w.state.totals[term] += added[term]
    set_listed(w.state.routed, 0, request, True)


@kernel
def detach_steps(w: Workspace, request: int, count: int) -> None:
    for index in range(count):
        detach(w, w.demand.first_step[request] + index)


@kernel
def remove(w: Workspace, request: int) -> None:
    for term in range(terms.ROUTE_TERM_COUNT):
        w.state.totals[term] -= w.state.route_terms[request, term]
    set_listed(w.state.routed, 0, request, False)
    load_segments(w, request, chain_length(w, request) + 1, -1)
    detach_steps(w, request, chain_length(w, request))
