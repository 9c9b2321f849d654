"""The servers worth considering for a step: those with room that lie nearest to the request's way."""

from math import inf

from solvers.chains.kernels.data.indexed_set import members_of
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import ANY_TYPE, WHOLE_SITE, StageGraph, Workspace
from solvers.chains.kernels.paths.tables import DELAY, FIXED, PER_MBPS, least_delay, paths_from
from solvers.chains.kernels.state.constraints import is_permitted, migration_price
from solvers.chains.kernels.state.instances import accepts, fits, has_free_slot, leftover
from solvers.chains.kernels.state.limits import affords_instance, begin_insertion, has_limits
from solvers.compiled import Floats, inline, kernel


@inline
def ban_bit(row: int) -> int:
    return 1 << (row % 63)


@inline
def _is_closed(workspace: Workspace, vnf: int, server: int) -> bool:
    policy = workspace.policy
    if policy.closed_server != NONE and policy.closed_type == WHOLE_SITE:
        return bool(workspace.supply.node[server] == workspace.supply.node[policy.closed_server])
    return server == policy.closed_server and (policy.closed_type == ANY_TYPE or policy.closed_type == vnf)


@inline
def may_start(workspace: Workspace, step: int, server: int) -> bool:
    """Whether the move in hand and the limits let a step start an instance on a server."""
    if _is_closed(workspace, workspace.demand.step_type[step], server):
        return False
    return not has_limits(workspace) or affords_instance(workspace, step, server)


@inline
def may_open(workspace: Workspace, step: int, server: int) -> bool:
    """For the step of a chain, which the prices have a say in too."""
    is_ruled_out = workspace.policy.ruled_out[workspace.demand.step_type[step], server]
    return not is_ruled_out and may_start(workspace, step, server)


@inline
def activation_price(workspace: Workspace, server: int, server_before: int) -> float:
    """Of switching on a server and its site, unless they run or the step before has paid for them."""
    state = workspace.state
    supply = workspace.supply
    if server == server_before or state.hosted[server]:
        return 0.0
    node = supply.node[server]
    site_is_paid = state.site_servers[node] or (server_before != NONE and supply.node[server_before] == node)
    price = workspace.prices.of_server[server] + (0.0 if site_is_paid else workspace.prices.of_site[node])
    return float(workspace.policy.opening_share * price)


@inline
def may_use(workspace: Workspace, request: int, row: int, server: int) -> bool:
    """Whether a server is permitted, not banned, and near enough for the delay budget."""
    fastest = workspace.fastest
    node = workspace.supply.node[server]
    there = fastest.least_delay[fastest.row[workspace.demand.source[request]], node]
    onward = fastest.least_delay[fastest.row[workspace.demand.target[request]], node]
    if there + onward > workspace.stages.budget or workspace.stages.bans[server] & ban_bit(row):
        return False
    return is_permitted(workspace, workspace.demand.first_step[request] + row - 1, server)


@inline
def _cost_in_time(workspace: Workspace, end: int, node: int, other_end: int) -> float:
    """From one end of a way to a node: by the cheapest path, or the quickest if that leaves the rest no time."""
    sums = workspace.path_cache.sums
    allowed = workspace.stages.budget - least_delay(workspace, other_end, node)
    way = sums[
        paths_from(workspace, end, sums[paths_from(workspace, end, False), node, DELAY] > allowed), node
    ]
    return float(way[FIXED] + workspace.demand.typical_mbps * way[PER_MBPS])


@kernel
def _hurried_detour(workspace: Workspace, request: int, start: int, node: int, detour: float) -> float:
    """The cost of a way by a node, where that of the cheapest paths is `detour`."""
    target = workspace.demand.target[request]
    return max(
        detour, _cost_in_time(workspace, start, node, target) + _cost_in_time(workspace, target, node, start)
    )


@inline
def column_of(stages: StageGraph, row: int, server: int) -> int:
    column = int(stages.column_of[server])
    return column if column < stages.size[row] and stages.server[row, column] == server else NONE


@inline
def _worst(stages: StageGraph, row: int, first: int) -> int:
    worst = first
    for column in range(first + 1, stages.size[row]):
        if stages.rank[row, column] > stages.rank[row, worst]:
            worst = column
    return worst


@inline
def put(
    workspace: Workspace, row: int, column: int, server: int, slot: int, price: float, rank: float
) -> None:
    stages = workspace.stages
    stages.server[row, column] = server
    stages.slot[row, column] = slot
    stages.node[row, column] = workspace.supply.node[server]
    stages.price[row, column] = price
    stages.rank[row, column] = rank
    stages.column_of[server] = column
    stages.size[row] = max(stages.size[row], column + 1)


@kernel
def list_running(
    workspace: Workspace, step: int, row: int, there: Floats, onward: Floats, most: int, hurry_from: int
) -> None:
    """Begin a stage with the `most` nearest servers whose instances have room, each with its tightest.

    Unless it is NONE, `hurry_from` is the node that `there` is from, and the delay budget counts in what is near.
    """
    stages = workspace.stages
    request = workspace.demand.step_request[step]
    stages.size[row] = 0
    worst = 0
    bar = inf
    for slot in members_of(workspace.state.unsaturated, workspace.demand.step_type[step]):
        server = workspace.state.slot_server[slot]
        detour = there[workspace.supply.node[server]] + onward[workspace.supply.node[server]]
        if detour > bar or not accepts(workspace, step, slot) or not may_use(workspace, request, row, server):
            continue
        if hurry_from != NONE:
            detour = _hurried_detour(workspace, request, hurry_from, workspace.supply.node[server], detour)
        unused = leftover(workspace, step, slot)
        price = workspace.policy.waste_price * unused + migration_price(workspace, step, server)
        column = column_of(stages, row, server)
        if column != NONE:
            if unused >= leftover(workspace, step, stages.slot[row, column]):
                continue
        elif stages.size[row] < most:
            column = stages.size[row]
        elif detour + price < bar:
            column = worst
        else:
            continue
        put(workspace, row, column, server, slot, price, detour + price)
        if stages.size[row] == most:
            worst = _worst(stages, row, 0)
            bar = stages.rank[row, worst]


@kernel
def list_new(
    workspace: Workspace, step: int, row: int, there: Floats, onward: Floats, most: int, hurry_from: int
) -> None:
    """Add to a stage the `most` nearest and cheapest other servers that could start an instance."""
    demand = workspace.demand
    supply = workspace.supply
    stages = workspace.stages
    request = demand.step_request[step]
    vnf = demand.step_type[step]
    if not has_free_slot(workspace, vnf) or not fits(demand.need[step], supply.capacity[vnf]):
        return
    first = worst = stages.size[row]
    bar = inf
    share = workspace.policy.opening_share
    empty = workspace.policy.waste_price * workspace.state.residual.shape[1]
    for item in members_of(workspace.state.vacant, vnf):
        server = item - vnf * len(supply.node)
        price = (
            empty
            + share * workspace.prices.of_instance[vnf, server]
            + migration_price(workspace, step, server)
        )
        detour = there[supply.node[server]] + onward[supply.node[server]]
        rank = detour + price + activation_price(workspace, server, NONE)
        if rank >= bar or column_of(stages, row, server) != NONE:
            continue
        if not (may_open(workspace, step, server) and may_use(workspace, request, row, server)):
            continue
        if hurry_from != NONE:
            rank += _hurried_detour(workspace, request, hurry_from, supply.node[server], detour) - detour
        if rank < bar:
            column = worst if stages.size[row] == first + most else stages.size[row]
            put(workspace, row, column, server, NONE, price, rank)
            if stages.size[row] == first + most:
                worst = _worst(stages, row, first)
                bar = stages.rank[row, worst]


@kernel
def _has_room_for(workspace: Workspace, step: int) -> bool:
    vnf = workspace.demand.step_type[step]
    if workspace.state.vacant.count[vnf] and has_free_slot(workspace, vnf):
        return True
    for slot in members_of(workspace.state.unsaturated, vnf):
        if fits(workspace.demand.need[step], workspace.state.residual[slot]):
            return True
    return False


@kernel
def may_fit(workspace: Workspace, request: int) -> bool:
    """A quick test that spares planning for most requests that can't be placed. Every insertion begins with it."""
    demand = workspace.demand
    if has_limits(workspace) and not begin_insertion(workspace, request):
        return False
    for step in range(demand.first_step[request], demand.first_step[request + 1]):
        if not _has_room_for(workspace, step):
            return False
    fastest = least_delay(workspace, demand.source[request], demand.target[request])
    return bool(fastest <= demand.hard_budget[request])
