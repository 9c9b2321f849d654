"""A change to a placement that can be taken back: the requests it touched, and how they were routed."""

from solvers.chains.kernels.data.indexed_set import members_of
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.state.instances import attach, close_slot, open_instance, open_slot, server_of
from solvers.chains.kernels.state.routes import (
    admit,
    chain_length,
    first_segment,
    is_routed,
    load_segments,
    remove,
    segment_start,
)
from solvers.compiled import SmallInts, inline, kernel, view


@view
def touched(w: Workspace) -> SmallInts:
    return w.undo.requests[: w.undo.size]


@inline
def is_touched(w: Workspace, request: int) -> bool:
    return bool(w.undo.touched_in[request] == w.undo.change)


@kernel
def begin_change(w: Workspace) -> None:
    undo = w.undo
    undo.change += 1
    undo.size = undo.held_count = 0
    for term in range(len(w.state.totals)):
        undo.totals[term] = w.state.totals[term]


@kernel
def unassign(w: Workspace, request: int) -> None:
    """Make a request part of the change, and take it out of the placement if it is in."""
    undo = w.undo
    state = w.state
    if is_touched(w, request) or w.constraints.frozen[request]:
        return
    undo.touched_in[request] = undo.change
    undo.requests[undo.size] = request
    undo.size += 1
    undo.was_routed[request] = is_routed(w, request)
    if not undo.was_routed[request]:
        return
    steps = chain_length(w, request)
    first = first_segment(w, request)
    for step in range(w.demand.first_step[request], w.demand.first_step[request + 1]):
        undo.step_slot[step] = state.step_slot[step]
        undo.step_server[step] = server_of(w, step)
    for segment in range(first, first + steps + 1):
        undo.segment_end[segment] = state.segment_end[segment]
    for at in range(state.first_arc[request], segment_start(w, request, steps + 1)):
        undo.arcs[at] = state.arcs[at]
    remove(w, request)


@inline
def _hold(w: Workspace, slot: int) -> None:
    w.undo.held[w.undo.held_count] = slot
    w.undo.held_count += 1
    w.state.users[slot] += 1


@kernel
def hold_instances(w: Workspace) -> None:
    """Keep all instances running until `stop_unused`, so that their requests can come back to them."""
    for vnf in range(len(w.supply.takes)):
        for slot in members_of(w.state.running, vnf):
            _hold(w, slot)


@kernel
def start_empty(w: Workspace, vnf: int, server: int) -> None:
    """Start an instance that no request has to pay for. One request alone would never find it worthwhile."""
    _hold(w, open_instance(w, vnf, server))


@kernel
def stop_unused(w: Workspace) -> None:
    for slot in w.undo.held[: w.undo.held_count]:
        w.state.users[slot] -= 1
        if w.state.users[slot] == 0:
            close_slot(w, slot)
    w.undo.held_count = 0


@kernel
def restore(w: Workspace, request: int) -> None:
    """Put an unassigned request back as it was."""
    undo = w.undo
    state = w.state
    steps = chain_length(w, request)
    first = first_segment(w, request)
    for step in range(w.demand.first_step[request], w.demand.first_step[request + 1]):
        if state.slot_server[undo.step_slot[step]] == NONE:
            open_slot(w, undo.step_slot[step], undo.step_server[step])
        attach(w, step, undo.step_slot[step])
    for segment in range(first, first + steps + 1):
        state.segment_end[segment] = undo.segment_end[segment]
    for at in range(state.first_arc[request], segment_start(w, request, steps + 1)):
        state.arcs[at] = undo.arcs[at]
    load_segments(w, request, steps + 1, 1)
    admit(w, request)


@kernel
def undo_change(w: Workspace) -> None:
    stop_unused(w)
    for request in touched(w):
        if is_routed(w, request):
            remove(w, request)
    for request in touched(w):
        if w.undo.was_routed[request]:
            restore(w, request)
    for term in range(len(w.state.totals)):
        w.state.totals[term] = w.undo.totals[term]
