"""Copying a placement into and out of a workspace, as the integers that `solvers.chains.encoding` describes."""

from solvers.chains.kernels.data import NONE
from solvers.chains.kernels.instances import attach, open_instance, refresh_vacancies
from solvers.chains.kernels.roster import clear_roster, is_listed, listed
from solvers.chains.kernels.routes import (
    admit,
    chain_length,
    first_segment,
    load_segment,
    segment_arcs,
    segment_start,
)
from solvers.chains.kernels.state import Workspace
from solvers.chains.kernels.totals import settle
from solvers.compiled import SmallInts, entry, kernel


@entry
def clear(w: Workspace) -> None:
    state = w.state
    for roster in (state.routed, state.running, state.roomy, state.vacant):
        clear_roster(roster)
    for step in range(len(state.step_slot)):
        state.step_slot[step] = NONE
    for slot in range(len(state.users)):
        state.users[slot], state.slot_server[slot], state.first_user[slot] = 0, NONE, NONE
    for server in range(len(state.hosted)):
        state.hosted[server] = 0
        for resource in range(state.free.shape[1]):
            state.free[server, resource] = w.fleet.offers[server, resource]
        refresh_vacancies(w, server)
    settle(w)


@kernel
def _read_route(w: Workspace, request: int, genome: SmallInts, at: int, slots: SmallInts) -> int:
    for step in range(w.demand.first_step[request], w.demand.first_step[request + 1]):
        attach(w, step, slots[genome[at]])
        at += 1
    for index in range(chain_length(w, request) + 1):
        start, hops = segment_start(w, request, index), genome[at]
        for hop in range(hops):
            w.state.arcs[start + hop] = genome[at + 1 + hop]
        at += 1 + hops
        w.state.segment_end[first_segment(w, request) + index] = start + hops
        load_segment(w, request, index, 1)
    admit(w, request)
    return at


@entry
def read(w: Workspace, genome: SmallInts, slots: SmallInts) -> None:
    """Replace the placement. `slots` is scratch space, an element for each slot."""
    clear(w)
    for instance in range(genome[0]):
        slots[instance] = open_instance(w, genome[1 + 2 * instance], genome[2 + 2 * instance])
    at = 1 + 2 * genome[0]
    for request in range(len(w.demand.source)):
        at += 1
        if genome[at - 1]:
            at = _read_route(w, request, genome, at, slots)


@kernel
def _write_route(w: Workspace, request: int, genome: SmallInts, at: int, numbers: SmallInts) -> int:
    for step in range(w.demand.first_step[request], w.demand.first_step[request + 1]):
        genome[at] = numbers[w.state.step_slot[step]]
        at += 1
    for index in range(chain_length(w, request) + 1):
        arcs = segment_arcs(w, request, index)
        genome[at] = len(arcs)
        for hop in range(len(arcs)):
            genome[at + 1 + hop] = arcs[hop]
        at += 1 + len(arcs)
    return at


@entry
def write(w: Workspace, genome: SmallInts, numbers: SmallInts) -> int:
    """Settle the totals, write the placement and return its length. `numbers` is scratch space."""
    settle(w)
    count = 0
    for vnf in range(len(w.fleet.takes)):
        for slot in listed(w.state.running, vnf):
            numbers[slot] = count
            genome[1 + 2 * count], genome[2 + 2 * count] = vnf, w.state.slot_server[slot]
            count += 1
    genome[0] = count
    at = 1 + 2 * count
    for request in range(len(w.demand.source)):
        genome[at] = is_listed(w.state.routed, 0, request)
        at = _write_route(w, request, genome, at + 1, numbers) if genome[at] else at + 1
    return at
