"""Copying a placement into and out of a workspace, as the integers that `solutions.encoding` describes."""

from solvers.chains.kernels.data.indexed_set import clear_set, members_of
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.state.instances import attach, open_instance, refresh_vacancies
from solvers.chains.kernels.state.routes import (
    admit,
    chain_length,
    first_segment,
    is_routed,
    load_segment,
    segment_arcs,
    segment_start,
)
from solvers.chains.kernels.state.totals import recompute_totals
from solvers.compiled import SmallInts, entry, kernel


@entry
def clear(w: Workspace) -> None:
    state = w.state
    for indexed in (state.routed, state.running, state.unsaturated, state.vacant):
        clear_set(indexed)
    for step in range(len(state.step_slot)):
        state.step_slot[step] = NONE
    for slot in range(len(state.users)):
        state.users[slot] = 0
        state.slot_server[slot] = NONE
        state.first_user[slot] = NONE
    for server in range(len(state.hosted)):
        state.hosted[server] = state.site_servers[w.supply.node[server]] = 0
        for resource in range(state.free.shape[1]):
            state.free[server, resource] = w.supply.offers[server, resource]
        refresh_vacancies(w, server)
    recompute_totals(w)


@kernel
def _read_route(w: Workspace, request: int, encoded: SmallInts, at: int, slots: SmallInts) -> int:
    for step in range(w.demand.first_step[request], w.demand.first_step[request + 1]):
        attach(w, step, slots[encoded[at]])
        at += 1
    for index in range(chain_length(w, request) + 1):
        start = segment_start(w, request, index)
        hops = encoded[at]
        for hop in range(hops):
            w.state.arcs[start + hop] = encoded[at + 1 + hop]
        at += 1 + hops
        w.state.segment_end[first_segment(w, request) + index] = start + hops
        load_segment(w, request, index, 1)
    admit(w, request)
    return at


@entry
def read(w: Workspace, encoded: SmallInts, slots: SmallInts) -> None:
    """Replace the placement. `slots` is scratch space, an element for each slot."""
    clear(w)
    for instance in range(encoded[0]):
        slots[instance] = open_instance(w, encoded[1 + 2 * instance], encoded[2 + 2 * instance])
    at = 1 + 2 * encoded[0]
    for request in range(len(w.demand.source)):
        at += 1
        if encoded[at - 1]:
            at = _read_route(w, request, encoded, at, slots)


@kernel
def _write_route(w: Workspace, request: int, encoded: SmallInts, at: int, numbers: SmallInts) -> int:
    for step in range(w.demand.first_step[request], w.demand.first_step[request + 1]):
        encoded[at] = numbers[w.state.step_slot[step]]
        at += 1
    for index in range(chain_length(w, request) + 1):
        arcs = segment_arcs(w, request, index)
        encoded[at] = len(arcs)
        for hop in range(len(arcs)):
            encoded[at + 1 + hop] = arcs[hop]
        at += 1 + len(arcs)
    return at


@entry
def write(w: Workspace, encoded: SmallInts, numbers: SmallInts) -> int:
    """Settle the totals, write the placement and return its length. `numbers` is scratch space."""
    recompute_totals(w)
    count = 0
    for vnf in range(len(w.supply.takes)):
        for slot in members_of(w.state.running, vnf):
            numbers[slot] = count
            encoded[1 + 2 * count] = vnf
            encoded[2 + 2 * count] = w.state.slot_server[slot]
            count += 1
    encoded[0] = count
    at = 1 + 2 * count
    for request in range(len(w.demand.source)):
        encoded[at] = is_routed(w, request)
        at = _write_route(w, request, encoded, at + 1, numbers) if encoded[at] else at + 1
    return at
