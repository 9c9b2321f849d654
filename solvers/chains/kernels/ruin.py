"""The moves of ruin and recreate. Each lifts some requests, and may start or forbid instances."""

from solvers.chains.kernels import terms
from solvers.chains.kernels.chance import below, one_of, uniform
from solvers.chains.kernels.data import NONE
from solvers.chains.kernels.dijkstra import tail
from solvers.chains.kernels.instances import can_open, server_of
from solvers.chains.kernels.journal import give, lift
from solvers.chains.kernels.legs import legs_from
from solvers.chains.kernels.picks import (
    any_instance,
    any_step,
    any_user,
    detoured_request,
    near_server,
    near_twin,
    quiet_instance,
    worthy_reject,
)
from solvers.chains.kernels.roster import is_listed, listed
from solvers.chains.kernels.routes import chain_length, route_arcs, waypoint
from solvers.chains.kernels.state import Workspace
from solvers.compiled import inline, kernel

_MOST_SHORTENED = 60
_MOST_LOOKED_AT = 1000


@inline
def _lift_any(w: Workspace, request: int) -> None:
    if request != NONE:
        lift(w, request)


@kernel
def _lift_some_users(w: Workspace, slot: int, count: int) -> None:
    for _ in range(count if slot != NONE else 0):
        _lift_any(w, any_user(w, slot))


@kernel
def empty(w: Workspace, slot: int) -> None:
    """Lift all users of an instance but the frozen ones."""
    step, last_frozen = w.state.first_user[slot], NONE
    while step != NONE:
        last_frozen = step if w.constraints.frozen[w.demand.step_request[step]] else last_frozen
        lift(w, w.demand.step_request[step])
        step = w.state.first_user[slot] if last_frozen == NONE else w.state.next_user[last_frozen]


@kernel
def _empty_server(w: Workspace, server: int) -> None:
    """Stop all of a server's instances, and note in `journal.stopped` how many of each type there were."""
    for vnf in range(len(w.fleet.takes)):
        w.journal.stopped[vnf] = 0
        for slot in listed(w.state.running, vnf):
            w.journal.stopped[vnf] += w.state.slot_server[slot] == server
    for vnf in range(len(w.fleet.takes)):
        position = 0
        while position < w.state.running.count[vnf]:
            slot = listed(w.state.running, vnf)[position]
            position += 1
            if w.state.slot_server[slot] == server:
                lifted = w.journal.size
                empty(w, slot)
                if w.journal.size > lifted:
                    position = 0  # stopping an instance reorders the roster


@inline
def _would_shorten(w: Workspace, request: int, vnf: int, near: int) -> bool:
    """Whether a request uses the type (any, if NONE) and goes further than by way of the `near` row's node."""
    demand, costs = w.demand, w.legs.typical_cost
    uses = vnf == NONE and chain_length(w, request) > 0
    for step in range(demand.first_step[request], demand.first_step[request + 1]):
        uses |= vnf == demand.step_type[step]
    if not uses:
        return False
    present = 0.0
    for index in range(chain_length(w, request) + 1):
        present += costs[legs_from(w, waypoint(w, request, index), False), waypoint(w, request, index + 1)]
    return bool(
        costs[near, demand.source[request]] + costs[near, demand.target[request]] < present * (1 - 1e-9)
    )


@kernel
def lift_shortened(w: Workspace, vnf: int, server: int) -> None:
    requests, near = len(w.demand.source), legs_from(w, w.fleet.node[server], False)
    first, most = below(w, requests), w.journal.size + _MOST_SHORTENED
    for offset in range(min(requests, _MOST_LOOKED_AT)):
        request = first + offset - (requests if first + offset >= requests else 0)
        if is_listed(w.state.routed, 0, request) and _would_shorten(w, request, vnf, near):
            lift(w, request)
            if w.journal.size >= most:
                break
    w.work += min(requests, _MOST_LOOKED_AT) // 64


@kernel
def scatter(w: Workspace) -> None:
    for _ in range(1 + below(w, 6)):
        _lift_any(w, detoured_request(w, 3))


@kernel
def swap(w: Workspace) -> None:
    """Lift a request, and make room for it on other instances of its types."""
    request = detoured_request(w, 2)
    step = NONE if request == NONE else any_step(w, request)
    if step == NONE:
        _lift_any(w, request)
        return
    slot, server = w.state.step_slot[step], server_of(w, step)
    lift(w, request)
    _lift_some_users(w, slot, below(w, 3))
    for _ in range(1 + below(w, 3)):
        _lift_some_users(w, near_twin(w, w.demand.step_type[step], server, 1 + below(w, 3)), 1 + below(w, 3))
        step = any_step(w, request) if uniform(w) < 0.5 else step


@kernel
def close(w: Workspace) -> None:
    slot = quiet_instance(w, 1 + below(w, 3))
    if slot == NONE:
        return
    vnf, server = w.fleet.slot_type[slot], w.state.slot_server[slot]
    w.policy.closed_server = server
    if uniform(w) < 0.3:
        w.policy.closed_type = NONE
        _empty_server(w, server)
    else:
        w.policy.closed_type = vnf
        empty(w, slot)
        for _ in range(below(w, 4)):
            _lift_some_users(w, near_twin(w, vnf, server, 2), 1 + below(w, 3))


@kernel
def _wanted_server(w: Workspace, request: int) -> int:
    """A server that lies on a request's way, among some drawn at random."""
    costs = w.legs.typical_cost
    there = costs[legs_from(w, w.demand.source[request], False)]
    onward = costs[legs_from(w, w.demand.target[request], False)]
    best = below(w, len(w.fleet.node))
    for _ in range(below(w, 1 + len(w.fleet.node) // 2)):
        server = below(w, len(w.fleet.node))
        node, best_node = w.fleet.node[server], w.fleet.node[best]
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
    server, choice = _wanted_server(w, request), uniform(w)
    for vnf in range(len(w.fleet.takes)):
        wanted = vnf == w.demand.step_type[step] or (choice > 0.75 and w.state.running.count[vnf] > 0)
        for other in range(w.demand.first_step[request], w.demand.first_step[request + 1]):
            wanted |= choice > 0.5 and vnf == w.demand.step_type[other]
        if wanted and can_open(w, vnf, server):
            give(w, vnf, server)
    if w.journal.gift_count:
        lift_shortened(w, w.demand.step_type[step] if choice <= 0.5 else NONE, server)


@kernel
def move(w: Workspace) -> None:
    """Take an instance, or all on its server, elsewhere: mostly to a near server."""
    slot = any_instance(w)
    if slot == NONE:
        return
    vnf, server = w.fleet.slot_type[slot], w.state.slot_server[slot]
    other = near_server(w, server, 1 + below(w, len(w.fleet.node)))
    w.policy.closed_server, w.policy.closed_type = server, vnf if uniform(w) < 0.6 else NONE
    if w.policy.closed_type == NONE:
        _empty_server(w, server)
    else:
        empty(w, slot)
    for kind in range(len(w.fleet.takes)):
        for _ in range(w.journal.stopped[kind] if w.policy.closed_type == NONE else int(kind == vnf)):
            if can_open(w, kind, other):
                give(w, kind, other)
    lift_shortened(w, w.policy.closed_type, other)


@kernel
def _lift_crossing(w: Workspace, channel: int, count: int) -> None:
    for _ in range(min(_MOST_LOOKED_AT, 2 * w.state.routed.count[0])):
        request = one_of(w, listed(w.state.routed, 0))
        if request == NONE or count == 0:
            return
        for arc in route_arcs(w, request):
            if w.network.channel[arc] == channel:
                lift(w, request)
                count -= 1
                break


@kernel
def relieve(w: Workspace) -> None:
    """Lift requests from one of the busiest channels."""
    weights, prices = w.prices.weights, w.prices
    by_load = weights[terms.MAX_LINK_LOAD] * prices.peak_load
    by_share = (
        uniform(w) * (by_load + weights[terms.MAX_LINK_UTILIZATION] * prices.peak_utilization) >= by_load
    )
    hottest, most = NONE, 0.0
    for channel in range(len(w.state.load)):
        heat = w.state.load[channel] * (w.network.inverse_capacity[channel] if by_share else 1.0)
        if heat > 0.9 * most:
            heat *= 1 + 0.1 * uniform(w)
            if heat > most:
                hottest, most = channel, heat
    _lift_crossing(w, hottest, 1 + below(w, 4))


@kernel
def _clear_way(w: Workspace, request: int) -> None:
    """Lift requests from the full channels on a request's fastest path."""
    network, mbps = w.network, w.demand.mbps[w.demand.first_step[request] + request]
    last_arc = w.atlas.last_arc[w.atlas.row[w.demand.source[request]]]
    arc = last_arc[w.demand.target[request]]
    while arc != NONE:
        if w.state.load[network.channel[arc]] + mbps > network.limit[network.channel[arc]]:
            _lift_crossing(w, network.channel[arc], 1 + below(w, 2))
        arc = last_arc[tail(network, arc)]


@kernel
def make_room(w: Workspace) -> None:
    """Lift a rejected request, and some of those that hold what it needs."""
    request = worthy_reject(w, 1 + below(w, 6))
    if request == NONE:
        return
    lift(w, request)
    _clear_way(w, request)
    for step in range(w.demand.first_step[request], w.demand.first_step[request + 1]):
        vnf = w.demand.step_type[step]
        for _ in range(below(w, 3)):
            _lift_some_users(w, one_of(w, listed(w.state.roomy, vnf)), 1)
        _lift_some_users(w, one_of(w, listed(w.state.running, vnf)), below(w, 3))
    if uniform(w) < 0.1 or w.journal.size == 1:
        slot = any_instance(w)
        if slot != NONE and uniform(w) < 0.5:
            _empty_server(w, w.state.slot_server[slot])
        elif slot != NONE:
            empty(w, slot)


@kernel
def lift_rejects(w: Workspace, count: int) -> None:
    for _ in range(count):
        _lift_any(w, worthy_reject(w, 1 + below(w, 8)))
