"""The moves of ruin and recreate. Each lifts some requests, and may start or forbid instances."""

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.dijkstra import tail
from solvers.chains.kernels.data.indexed_set import is_member, members_of
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.moves.picks import (
    any_instance,
    any_step,
    any_user,
    detoured_request,
    near_server,
    near_twin,
    quiet_instance,
    worthy_reject,
)
from solvers.chains.kernels.paths.tables import paths_from
from solvers.chains.kernels.state.chance import below, one_of, uniform
from solvers.chains.kernels.state.instances import can_open, server_of
from solvers.chains.kernels.state.routes import chain_length, route_arcs, waypoint
from solvers.chains.kernels.state.undo import start_empty, unassign
from solvers.compiled import inline, kernel

_MOST_SHORTENED = 60
_MOST_LOOKED_AT = 1000


@inline
def _unassign_any(w: Workspace, request: int) -> None:
    if request != NONE:
        unassign(w, request)


@kernel
def _unassign_some_users(w: Workspace, slot: int, count: int) -> None:
    for _ in range(count if slot != NONE else 0):
        _unassign_any(w, any_user(w, slot))


@kernel
def empty(w: Workspace, slot: int) -> None:
    """Lift all users of an instance but the frozen ones."""
    step = w.state.first_user[slot]
    last_frozen = NONE
    while step != NONE:
        last_frozen = step if w.constraints.frozen[w.demand.step_request[step]] else last_frozen
        unassign(w, w.demand.step_request[step])
        step = w.state.first_user[slot] if last_frozen == NONE else w.state.next_user[last_frozen]


@kernel
def _empty_server(w: Workspace, server: int) -> None:
    """Stop all of a server's instances, and note in `undo.stopped` how many of each type there were."""
    for vnf in range(len(w.supply.takes)):
        w.undo.stopped[vnf] = 0
        for slot in members_of(w.state.running, vnf):
            w.undo.stopped[vnf] += w.state.slot_server[slot] == server
    for vnf in range(len(w.supply.takes)):
        position = 0
        while position < w.state.running.count[vnf]:
            slot = members_of(w.state.running, vnf)[position]
            position += 1
            if w.state.slot_server[slot] == server:
                unassigned = w.undo.size
                empty(w, slot)
                if w.undo.size > unassigned:
                    position = 0  # stopping an instance reorders the roster


@inline
def _would_shorten(w: Workspace, request: int, vnf: int, near: int) -> bool:
    """Whether a request uses the type (any, if NONE) and goes further than by way of the `near` row's node."""
    demand = w.demand
    costs = w.path_cache.typical_cost
    uses = vnf == NONE and chain_length(w, request) > 0
    for step in range(demand.first_step[request], demand.first_step[request + 1]):
        uses |= vnf == demand.step_type[step]
    if not uses:
        return False
    present = 0.0
    for index in range(chain_length(w, request) + 1):
        present += costs[paths_from(w, waypoint(w, request, index), False), waypoint(w, request, index + 1)]
    return bool(
        costs[near, demand.source[request]] + costs[near, demand.target[request]] < present * (1 - 1e-9)
    )


@kernel
def unassign_shortened(w: Workspace, vnf: int, server: int) -> None:
    requests = len(w.demand.source)
    near = paths_from(w, w.supply.node[server], False)
    first = below(w, requests)
    most = w.undo.size + _MOST_SHORTENED
    for offset in range(min(requests, _MOST_LOOKED_AT)):
        request = first + offset - (requests if first + offset >= requests else 0)
        if is_member(w.state.routed, 0, request) and _would_shorten(w, request, vnf, near):
            unassign(w, request)
            if w.undo.size >= most:
                break
    w.work += min(requests, _MOST_LOOKED_AT) // 64


@kernel
def scatter(w: Workspace) -> None:
    for _ in range(1 + below(w, 6)):
        _unassign_any(w, detoured_request(w, 3))


@kernel
def swap(w: Workspace) -> None:
    """Lift a request, and make room for it on other instances of its types."""
    request = detoured_request(w, 2)
    step = NONE if request == NONE else any_step(w, request)
    if step == NONE:
        _unassign_any(w, request)
        return
    slot = w.state.step_slot[step]
    server = server_of(w, step)
    unassign(w, request)
    _unassign_some_users(w, slot, below(w, 3))
    for _ in range(1 + below(w, 3)):
        _unassign_some_users(
            w, near_twin(w, w.demand.step_type[step], server, 1 + below(w, 3)), 1 + below(w, 3)
        )
        step = any_step(w, request) if uniform(w) < 0.5 else step


@kernel
def close(w: Workspace) -> None:
    slot = quiet_instance(w, 1 + below(w, 3))
    if slot == NONE:
        return
    vnf = w.supply.slot_type[slot]
    server = w.state.slot_server[slot]
    w.policy.closed_server = server
    if uniform(w) < 0.3:
        w.policy.closed_type = NONE
        _empty_server(w, server)
    else:
        w.policy.closed_type = vnf
        empty(w, slot)
        for _ in range(below(w, 4)):
            _unassign_some_users(w, near_twin(w, vnf, server, 2), 1 + below(w, 3))


@kernel
def _wanted_server(w: Workspace, request: int) -> int:
    """A server that lies on a request's way, among some drawn at random."""
    costs = w.path_cache.typical_cost
    there = costs[paths_from(w, w.demand.source[request], False)]
    onward = costs[paths_from(w, w.demand.target[request], False)]
    best = below(w, len(w.supply.node))
    for _ in range(below(w, 1 + len(w.supply.node) // 2)):
        server = below(w, len(w.supply.node))
        node, best_node = w.supply.node[server], w.supply.node[best]
        if there[node] + onward[node] < there[best_node] + onward[best_node]:
            best = server
    return best


@kernel
def open_(w: Workspace) -> None:
    """Start one type of a detoured request, or all that it uses, or all that there are, on its way."""
    request = detoured_request(w, 4)
    step = NONE if request == NONE else any_step(w, request)
    if step == NONE:
        return
    server = _wanted_server(w, request)
    choice = uniform(w)
    for vnf in range(len(w.supply.takes)):
        wanted = vnf == w.demand.step_type[step] or (choice > 0.75 and w.state.running.count[vnf] > 0)
        for other in range(w.demand.first_step[request], w.demand.first_step[request + 1]):
            wanted |= choice > 0.5 and vnf == w.demand.step_type[other]
        if wanted and can_open(w, vnf, server):
            start_empty(w, vnf, server)
    if w.undo.started_count:
        unassign_shortened(w, w.demand.step_type[step] if choice <= 0.5 else NONE, server)


@kernel
def move(w: Workspace) -> None:
    """Take an instance, or all on its server, elsewhere: mostly to a near server."""
    slot = any_instance(w)
    if slot == NONE:
        return
    vnf = w.supply.slot_type[slot]
    server = w.state.slot_server[slot]
    other = near_server(w, server, 1 + below(w, len(w.supply.node)))
    w.policy.closed_server, w.policy.closed_type = server, vnf if uniform(w) < 0.6 else NONE
    if w.policy.closed_type == NONE:
        _empty_server(w, server)
    else:
        empty(w, slot)
    for kind in range(len(w.supply.takes)):
        for _ in range(w.undo.stopped[kind] if w.policy.closed_type == NONE else int(kind == vnf)):
            if can_open(w, kind, other):
                start_empty(w, kind, other)
    unassign_shortened(w, w.policy.closed_type, other)


@kernel
def _unassign_crossing(w: Workspace, channel: int, count: int) -> None:
    for _ in range(min(_MOST_LOOKED_AT, 2 * w.state.routed.count[0])):
        request = one_of(w, members_of(w.state.routed, 0))
        if request == NONE or count == 0:
            return
        for arc in route_arcs(w, request):
            if w.network.channel[arc] == channel:
                unassign(w, request)
                count -= 1
                break


@kernel
def relieve(w: Workspace) -> None:
    """Lift requests from one of the busiest channels."""
    weights = w.prices.weights
    prices = w.prices
    by_load = weights[terms.MAX_LINK_LOAD] * prices.peak_load
    by_share = (
        uniform(w) * (by_load + weights[terms.MAX_LINK_UTILIZATION] * prices.peak_utilization) >= by_load
    )
    hottest = NONE
    most = 0.0
    for channel in range(len(w.state.load)):
        heat = w.state.load[channel] * (w.network.inverse_capacity[channel] if by_share else 1.0)
        if heat > 0.9 * most:
            heat *= 1 + 0.1 * uniform(w)
            if heat > most:
                hottest = channel
                most = heat
    _unassign_crossing(w, hottest, 1 + below(w, 4))


@kernel
def _clear_way(w: Workspace, request: int) -> None:
    """Lift requests from the full channels on a request's fastest path."""
    network = w.network
    mbps = w.demand.mbps[w.demand.first_step[request] + request]
    last_arc = w.fastest.last_arc[w.fastest.row[w.demand.source[request]]]
    arc = last_arc[w.demand.target[request]]
    while arc != NONE:
        if w.state.load[network.channel[arc]] + mbps > network.limit[network.channel[arc]]:
            _unassign_crossing(w, network.channel[arc], 1 + below(w, 2))
        arc = last_arc[tail(network, arc)]


@kernel
def make_room(w: Workspace) -> None:
    """Lift a rejected request, and some of those that hold what it needs."""
    request = worthy_reject(w, 1 + below(w, 6))
    if request == NONE:
        return
    unassign(w, request)
    _clear_way(w, request)
    for step in range(w.demand.first_step[request], w.demand.first_step[request + 1]):
        vnf = w.demand.step_type[step]
        for _ in range(below(w, 3)):
            _unassign_some_users(w, one_of(w, members_of(w.state.unsaturated, vnf)), 1)
        _unassign_some_users(w, one_of(w, members_of(w.state.running, vnf)), below(w, 3))
    if uniform(w) < 0.1 or w.undo.size == 1:
        slot = any_instance(w)
        if slot != NONE and uniform(w) < 0.5:
            _empty_server(w, w.state.slot_server[slot])
        elif slot != NONE:
            empty(w, slot)


@kernel
def retry_rejected(w: Workspace, count: int) -> None:
    for _ in range(count):
        _unassign_any(w, worthy_reject(w, 1 + below(w, 8)))
