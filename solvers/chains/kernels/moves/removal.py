"""The ways in which moves take requests out of a placement."""

from solvers.chains.kernels.data.indexed_set import members_of
from solvers.chains.kernels.data.problem import NONE, tail
from solvers.chains.kernels.data.workspace import ANY_TYPE, Workspace
from solvers.chains.kernels.moves.picks import any_user
from solvers.chains.kernels.paths.tables import paths_from
from solvers.chains.kernels.state.chance import below, one_of, one_to
from solvers.chains.kernels.state.routes import chain_length, is_routed, route_arcs, routed_requests, waypoint
from solvers.chains.kernels.state.undo import unassign
from solvers.compiled import inline, kernel

_MOST_SHORTENED = 60  # requests that one new instance draws to it
_MOST_LOOKED_AT = 1000  # so that a move takes no longer in a large problem
_MOST_PER_FULL_CHANNEL = 2


@inline
def unassign_if_any(w: Workspace, request: int) -> None:
    if request != NONE:
        unassign(w, request)


@kernel
def unassign_users(w: Workspace, slot: int, count: int) -> None:
    for _ in range(count if slot != NONE else 0):
        unassign_if_any(w, any_user(w, slot))


@kernel
def empty_instance(w: Workspace, slot: int) -> None:
    """Unassign all users of an instance but the frozen ones."""
    step = w.state.first_user[slot]
    last_frozen = NONE
    while step != NONE:
        last_frozen = step if w.constraints.frozen[w.demand.step_request[step]] else last_frozen
        unassign(w, w.demand.step_request[step])
        step = w.state.first_user[slot] if last_frozen == NONE else w.state.next_user[last_frozen]


@kernel
def empty_server(w: Workspace, server: int) -> None:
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
                empty_instance(w, slot)
                if w.undo.size > unassigned:
                    position = 0  # stopping an instance reorders the set


@inline
def _would_shorten(w: Workspace, request: int, vnf: int, near: int) -> bool:
    """Whether a request uses the type (or ANY_TYPE) and goes further than by way of the `near` row's node."""
    demand = w.demand
    costs = w.path_cache.typical_cost
    uses = vnf == ANY_TYPE and chain_length(w, request) > 0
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
    """Unassign the requests whose routes an instance of a type on a server would shorten."""
    requests = len(w.demand.source)
    near = paths_from(w, w.supply.node[server], False)
    first = below(w, requests)
    most = w.undo.size + _MOST_SHORTENED
    for offset in range(min(requests, _MOST_LOOKED_AT)):
        request = first + offset - (requests if first + offset >= requests else 0)
        if is_routed(w, request) and _would_shorten(w, request, vnf, near):
            unassign(w, request)
            if w.undo.size >= most:
                break
    w.work += min(requests, _MOST_LOOKED_AT) // 64


@kernel
def unassign_crossing(w: Workspace, channel: int, count: int) -> None:
    for _ in range(min(_MOST_LOOKED_AT, 2 * w.state.routed.count[0])):
        request = one_of(w, routed_requests(w))
        if request == NONE or count == 0:
            return
        for arc in route_arcs(w, request):
            if w.network.channel[arc] == channel:
                unassign(w, request)
                count -= 1
                break


@kernel
def clear_fastest_path(w: Workspace, request: int) -> None:
    """Unassign requests from the full channels on a request's fastest path."""
    network = w.network
    mbps = w.demand.mbps[w.demand.first_step[request] + request]
    last_arc = w.fastest.last_arc[w.fastest.row[w.demand.source[request]]]
    arc = last_arc[w.demand.target[request]]
    while arc != NONE:
        if w.state.load[network.channel[arc]] + mbps > network.limit[network.channel[arc]]:
            unassign_crossing(w, network.channel[arc], one_to(w, _MOST_PER_FULL_CHANNEL))
        arc = last_arc[tail(network, arc)]
