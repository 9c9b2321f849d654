"""The exchange move: closes one instance and opens another, after estimating the gain for all instances at once.

Each step caches the cost of its path through its own and its second-best instance, as in FasterPAM (Schubert and
Rousseeuw, "Fast and eager k-medoids clustering"). The estimate ignores capacities, so the move may still be undone.
"""

from math import inf

from solvers.chains.kernels.data.indexed_set import is_member, members_of
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.candidates import activation_cost
from solvers.chains.kernels.moves.removal import empty_instance
from solvers.chains.kernels.moves.selection import any_instance
from solvers.chains.kernels.paths.tables import paths_from
from solvers.chains.kernels.state.instances import can_open, has_free_slot
from solvers.chains.kernels.state.random import below
from solvers.chains.kernels.state.routes import waypoint
from solvers.chains.kernels.state.undo import start_empty, unassign
from solvers.compiled import Floats, SmallInts, inline, kernel, view

_CANDIDATES = 24  # servers looked at in one move
_STEPS_PER_WORK = 1000
_LEAST_GAIN = 1e-6  # as a share of what the paths cost now; a smaller gain is a tie


@kernel
def clear_exchange_cache(workspace: Workspace) -> None:
    cache = workspace.exchanges
    for step in range(len(cache.noted_in)):
        cache.noted_in[step] = NONE
    for slot in range(len(cache.seen_on)):
        cache.seen_on[slot] = NONE


@view
def _steps_of(workspace: Workspace, vnf: int) -> SmallInts:
    cache = workspace.exchanges
    return cache.steps[cache.first_of_type[vnf] : cache.first_of_type[vnf + 1]]


@inline
def _cost_by(workspace: Workspace, step: int, costs: Floats) -> float:
    """Returns the path cost from a step's predecessor to its successor via a node. `costs` are from that node."""
    return float(costs[workspace.exchanges.before[step]] + costs[workspace.exchanges.after[step]])


@kernel
def _cache_step_costs(workspace: Workspace, step: int) -> None:
    cache = workspace.exchanges
    state = workspace.state
    request = workspace.demand.step_request[step]
    index = step - workspace.demand.first_step[request]
    cache.noted_in[step] = workspace.undo.change
    cache.before[step] = waypoint(workspace, request, index)
    cache.after[step] = waypoint(workspace, request, index + 2)
    there = workspace.path_cache.typical_cost[paths_from(workspace, cache.before[step], False)]
    onward = workspace.path_cache.typical_cost[paths_from(workspace, cache.after[step], False)]
    cache.next_cost[step] = inf
    cache.next_slot[step] = NONE
    for slot in members_of(state.running, workspace.demand.step_type[step]):
        node = workspace.supply.node[state.slot_server[slot]]
        if slot == state.step_slot[step]:
            cache.cost[step] = there[node] + onward[node]
        elif there[node] + onward[node] < cache.next_cost[step]:
            cache.next_cost[step] = there[node] + onward[node]
            cache.next_slot[step] = slot


@kernel
def _refresh_cache(workspace: Workspace, vnf: int) -> int:
    """Updates the cached path costs for the steps of one VNF type. Returns how many costs it looked up."""
    cache = workspace.exchanges
    state = workspace.state
    looked_up = noted = 0
    for step in _steps_of(workspace, vnf):
        slot = cache.next_slot[step]
        is_stale = cache.noted_in[step] <= workspace.undo.touched_in[workspace.demand.step_request[step]]
        if state.step_slot[step] != NONE and (
            is_stale or (slot != NONE and cache.seen_on[slot] != state.slot_server[slot])
        ):
            _cache_step_costs(workspace, step)
            looked_up += state.running.count[vnf]
        else:
            noted += state.step_slot[step] != NONE
    for slot in range(workspace.supply.first_slot[vnf], workspace.supply.first_slot[vnf + 1]):
        server = state.slot_server[slot]
        if noted and server != NONE and cache.seen_on[slot] != server:
            costs = workspace.path_cache.typical_cost[
                paths_from(workspace, workspace.supply.node[server], False)
            ]
            for step in _steps_of(workspace, vnf):
                is_elsewhere = state.step_slot[step] != NONE and state.step_slot[step] != slot
                if is_elsewhere and _cost_by(workspace, step, costs) < cache.next_cost[step]:
                    cache.next_cost[step] = _cost_by(workspace, step, costs)
                    cache.next_slot[step] = slot
            looked_up += noted
        cache.seen_on[slot] = server
    return looked_up


@inline
def _saved_by_closing(workspace: Workspace, vnf: int, slot: int) -> float:
    costs = workspace.costs
    server = workspace.state.slot_server[slot]
    node = workspace.supply.node[server]
    saved = costs.of_instance[vnf, server]
    if workspace.state.hosted[server] == 1:
        saved += costs.of_server[server] + costs.of_site[node] * (workspace.state.site_servers[node] == 1)
    return float(saved)


@kernel
def _try_server(workspace: Workspace, vnf: int, server: int) -> bool:
    """Opens an instance on a server, and may close another, if the estimate shows a gain. Returns whether it did."""
    cache = workspace.exchanges
    state = workspace.state
    costs = workspace.path_cache.typical_cost[paths_from(workspace, workspace.supply.node[server], False)]
    for slot in members_of(state.running, vnf):
        cache.gain[slot] = _saved_by_closing(workspace, vnf, slot)
    gain = -workspace.costs.of_instance[vnf, server] - activation_cost(workspace, server, NONE)
    for step in _steps_of(workspace, vnf):
        if state.step_slot[step] != NONE:
            cost = _cost_by(workspace, step, costs)
            gain += max(0.0, cache.cost[step] - cost)
            gain -= _LEAST_GAIN * cache.cost[step]
            cache.gain[state.step_slot[step]] -= max(0.0, min(cost, cache.next_cost[step]) - cache.cost[step])
    closed = NONE
    best = 0.0 if has_free_slot(workspace, vnf) else -inf
    for slot in members_of(state.running, vnf):
        if cache.gain[slot] > best and state.slot_server[slot] != server:
            closed = slot
            best = cache.gain[slot]
    if not gain + best > 0:
        return False
    if closed != NONE:
        workspace.policy.closed_type = vnf
        workspace.policy.closed_server = state.slot_server[closed]
        empty_instance(workspace, closed)
    if can_open(workspace, vnf, server):
        start_empty(workspace, vnf, server)
    for step in _steps_of(workspace, vnf):
        if state.step_slot[step] != NONE and _cost_by(workspace, step, costs) < cache.cost[step]:
            unassign(workspace, workspace.demand.step_request[step])
    return True


@kernel
def exchange(workspace: Workspace) -> None:
    """Looks for a server where a new instance of a random type would lower the cost. Skips ruled-out servers."""
    slot = any_instance(workspace)
    if slot == NONE or len(_steps_of(workspace, workspace.supply.slot_type[slot])) == 0:
        return
    vnf = workspace.supply.slot_type[slot]
    servers = len(workspace.supply.node)
    looked_up = _refresh_cache(workspace, vnf)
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
