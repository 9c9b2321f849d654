"""Starts and stops instances, and attaches steps to them."""

from math import inf

from solvers.chains.kernels.data.events import charge
from solvers.chains.kernels.data.indexed_set import is_member, members_of, non_members, set_member
from solvers.chains.kernels.data.problem import NONE, UNLIMITED
from solvers.chains.kernels.data.workspace import ANY_SLOT, Workspace
from solvers.chains.kernels.state.random import below, happens
from solvers.compiled import Floats, inline, kernel

_ANY_CELL = 0.2


@inline
def fits(need: Floats, residual: Floats) -> bool:
    enough = True
    for dimension in range(len(need)):
        enough &= need[dimension] <= residual[dimension]
    return enough


@inline
def is_function(workspace: Workspace, step: int) -> bool:
    return bool(step >= workspace.demand.first_step[workspace.services.first])


@inline
def counts_reassignments(workspace: Workspace) -> bool:
    return len(workspace.events.step_reassigned.terms) > 0


@inline
def is_reassigned(workspace: Workspace, step: int, slot: int) -> bool:
    """Returns whether a slot is on a step's previous server, but is not the step's previous instance."""
    origins, state = workspace.origins, workspace.state
    is_own = origins.slot[step] == slot or origins.slot[step] == ANY_SLOT
    is_same = is_own and origins.cell[step] == state.slot_cell[slot]
    return bool(workspace.constraints.home[step] == state.slot_server[slot] and not is_same)


@inline
def has_free_slot(workspace: Workspace, vnf: int) -> bool:
    return bool(workspace.state.running.count[vnf] < workspace.policy.max_instances[vnf])


@inline
def can_open(workspace: Workspace, vnf: int, server: int) -> bool:
    vacancy = vnf * len(workspace.supply.node) + server
    return has_free_slot(workspace, vnf) and is_member(workspace.state.vacant, vnf, vacancy)


@inline
def leftover(workspace: Workspace, step: int, slot: int) -> float:
    """Returns the share of an instance that would stay unused with the step on it, summed over all dimensions."""
    vnf = workspace.demand.step_type[step]
    share = 0.0
    for dimension in range(workspace.state.residual.shape[1]):
        left = workspace.state.residual[slot, dimension] - workspace.demand.need[step, dimension]
        share += left * workspace.supply.inverse_capacity[vnf, dimension]
    return share


@inline
def _owner_of(workspace: Workspace, step: int) -> int:
    return int(workspace.demand.owner[workspace.demand.step_request[step]])


@kernel
def _keeps_rules(workspace: Workspace, step: int, slot: int) -> bool:
    if not workspace.constraints.share_instances:
        user = workspace.state.first_user[slot]
        if user != NONE and _owner_of(workspace, user) != _owner_of(workspace, step):
            return False
    if workspace.demand.distinct_instances:
        for earlier in range(workspace.demand.first_step[workspace.demand.step_request[step]], step):
            if workspace.state.step_slot[earlier] == slot:
                return False
    return True


@inline
def accepts(workspace: Workspace, step: int, slot: int) -> bool:
    """Returns whether a running instance can take a step, given where the request's earlier steps are."""
    if not fits(workspace.demand.need[step], workspace.state.residual[slot]):
        return False
    has_rules = workspace.demand.distinct_instances or not workspace.constraints.share_instances
    return not has_rules or _keeps_rules(workspace, step, slot)


@kernel
def tightest_slot(workspace: Workspace, step: int, server: int) -> int:
    state = workspace.state
    best = NONE
    least = inf
    for slot in members_of(state.unsaturated, workspace.demand.step_type[step]):
        if (
            state.slot_server[slot] == server
            and accepts(workspace, step, slot)
            and leftover(workspace, step, slot) < least
        ):
            best = slot
            least = leftover(workspace, step, slot)
    return best


@inline
def needs_cell(workspace: Workspace, vnf: int, server: int) -> bool:
    cells = workspace.cells
    return bool(cells.binds[vnf] and cells.first[server + 1] > cells.first[server])


@kernel
def _tightest_cell(workspace: Workspace, vnf: int, server: int) -> int:
    """Returns the cell of a server that an instance would fill best, or NONE if it fits none."""
    takes, free = workspace.cells.takes[vnf], workspace.state.cell_free
    best = NONE
    least = inf
    for cell in range(workspace.cells.first[server], workspace.cells.first[server + 1]):
        room = 0.0
        for resource in range(len(takes)):
            is_limited = takes[resource] > 0 and free[cell, resource] < UNLIMITED / 2
            room += free[cell, resource] / takes[resource] if is_limited else 0.0
        if room < least and fits(takes, free[cell]):
            best, least = cell, room
    return best


@kernel
def _choose_cell(workspace: Workspace, vnf: int, server: int, wanted: int) -> int:
    """Returns the `wanted` cell if it is the server's and has room, and otherwise the one that fits best.

    A move sometimes takes a random cell, as the best fit for one instance may leave no room for the next.
    """
    first, end = workspace.cells.first[server], workspace.cells.first[server + 1]
    if wanted == NONE and not workspace.policy.thorough and happens(workspace, _ANY_CELL):
        wanted = first + below(workspace, end - first)
    if first <= wanted < end and fits(workspace.cells.takes[vnf], workspace.state.cell_free[wanted]):
        return wanted
    return _tightest_cell(workspace, vnf, server)


@kernel
def refresh_vacancies(workspace: Workspace, server: int) -> None:
    supply = workspace.supply
    for vnf in range(len(supply.takes)):
        vacant = supply.allows[vnf, server] and fits(supply.takes[vnf], workspace.state.free[server])
        if vacant and needs_cell(workspace, vnf, server):
            vacant = _tightest_cell(workspace, vnf, server) != NONE
        set_member(workspace.state.vacant, vnf, vnf * len(supply.node) + server, vacant)


@inline
def charge_instance(workspace: Workspace, vnf: int, server: int, sign: float, totals: Floats) -> None:
    charge(workspace.events.instance_started, vnf, sign, totals)
    charge(workspace.events.instance_hosted, vnf * len(workspace.supply.node) + server, sign, totals)
    resources = workspace.supply.takes.shape[1]
    for resource in range(resources):
        taken = sign * workspace.supply.takes[vnf, resource]
        charge(workspace.events.resource_taken, server * resources + resource, taken, totals)


@inline
def _count_server(workspace: Workspace, server: int, change: int) -> None:
    node = workspace.supply.node[server]
    active = workspace.state.site_servers[node] = workspace.state.site_servers[node] + change
    charge(workspace.events.server_used, server, change, workspace.state.totals)
    if active == 0 or active == change:
        charge(workspace.events.site_opened, node, change, workspace.state.totals)


@kernel
def _count_instance(workspace: Workspace, slot: int, change: int) -> None:
    state = workspace.state
    supply = workspace.supply
    vnf, server, cell = supply.slot_type[slot], state.slot_server[slot], state.slot_cell[slot]
    for resource in range(0 if cell == NONE else state.cell_free.shape[1]):
        left = state.cell_free[cell, resource] - change * workspace.cells.takes[vnf, resource]
        state.cell_free[cell, resource] = max(
            left, 0.0
        )  # rounding must not keep out an instance that takes none
    was_active = state.hosted[server] > 0
    state.hosted[server] += change
    charge_instance(workspace, vnf, server, change, state.totals)
    if was_active != (state.hosted[server] > 0):
        _count_server(workspace, server, change)
    for resource in range(supply.takes.shape[1]):
        left = state.free[server, resource] - change * supply.takes[vnf, resource]
        state.free[server, resource] = left if state.hosted[server] else supply.offers[server, resource]
    refresh_vacancies(workspace, server)


@kernel
def open_slot(workspace: Workspace, slot: int, server: int, cell: int) -> None:
    state = workspace.state
    vnf = workspace.supply.slot_type[slot]
    state.slot_server[slot] = server
    state.slot_cell[slot] = cell
    for dimension in range(state.residual.shape[1]):
        state.residual[slot, dimension] = workspace.supply.capacity[vnf, dimension]
    set_member(state.running, vnf, slot, True)
    set_member(state.unsaturated, vnf, slot, True)
    _count_instance(workspace, slot, 1)


@inline
def unused_slot(workspace: Workspace, vnf: int) -> int:
    return int(non_members(workspace.state.running, vnf)[0])


@kernel
def _unclaimed_slot(workspace: Workspace, vnf: int) -> int:
    """Returns an unused slot, if possible one that stands for no previous instance."""
    for slot in non_members(workspace.state.running, vnf):
        if not workspace.origins.is_claimed[slot]:
            return int(slot)
    return unused_slot(workspace, vnf)


@inline
def open_instance(workspace: Workspace, vnf: int, server: int, wanted_cell: int) -> int:
    """Starts an instance where `can_open` allows it, and returns its slot.

    `wanted_cell` is the NUMA cell to use if it has room, or NONE for no preference.
    """
    slot = _unclaimed_slot(workspace, vnf) if counts_reassignments(workspace) else unused_slot(workspace, vnf)
    cell = _choose_cell(workspace, vnf, server, wanted_cell) if needs_cell(workspace, vnf, server) else NONE
    open_slot(workspace, slot, server, cell)
    return slot


@kernel
def close_slot(workspace: Workspace, slot: int) -> None:
    state = workspace.state
    vnf = workspace.supply.slot_type[slot]
    set_member(state.running, vnf, slot, False)
    set_member(state.unsaturated, vnf, slot, False)
    _count_instance(workspace, slot, -1)
    state.slot_server[slot] = NONE


@inline
def _use(workspace: Workspace, step: int, slot: int, change: int) -> None:
    state = workspace.state
    vnf = workspace.demand.step_type[step]
    state.users[slot] += change
    if counts_reassignments(workspace) and is_reassigned(workspace, step, slot):
        charge(workspace.events.step_reassigned, 0, change, state.totals)
    state.card_free[state.slot_server[slot]] -= change * workspace.demand.need[step, 0]
    for dimension in range(state.residual.shape[1]):
        state.residual[slot, dimension] -= change * workspace.demand.need[step, dimension]
    if is_function(workspace, step):  # a service's function shares with no step, not even one of 0 Mbps
        state.residual[slot, 0] = -1.0 if change > 0 else workspace.supply.capacity[vnf, 0]
    set_member(state.unsaturated, vnf, slot, fits(workspace.supply.least_need[vnf], state.residual[slot]))


@kernel
def attach(workspace: Workspace, step: int, slot: int) -> None:
    state = workspace.state
    state.step_slot[step] = slot
    state.next_user[step] = state.first_user[slot]
    state.previous_user[step] = NONE
    if state.first_user[slot] != NONE:
        state.previous_user[state.first_user[slot]] = step
    state.first_user[slot] = step
    _use(workspace, step, slot, 1)


@kernel
def detach(workspace: Workspace, step: int) -> None:
    """Takes a step off its instance, and stops the instance if the step was its last user."""
    state = workspace.state
    slot = state.step_slot[step]
    before = state.previous_user[step]
    after = state.next_user[step]
    state.step_slot[step] = NONE
    if before == NONE:
        state.first_user[slot] = after
    else:
        state.next_user[before] = after
    if after != NONE:
        state.previous_user[after] = before
    _use(workspace, step, slot, -1)
    if workspace.state.users[slot] == 0:
        close_slot(workspace, slot)


@inline
def server_of(workspace: Workspace, step: int) -> int:
    return int(workspace.state.slot_server[workspace.state.step_slot[step]])
