"""Random choices of instances, servers and requests for a move. Most are tournaments: the best of some draws."""

from math import inf

from solvers.chains.kernels.data.indexed_set import members_of
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.moves.scoring import excess
from solvers.chains.kernels.paths.tables import paths_from
from solvers.chains.kernels.state.chance import below, one_of
from solvers.chains.kernels.state.routes import chain_length, is_routed, rejected_requests, routed_requests
from solvers.compiled import SmallInts, inline, kernel


@kernel
def any_instance(w: Workspace) -> int:
    running = w.state.running
    total = 0
    for count in running.count:
        total += count
    number = below(w, total)
    for vnf in range(len(running.count)):
        if number < running.count[vnf]:
            return int(members_of(running, vnf)[number])
        number -= running.count[vnf]
    return NONE


@kernel
def least_used_instance(w: Workspace, draws: int) -> int:
    """The one with the fewest users among some drawn at random."""
    best = any_instance(w)
    for _ in range(draws - 1 if best != NONE else 0):
        other = any_instance(w)
        if w.state.users[other] < w.state.users[best]:
            best = other
    return best


@inline
def distance(w: Workspace, server: int, other: int) -> float:
    return float(w.path_cache.typical_cost[paths_from(w, w.supply.node[server], False), w.supply.node[other]])


@kernel
def near_server(w: Workspace, server: int, draws: int) -> int:
    """The nearest other server among some drawn at random."""
    best = server
    least = inf
    for _ in range(draws):
        other = below(w, len(w.supply.node))
        if other != server and distance(w, server, other) < least:
            best = other
            least = distance(w, server, other)
    return best


@kernel
def server_on_the_way(w: Workspace, request: int) -> int:
    """A server that lies on a request's way, among some drawn at random."""
    costs = w.path_cache.typical_cost
    there = costs[paths_from(w, w.demand.source[request], False)]
    onward = costs[paths_from(w, w.demand.target[request], False)]
    best = below(w, len(w.supply.node))
    for _ in range(below(w, 1 + len(w.supply.node) // 2)):
        server = below(w, len(w.supply.node))
        node = w.supply.node[server]
        best_node = w.supply.node[best]
        if there[node] + onward[node] < there[best_node] + onward[best_node]:
            best = server
    return best


@kernel
def near_instance(w: Workspace, vnf: int, server: int, draws: int) -> int:
    """The nearest instance of a type among some drawn at random."""
    best = NONE
    least = inf
    for _ in range(draws if w.state.running.count[vnf] else 0):
        slot = one_of(w, members_of(w.state.running, vnf))
        if distance(w, server, w.state.slot_server[slot]) < least:
            best = slot
            least = distance(w, server, w.state.slot_server[slot])
    return best


@inline
def any_user(w: Workspace, slot: int) -> int:
    """A request that uses an instance, or NONE if it has stopped."""
    step = w.state.first_user[slot]
    if step == NONE:
        return NONE
    for _ in range(below(w, w.state.users[slot])):
        if w.state.next_user[step] != NONE:
            step = w.state.next_user[step]
    return int(w.demand.step_request[step])


@inline
def density(w: Workspace, request: int) -> float:
    """A request's reward for its size."""
    return float(w.prices.reward[request] / w.demand.size[request])


@inline
def _need_of_change(w: Workspace, request: int) -> float:
    return excess(w, request) if is_routed(w, request) else density(w, request)


@kernel
def _tournament(w: Workspace, requests: SmallInts, draws: int) -> int:
    best = one_of(w, requests)
    for _ in range(draws - 1 if best != NONE else 0):
        other = one_of(w, requests)
        if _need_of_change(w, other) > _need_of_change(w, best):
            best = other
    return best


@inline
def detoured_request(w: Workspace, draws: int) -> int:
    """The routed request whose detours cost most, among some drawn at random."""
    return _tournament(w, routed_requests(w), draws)


@inline
def densest_rejected(w: Workspace, draws: int) -> int:
    """The rejected request of the highest `density`, among some drawn at random."""
    return _tournament(w, rejected_requests(w), draws)


@kernel
def least_dense_routed(w: Workspace, draws: int) -> int:
    """The one of the lowest `density` among some drawn at random; NONE if all of those must be served."""
    best = NONE
    for _ in range(draws if w.state.routed.count[0] else 0):
        request = one_of(w, routed_requests(w))
        is_free = not (w.constraints.must_serve[request] or w.constraints.frozen[request])
        if is_free and (best == NONE or density(w, request) < density(w, best)):
            best = request
    return best


@inline
def any_step(w: Workspace, request: int) -> int:
    steps = chain_length(w, request)
    return int(w.demand.first_step[request]) + below(w, steps) if steps else NONE
