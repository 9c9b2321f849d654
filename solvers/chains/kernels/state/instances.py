"""Starting and stopping instances, and putting steps on them."""

from math import inf

from solvers.chains.kernels.data.events import charge
from solvers.chains.kernels.data.indexed_set import is_member, members_of, non_members, set_member
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.compiled import Floats, inline, kernel


@inline
def fits(need: Floats, residual: Floats) -> bool:
    enough = True
    for dimension in range(len(need)):
        enough &= need[dimension] <= residual[dimension]
    return enough


@inline
def has_free_slot(w: Workspace, vnf: int) -> bool:
    return bool(w.state.running.count[vnf] < w.policy.max_instances[vnf])


@inline
def can_open(w: Workspace, vnf: int, server: int) -> bool:
    return has_free_slot(w, vnf) and is_member(w.state.vacant, vnf, vnf * len(w.supply.node) + server)


@inline
def leftover(w: Workspace, step: int, slot: int) -> float:
    """The share of an instance that would stay unused with the step on it, summed over dimensions."""
    vnf = w.demand.step_type[step]
    share = 0.0
    for dimension in range(w.state.residual.shape[1]):
        left = w.state.residual[slot, dimension] - w.demand.need[step, dimension]
        share += left * w.supply.inverse_capacity[vnf, dimension]
    return share


@inline
def accepts(w: Workspace, step: int, slot: int) -> bool:
    """Whether a running instance can take a step, given where the request's earlier steps are."""
    if not fits(w.demand.need[step], w.state.residual[slot]):
        return False
    if not w.constraints.share_instances:
        user = w.state.first_user[slot]
        if user != NONE and w.demand.step_request[user] != w.demand.step_request[step]:
            return False
    if w.demand.distinct_instances:
        for earlier in range(w.demand.first_step[w.demand.step_request[step]], step):
            if w.state.step_slot[earlier] == slot:
                return False
    return True


@kernel
def tightest_slot(w: Workspace, step: int, server: int) -> int:
    best = NONE
    least = inf
    for slot in members_of(w.state.unsaturated, w.demand.step_type[step]):
        if w.state.slot_server[slot] == server and accepts(w, step, slot) and leftover(w, step, slot) < least:
            best = slot
            least = leftover(w, step, slot)
    return best


@kernel
def refresh_vacancies(w: Workspace, server: int) -> None:
    supply = w.supply
    for vnf in range(len(supply.takes)):
        vacant = supply.allows[vnf, server] and fits(supply.takes[vnf], w.state.free[server])
        set_member(w.state.vacant, vnf, vnf * len(supply.node) + server, vacant)


@inline
def charge_instance(w: Workspace, vnf: int, server: int, sign: float, totals: Floats) -> None:
    charge(w.events.instance_started, vnf, sign, totals)
    resources = w.supply.takes.shape[1]
    for resource in range(resources):
        taken = sign * w.supply.takes[vnf, resource]
        charge(w.events.resource_taken, server * resources + resource, taken, totals)


@inline
def _count_server(w: Workspace, server: int, change: int) -> None:
    node = w.supply.node[server]
    active = w.state.site_servers[node] = w.state.site_servers[node] + change
    charge(w.events.server_used, server, change, w.state.totals)
    if active == 0 or active == change:
        charge(w.events.site_opened, node, change, w.state.totals)


@kernel
def _count_instance(w: Workspace, vnf: int, server: int, change: int) -> None:
    state = w.state
    supply = w.supply
    was_active = state.hosted[server] > 0
    state.hosted[server] += change
    charge_instance(w, vnf, server, change, state.totals)
    if was_active != (state.hosted[server] > 0):
        _count_server(w, server, change)
    for resource in range(supply.takes.shape[1]):
        left = state.free[server, resource] - change * supply.takes[vnf, resource]
        state.free[server, resource] = left if state.hosted[server] else supply.offers[server, resource]
    refresh_vacancies(w, server)


@kernel
def open_slot(w: Workspace, slot: int, server: int) -> None:
    state = w.state
    vnf = w.supply.slot_type[slot]
    state.slot_server[slot] = server
    for dimension in range(state.residual.shape[1]):
        state.residual[slot, dimension] = w.supply.capacity[vnf, dimension]
    set_member(state.running, vnf, slot, True)
    set_member(state.unsaturated, vnf, slot, True)
    _count_instance(w, vnf, server, 1)


@inline
def open_instance(w: Workspace, vnf: int, server: int) -> int:
    slot = int(non_members(w.state.running, vnf)[0])
    open_slot(w, slot, server)
    return slot


@kernel
def close_slot(w: Workspace, slot: int) -> None:
    state = w.state
    vnf = w.supply.slot_type[slot]
    set_member(state.running, vnf, slot, False)
    set_member(state.unsaturated, vnf, slot, False)
    _count_instance(w, vnf, state.slot_server[slot], -1)
    state.slot_server[slot] = NONE


@inline
def _use(w: Workspace, step: int, slot: int, change: int) -> None:
    state = w.state
    vnf = w.demand.step_type[step]
    state.users[slot] += change
    for dimension in range(state.residual.shape[1]):
        state.residual[slot, dimension] -= change * w.demand.need[step, dimension]
    set_member(state.unsaturated, vnf, slot, fits(w.supply.least_need[vnf], state.residual[slot]))


@kernel
def attach(w: Workspace, step: int, slot: int) -> None:
    state = w.state
    state.step_slot[step] = slot
    state.next_user[step] = state.first_user[slot]
    state.previous_user[step] = NONE
    if state.first_user[slot] != NONE:
        state.previous_user[state.first_user[slot]] = step
    state.first_user[slot] = step
    _use(w, step, slot, 1)


@kernel
def detach(w: Workspace, step: int) -> None:
    """Take a step off its instance, which stops if that was its last user."""
    state = w.state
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
    _use(w, step, slot, -1)
    if w.state.users[slot] == 0:
        close_slot(w, slot)


@inline
def server_of(w: Workspace, step: int) -> int:
    return int(w.state.slot_server[w.state.step_slot[step]])
