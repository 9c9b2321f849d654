"""Returns steps to the instances that ran them in the previous placement, so that they keep their sessions."""

from solvers.chains.kernels.data.events import weighted_cost
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.state.instances import (
    accepts,
    attach,
    can_open,
    close_slot,
    detach,
    fits,
    is_reassigned,
    open_slot,
)
from solvers.chains.kernels.state.random import happens
from solvers.chains.kernels.state.totals import recompute_totals
from solvers.compiled import Floats, entry, inline, kernel

_REASSIGN_ANYWAY = (
    0.2  # the probability that a move tries another instance, which may let the step's own stop
)


@kernel
def _can_restart(workspace: Workspace, step: int) -> bool:
    """Returns whether the slot of a step's previous instance is unused, and the instance would fit where it ran."""
    origins, vnf = workspace.origins, workspace.demand.step_type[step]
    if workspace.state.slot_server[origins.slot[step]] != NONE:
        return False
    cell = origins.cell[step]
    fits_cell = cell == NONE or fits(workspace.cells.takes[vnf], workspace.state.cell_free[cell])
    fits_instance = fits(workspace.demand.need[step], workspace.supply.capacity[vnf])
    return fits_cell and fits_instance and can_open(workspace, vnf, workspace.constraints.home[step])


@inline
def _restart(workspace: Workspace, step: int) -> None:
    origins = workspace.origins
    open_slot(workspace, origins.slot[step], workspace.constraints.home[step], origins.cell[step])


@inline
def _is_in_place(workspace: Workspace, step: int) -> bool:
    """Returns whether the slot of a step's previous instance runs on the same server and in the same cell."""
    own = workspace.origins.slot[step]
    is_home = workspace.state.slot_server[own] == workspace.constraints.home[step]
    return bool(is_home and not is_reassigned(workspace, step, own))


@kernel
def preferred_slot(workspace: Workspace, step: int, server: int, other: int) -> int:
    """Returns the slot of a step's previous instance if that is the better choice on a server, and else `other`.

    `other` is a running instance with room, or NONE. The previous instance is started again if it has been stopped.
    """
    own = workspace.origins.slot[step]
    if own < 0 or server != workspace.constraints.home[step]:
        return other
    if other != NONE and not workspace.policy.thorough and happens(workspace, _REASSIGN_ANYWAY):
        return other
    if _is_in_place(workspace, step):
        return int(own) if accepts(workspace, step, own) else other
    saved = weighted_cost(workspace.events.step_reassigned, 0, workspace.costs.weights)
    may_pay = saved >= workspace.costs.of_instance[workspace.demand.step_type[step], server]
    if (other == NONE or may_pay or len(workspace.limits.terms) > 0) and _can_restart(workspace, step):
        _restart(workspace, step)
        return int(own)
    return other


@kernel
def _takes(workspace: Workspace, step: int, slot: int) -> bool:
    """Returns whether an instance can take a step whose request's later steps are attached too."""
    demand = workspace.demand
    for later in range(step + 1, demand.first_step[demand.step_request[step] + 1]):
        if demand.distinct_instances and workspace.state.step_slot[later] == slot:
            return False
    return accepts(workspace, step, slot)


@kernel
def _make_room(workspace: Workspace, step: int, vacated: int) -> int:
    """Moves one other step from a detached step's own instance to the slot that it has `vacated`, if both then fit.

    Returns the other step, or NONE.
    """
    state, own = workspace.state, workspace.origins.slot[step]
    other = state.first_user[own]
    while other != NONE:
        following = state.next_user[other]
        if workspace.origins.slot[other] != own:
            detach(workspace, other)
            fit = _takes(workspace, step, own) and _takes(workspace, other, vacated)
            attach(workspace, other, vacated if fit else own)
            if fit:
                return int(other)
        other = following
    return NONE


@kernel
def _give_back(workspace: Workspace, step: int, least: Floats, most: Floats) -> bool:
    state = workspace.state
    own, slot = workspace.origins.slot[step], state.step_slot[step]
    if _can_restart(workspace, step):
        _restart(workspace, step)
    if not _is_in_place(workspace, step):
        return False
    server, cell = state.slot_server[slot], state.slot_cell[slot]
    # An extra user keeps each of the two instances running while steps change places.
    state.users[own] += 1
    state.users[slot] += 1
    detach(workspace, step)
    other = NONE if _takes(workspace, step, own) else _make_room(workspace, step, slot)
    is_kept = _takes(workspace, step, own)
    attach(workspace, step, own if is_kept else slot)
    state.users[slot] -= 1
    if state.users[slot] == 0:
        close_slot(workspace, slot)
    for term in range(len(state.totals)):
        is_kept &= least[term] <= state.totals[term] <= most[term]
    if not is_kept:
        if state.slot_server[slot] == NONE:
            open_slot(workspace, slot, server, cell)
        state.users[slot] += 1
        detach(workspace, step)
        if other != NONE:
            detach(workspace, other)
            attach(workspace, other, own)
        attach(workspace, step, slot)
        state.users[slot] -= 1
    state.users[own] -= 1
    if state.users[own] == 0:
        close_slot(workspace, own)
    return is_kept


@entry
def return_to_instances(workspace: Workspace, least: Floats, most: Floats) -> int:
    """Gives each step that is on its previous server its previous instance, if every term stays within these bounds.

    Returns how many steps have changed their instance.
    """
    returned, before = 0, -1
    while returned > before:
        before = returned
        for step in range(len(workspace.state.step_slot)):
            slot = workspace.state.step_slot[step]
            if slot != NONE and workspace.origins.slot[step] >= 0 and is_reassigned(workspace, step, slot):
                returned += _give_back(workspace, step, least, most)
    return returned


@entry
def recount(workspace: Workspace) -> None:
    """Recomputes the objective values after the origins have changed."""
    recompute_totals(workspace)
