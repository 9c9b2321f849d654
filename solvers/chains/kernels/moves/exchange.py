"""Closing one instance and opening another, judged for all instances at once before any request is moved.

Each step remembers what its way costs now, and by the next best instance, as in FasterPAM (Schubert and Rousseeuw,
"Fast and eager k-medoids clustering"). That ignores capacities, so it only proposes; the burst decides.
"""

from math import inf

from solvers.chains.kernels.data.indexed_set import is_member, members_of
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.shortlist import activation_price
from solvers.chains.kernels.moves.picks import any_instance
from solvers.chains.kernels.moves.removal import empty_instance
from solvers.chains.kernels.paths.tables import paths_from
from solvers.chains.kernels.state.instances import can_open, has_free_slot
from solvers.chains.kernels.state.random import below
from solvers.chains.kernels.state.routes import waypoint
from solvers.chains.kernels.state.undo import start_empty, unassign
from solvers.compiled import Floats, SmallInts, inline, kernel, view

_CANDIDATES = 24  # servers looked at in one move
_STEPS_PER_WORK = 1000
_LEAST_GAIN = 1e-6  # of what the ways cost now; less is a matter of ties


@kernel
def forget_ways(workspace: Workspace) -> None:
    memory = workspace.exchanges
    for step in range(len(memory.noted_in)):
        memory.noted_in[step] = NONE
    for slot in range(len(memory.seen_on)):
        memory.seen_on[slot] = NONE


@view
def _steps_of(workspace: Workspace, vnf: int) -> SmallInts:
    memory = workspace.exchanges
    return memory.steps[memory.first_of_type[vnf] : memory.first_of_type[vnf + 1]]


@inline
def _cost_by(workspace: Workspace, step: int, costs: Floats) -> float:
    """Of the way between a step's neighbours, by the node that the `costs` are from."""
    return float(costs[workspace.exchanges.before[step]] + costs[workspace.exchanges.after[step]])


@kernel
def _note_way(workspace: Workspace, step: int) -> None:
    memory = workspace.exchanges
    state = workspace.state
    request = workspace.demand.step_request[step]
    index = step - workspace.demand.first_step[request]
    memory.noted_in[step] = workspace.undo.change
    memory.before[step] = waypoint(workspace, request, index)
    memory.after[step] = waypoint(workspace, request, index + 2)
    there = workspace.path_cache.typical_cost[paths_from(workspace, memory.before[step], False)]
    onward = workspace.path_cache.typical_cost[paths_from(workspace, memory.after[step], False)]
    memory.next_cost[step] = inf
    memory.next_slot[step] = NONE
    for slot in members_of(state.running, workspace.demand.step_type[step]):
        node = workspace.supply.node[state.slot_server[slot]]
        if slot == state.step_slot[step]:
            memory.cost[step] = there[node] + onward[node]
        elif there[node] + onward[node] < memory.next_cost[step]:
            memory.next_cost[step] = there[node] + onward[node]
            memory.next_slot[step] = slot


@kernel
def _catch_up(workspace: Workspace, vnf: int) -> int:
    """Note what has changed since the last exchange of this type. Returns how many costs it looked up."""
    memory = workspace.exchanges
    state = workspace.state
    looked_up = noted = 0
    for step in _steps_of(workspace, vnf):
        slot = memory.next_slot[step]
        is_stale = memory.noted_in[step] <= workspace.undo.touched_in[workspace.demand.step_request[step]]
        if state.step_slot[step] != NONE and (
            is_stale or (slot != NONE and memory.seen_on[slot] != state.slot_server[slot])
        ):
            _note_way(workspace, step)
            looked_up += state.running.count[vnf]
        else:
            noted += state.step_slot[step] != NONE
    for slot in range(workspace.supply.first_slot[vnf], workspace.supply.first_slot[vnf + 1]):
        server = state.slot_server[slot]
        if noted and server != NONE and memory.seen_on[slot] != server:
            costs = workspace.path_cache.typical_cost[
                paths_from(workspace, workspace.supply.node[server], False)
            ]
            for step in _steps_of(workspace, vnf):
                is_elsewhere = state.step_slot[step] != NONE and state.step_slot[step] != slot
                if is_elsewhere and _cost_by(workspace, step, costs) < memory.next_cost[step]:
                    memory.next_cost[step] = _cost_by(workspace, step, costs)
                    memory.next_slot[step] = slot
            looked_up += noted
        memory.seen_on[slot] = server
    return looked_up


@inline
def _saved_by_closing(workspace: Workspace, vnf: int, slot: int) -> float:
    prices = workspace.prices
    server = workspace.state.slot_server[slot]
    node = workspace.supply.node[server]
    saved = prices.of_instance[vnf, server]
    if workspace.state.hosted[server] == 1:
        saved += prices.of_server[server] + prices.of_site[node] * (workspace.state.site_servers[node] == 1)
    return float(saved)


@kernel
def _try_server(workspace: Workspace, vnf: int, server: int) -> bool:
    """If an instance there looks worth its price, or worth closing another for, make that change."""
    memory = workspace.exchanges
    state = workspace.state
    costs = workspace.path_cache.typical_cost[paths_from(workspace, workspace.supply.node[server], False)]
    for slot in members_of(state.running, vnf):
        memory.gain[slot] = _saved_by_closing(workspace, vnf, slot)
    gain = -workspace.prices.of_instance[vnf, server] - activation_price(workspace, server, NONE)
    for step in _steps_of(workspace, vnf):
        if state.step_slot[step] != NONE:
            cost = _cost_by(workspace, step, costs)
            gain += max(0.0, memory.cost[step] - cost)
            gain -= _LEAST_GAIN * memory.cost[step]
            memory.gain[state.step_slot[step]] -= max(
                0.0, min(cost, memory.next_cost[step]) - memory.cost[step]
            )
    closed = NONE
    best = 0.0 if has_free_slot(workspace, vnf) else -inf
    for slot in members_of(state.running, vnf):
        if memory.gain[slot] > best and state.slot_server[slot] != server:
            closed = slot
            best = memory.gain[slot]
    if not gain + best > 0:
        return False
    if closed != NONE:
        workspace.policy.closed_type = vnf
        workspace.policy.closed_server = state.slot_server[closed]
        empty_instance(workspace, closed)
    if can_open(workspace, vnf, server):
        start_empty(workspace, vnf, server)
    for step in _steps_of(workspace, vnf):
        if state.step_slot[step] != NONE and _cost_by(workspace, step, costs) < memory.cost[step]:
            unassign(workspace, workspace.demand.step_request[step])
    return True


@kernel
def exchange(workspace: Workspace) -> None:
    """Try servers for one type in turn, but not those that the prices rule out."""
    slot = any_instance(workspace)
    if slot == NONE or len(_steps_of(workspace, workspace.supply.slot_type[slot])) == 0:
        return
    vnf = workspace.supply.slot_type[slot]
    servers = len(workspace.supply.node)
    looked_up = _catch_up(workspace, vnf)
    first = below(workspace, servers)
    tried = 0
    for offset in range(servers):
        server = (first + offset) % servers
        if workspace.policy.ruled_out[vnf, server] or not is_member(
            workspace.state.vacant, vnf, vnf * servers + server
        ):
            continue
        tried += 1
        if _try_server(workspace, vnf, server) or tried == _CANDIDATES:
            break
    workspace.work += (looked_up + (1 + tried) * len(_steps_of(workspace, vnf))) // _STEPS_PER_WORK
