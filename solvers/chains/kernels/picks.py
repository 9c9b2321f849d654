"""Choosing instances, servers and requests for a move to work on."""

from math import inf

from solvers.chains.kernels.chance import below, one_of
from solvers.chains.kernels.data import NONE
from solvers.chains.kernels.legs import legs_from
from solvers.chains.kernels.roster import listed, unlisted
from solvers.chains.kernels.routes import chain_length
from solvers.chains.kernels.scoring import excess
from solvers.chains.kernels.state import Workspace
from solvers.compiled import inline, kernel


@kernel
def any_instance(w: Workspace) -> int:
    running = w.state.running
    total = 0
    for count in running.count:
        total += count
    number = below(w, total)
    for vnf in range(len(running.count)):
        if number < running.count[vnf]:
            return int(listed(running, vnf)[number])
        number -= running.count[vnf]
    return NONE


@kernel
def quiet_instance(w: Workspace, draws: int) -> int:
    """The one with the fewest users among some drawn at random."""
    best = any_instance(w)
    for _ in range(draws - 1 if best != NONE else 0):
        other = any_instance(w)
        if w.state.users[other] < w.state.users[best]:
            best = other
    return best


@inline
def distance(w: Workspace, server: int, other: int) -> float:
    return float(w.legs.typical_cost[legs_from(w, w.fleet.node[server], False), w.fleet.node[other]])


@kernel
def near_server(w: Workspace, server: int, draws: int) -> int:
    """The nearest other server among some drawn at random."""
    best, least = server, inf
    for _ in range(draws):
        other = below(w, len(w.fleet.node))
        if other != server and distance(w, server, other) < least:
            best, least = other, distance(w, server, other)
    return best


@kernel
def near_twin(w: Workspace, vnf: int, server: int, draws: int) -> int:
    """The nearest instance of a type among some drawn at random."""
    best, least = NONE, inf
    for _ in range(draws if w.state.running.count[vnf] else 0):
        slot = one_of(w, listed(w.state.running, vnf))
        if distance(w, server, w.state.slot_server[slot]) < least:
            best, least = slot, distance(w, server, w.state.slot_server[slot])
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


@kernel
def detoured_request(w: Workspace, draws: int) -> int:
    best = one_of(w, listed(w.state.routed, 0))
    for _ in range(draws - 1 if best != NONE else 0):
        other = one_of(w, listed(w.state.routed, 0))
        if excess(w, other) > excess(w, best):
            best = other
    return best


@inline
def density(w: Workspace, request: int) -> float:
    """A request's worth for the room that it takes."""
    return float(w.prices.reward[request] / w.demand.footprint[request])


@kernel
def worthy_reject(w: Workspace, draws: int) -> int:
    best = one_of(w, unlisted(w.state.routed, 0))
    for _ in range(draws - 1 if best != NONE else 0):
        other = one_of(w, unlisted(w.state.routed, 0))
        if density(w, other) > density(w, best):
            best = other
    return best


@inline
def any_step(w: Workspace, request: int) -> int:
    steps = chain_length(w, request)
    return int(w.demand.first_step[request]) + below(w, steps) if steps else NONE
