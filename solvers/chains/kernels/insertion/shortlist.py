"""The servers worth considering for a step: those with room that lie nearest to the request's way."""

from math import inf

from solvers.chains.kernels.data.indexed_set import members_of
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import ANY_TYPE, WHOLE_SITE, StageGraph, Workspace
from solvers.chains.kernels.state.constraints import is_permitted, migration_price
from solvers.chains.kernels.state.instances import accepts, fits, has_free_slot, leftover
from solvers.chains.kernels.state.limits import affords_instance, begin_insertion, has_limits
from solvers.compiled import Floats, inline, kernel


@inline
def ban_bit(row: int) -> int:
    return 1 << (row % 63)


@inline
def _is_closed(w: Workspace, vnf: int, server: int) -> bool:
    policy = w.policy
    if policy.closed_server != NONE and policy.closed_type == WHOLE_SITE:
        return bool(w.supply.node[server] == w.supply.node[policy.closed_server])
    return server == policy.closed_server and (policy.closed_type == ANY_TYPE or policy.closed_type == vnf)


@inline
def may_open(w: Workspace, step: int, server: int) -> bool:
    """Whether the move in hand, and the limits, let a step start an instance on a server."""
    if _is_closed(w, w.demand.step_type[step], server):
        return False
    return not has_limits(w) or affords_instance(w, step, server)


@inline
def activation_price(w: Workspace, server: int, server_before: int) -> float:
    """Of switching on a server and its site, unless they run or the step before has paid for them."""
    if server == server_before or w.state.hosted[server]:
        return 0.0
    node = w.supply.node[server]
    site_is_paid = w.state.site_servers[node] or (
        server_before != NONE and w.supply.node[server_before] == node
    )
    price = w.prices.of_server[server] + (0.0 if site_is_paid else w.prices.of_site[node])
    return float(w.policy.opening_share * price)


@inline
def may_use(w: Workspace, request: int, row: int, server: int) -> bool:
    """Whether a server is permitted, not banned, and near enough for the delay budget."""
    fastest = w.fastest
    node = w.supply.node[server]
    there = fastest.least_delay[fastest.row[w.demand.source[request]], node]
    onward = fastest.least_delay[fastest.row[w.demand.target[request]], node]
    if there + onward > w.stages.budget or w.stages.bans[server] & ban_bit(row):
        return False
    return is_permitted(w, w.demand.first_step[request] + row - 1, server)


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
def put(w: Workspace, row: int, column: int, server: int, slot: int, price: float, rank: float) -> None:
    stages = w.stages
    stages.server[row, column] = server
    stages.slot[row, column] = slot
    stages.node[row, column] = w.supply.node[server]
    stages.price[row, column] = price
    stages.rank[row, column] = rank
    stages.column_of[server] = column
    stages.size[row] = max(stages.size[row], column + 1)


@kernel
def list_running(w: Workspace, step: int, row: int, there: Floats, onward: Floats, most: int) -> None:
    """Begin a stage with the `most` nearest servers whose instances have room, each with its tightest."""
    stages = w.stages
    request = w.demand.step_request[step]
    stages.size[row] = 0
    worst = 0
    bar = inf
    for slot in members_of(w.state.unsaturated, w.demand.step_type[step]):
        server = w.state.slot_server[slot]
        detour = there[w.supply.node[server]] + onward[w.supply.node[server]]
        if detour > bar or not accepts(w, step, slot) or not may_use(w, request, row, server):
            continue
        unused = leftover(w, step, slot)
        price = w.policy.waste_price * unused + migration_price(w, step, server)
        column = column_of(stages, row, server)
        if column != NONE:
            if unused >= leftover(w, step, stages.slot[row, column]):
                continue
        elif stages.size[row] < most:
            column = stages.size[row]
        elif detour + price < bar:
            column = worst
        else:
            continue
        put(w, row, column, server, slot, price, detour + price)
        if stages.size[row] == most:
            worst = _worst(stages, row, 0)
            bar = stages.rank[row, worst]


@kernel
def list_new(w: Workspace, step: int, row: int, there: Floats, onward: Floats, most: int) -> None:
    """Add to a stage the `most` nearest and cheapest other servers that could start an instance."""
    stages = w.stages
    request = w.demand.step_request[step]
    vnf = w.demand.step_type[step]
    if not has_free_slot(w, vnf) or not fits(w.demand.need[step], w.supply.capacity[vnf]):
        return
    first = worst = stages.size[row]
    bar = inf
    share = w.policy.opening_share
    empty = w.policy.waste_price * w.state.residual.shape[1]
    for item in members_of(w.state.vacant, vnf):
        server = item - vnf * len(w.supply.node)
        price = empty + share * w.prices.of_instance[vnf, server] + migration_price(w, step, server)
        rank = there[w.supply.node[server]] + onward[w.supply.node[server]] + price
        rank += activation_price(w, server, NONE)
        if rank >= bar or column_of(stages, row, server) != NONE:
            continue
        if may_open(w, step, server) and may_use(w, request, row, server):
            column = worst if stages.size[row] == first + most else stages.size[row]
            put(w, row, column, server, NONE, price, rank)
            if stages.size[row] == first + most:
                worst = _worst(stages, row, first)
                bar = stages.rank[row, worst]


@kernel
def _has_room_for(w: Workspace, step: int) -> bool:
    vnf = w.demand.step_type[step]
    if w.state.vacant.count[vnf] and has_free_slot(w, vnf):
        return True
    for slot in members_of(w.state.unsaturated, vnf):  # noqa: SIM110
        if fits(w.demand.need[step], w.state.residual[slot]):
            return True
    return False


@kernel
def may_fit(w: Workspace, request: int) -> bool:
    """A quick test that spares planning for most requests that can't be placed. Every insertion begins with it."""
    if has_limits(w) and not begin_insertion(w, request):
        return False
    for step in range(w.demand.first_step[request], w.demand.first_step[request + 1]):
        if not _has_room_for(w, step):
            return False
    fastest = w.fastest.least_delay[w.fastest.row[w.demand.source[request]], w.demand.target[request]]
    return bool(fastest <= w.demand.hard_budget[request])
