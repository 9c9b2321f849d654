"""A change to a placement that can be taken back: the requests it touched, and how they were routed."""

from solvers.chains.kernels.data import NONE
from solvers.chains.kernels.instances import attach, close_slot, open_instance, open_slot, server_of
from solvers.chains.kernels.roster import is_listed
from solvers.chains.kernels.routes import (
    admit,
    chain_length,
    first_segment,
    load_segments,
    remove,
    segment_start,
)
from solvers.chains.kernels.state import Workspace
from solvers.compiled import SmallInts, inline, kernel, view


@view
def touched(w: Workspace) -> SmallInts:
    return w.journal.requests[: w.journal.size]


@inline
def is_touched(w: Workspace, request: int) -> bool:
    return bool(w.journal.touched_in[request] == w.journal.change)


@kernel
def begin_change(w: Workspace) -> None:
    journal = w.journal
    journal.change += 1
    journal.size = journal.gift_count = 0
    for term in range(len(w.state.totals)):
        journal.totals[term] = w.state.totals[term]


@kernel
def lift(w: Workspace, request: int) -> None:
    """Make a request part of the change, and take it out of the placement if it is in."""
    journal, state = w.journal, w.state
    if is_touched(w, request) or w.constraints.frozen[request]:
        return
    journal.touched_in[request] = journal.change
    journal.requests[journal.size] = request
    journal.size += 1
    journal.was_routed[request] = is_listed(state.routed, 0, request)
    if not journal.was_routed[request]:
        return
    steps, first = chain_length(w, request), first_segment(w, request)
    for step in range(w.demand.first_step[request], w.demand.first_step[request + 1]):
        journal.step_slot[step], journal.step_server[step] = state.step_slot[step], server_of(w, step)
    for segment in range(first, first + steps + 1):
        journal.segment_end[segment] = state.segment_end[segment]
    for at in range(state.first_arc[request], segment_start(w, request, steps + 1)):
        journal.arcs[at] = state.arcs[at]
    remove(w, request)


@kernel
def give(w: Workspace, vnf: int, server: int) -> None:
    """Start an instance that no request has to pay for. One request alone would never find it worthwhile."""
    slot = w.journal.gifts[w.journal.gift_count] = open_instance(w, vnf, server)
    w.journal.gift_count += 1
    w.state.users[slot] += 1


@kernel
def release_gifts(w: Workspace) -> None:
    for slot in w.journal.gifts[: w.journal.gift_count]:
        w.state.users[slot] -= 1
        if w.state.users[slot] == 0:
            close_slot(w, slot)
    w.journal.gift_count = 0


@kernel
def _restore(w: Workspace, request: int) -> None:
    journal, state = w.journal, w.state
    steps, first = chain_length(w, request), first_segment(w, request)
    for step in range(w.demand.first_step[request], w.demand.first_step[request + 1]):
        if state.slot_server[journal.step_slot[step]] == NONE:
            open_slot(w, journal.step_slot[step], journal.step_server[step])
        attach(w, step, journal.step_slot[step])
    for segment in range(first, first + steps + 1):
        state.segment_end[segment] = journal.segment_end[segment]
    for at in range(state.first_arc[request], segment_start(w, request, steps + 1)):
        state.arcs[at] = journal.arcs[at]
    load_segments(w, request, steps + 1, 1)
    admit(w, request)


@kernel
def undo_change(w: Workspace) -> None:
    release_gifts(w)
    for request in touched(w):
        if is_listed(w.state.routed, 0, request):
            remove(w, request)
    for request in touched(w):
        if w.journal.was_routed[request]:
            _restore(w, request)
    for term in range(len(w.state.totals)):
        w.state.totals[term] = w.journal.totals[term]
