"""The servers worth considering for a step: those with room that lie nearest to the request's way."""

from math import inf

from solvers.chains.kernels.constraints import is_permitted, migration_price
from solvers.chains.kernels.data import NONE
from solvers.chains.kernels.instances import accepts, fits, has_free_slot, leftover
from solvers.chains.kernels.roster import listed
from solvers.chains.kernels.state import Lattice, Workspace
from solvers.compiled import Floats, inline, kernel


@inline
def ban_bit(row: int) -> int:
    return 1 << (row % 63)


@inline
def may_open(w: Workspace, vnf: int, server: int) -> bool:
    policy = w.policy
    return server != policy.closed_server or (policy.closed_type != NONE and vnf != policy.closed_type)


@inline
def is_open_to(w: Workspace, request: int, row: int, server: int) -> bool:
    """Whether a server is permitted, not banned, and near enough for the delay budget."""
    atlas, node = w.atlas, w.fleet.node[server]
    there = atlas.least_delay[atlas.row[w.demand.source[request]], node]
    onward = atlas.least_delay[atlas.row[w.demand.target[request]], node]
    if there + onward > w.lattice.budget or w.lattice.bans[server] & ban_bit(row):
        return False
    return is_permitted(w, w.demand.first_step[request] + row - 1, server)


@inline
def column_of(lattice: Lattice, row: int, server: int) -> int:
    column = int(lattice.column_of[server])
    return column if column < lattice.size[row] and lattice.server[row, column] == server else NONE


@inline
def _worst(lattice: Lattice, row: int, first: int) -> int:
    worst = first
    for column in range(first + 1, lattice.size[row]):
        if lattice.rank[row, column] > lattice.rank[row, worst]:
            worst = column
    return worst


@inline
def put(w: Workspace, row: int, column: int, server: int, slot: int, price: float, rank: float) -> None:
    lattice = w.lattice
    lattice.server[row, column], lattice.slot[row, column] = server, slot
    lattice.node[row, column] = w.fleet.node[server]
    lattice.price[row, column], lattice.rank[row, column] = price, rank
    lattice.column_of[server] = column
    lattice.size[row] = max(lattice.size[row], column + 1)


@kernel
def list_running(w: Workspace, step: int, row: int, there: Floats, onward: Floats, most: int) -> None:
    """Begin a lattice row with the `most` nearest servers whose instances have room, each with its tightest."""
    lattice, request = w.lattice, w.demand.step_request[step]
    lattice.size[row] = 0
    worst, bar = 0, inf
    for slot in listed(w.state.roomy, w.demand.step_type[step]):
        server = w.state.slot_server[slot]
        detour = there[w.fleet.node[server]] + onward[w.fleet.node[server]]
        if detour > bar or not accepts(w, step, slot) or not is_open_to(w, request, row, server):
            continue
        unused = leftover(w, step, slot)
        price = w.policy.packing * unused + migration_price(w, step, server)
        column = column_of(lattice, row, server)
        if column != NONE:
            if unused >= leftover(w, step, lattice.slot[row, column]):
                continue
        elif lattice.size[row] < most:
            column = lattice.size[row]
        elif detour + price < bar:
            column = worst
        else:
            continue
        put(w, row, column, server, slot, price, detour + price)
        if lattice.size[row] == most:
            worst = _worst(lattice, row, 0)
            bar = lattice.rank[row, worst]


@kernel
def list_new(w: Workspace, step: int, row: int, there: Floats, onward: Floats, most: int) -> None:
    """Add to a lattice row the `most` nearest and cheapest other servers that could start an instance."""
    lattice, request, vnf = w.lattice, w.demand.step_request[step], w.demand.step_type[step]
    if not has_free_slot(w, vnf) or not fits(w.demand.need[step], w.fleet.full_room[vnf]):
        return
    first = worst = lattice.size[row]
    bar, share, empty = inf, w.policy.opening_share, w.policy.packing * w.state.room.shape[1]
    for item in listed(w.state.vacant, vnf):
        server = item - vnf * len(w.fleet.node)
        price = empty + share * w.prices.of_instance[vnf, server] + migration_price(w, step, server)
        rank = there[w.fleet.node[server]] + onward[w.fleet.node[server]] + price
        rank += share * w.prices.of_server[server] * (w.state.hosted[server] == 0)
        if rank >= bar or column_of(lattice, row, server) != NONE:
            continue
        if may_open(w, vnf, server) and is_open_to(w, request, row, server):
            column = worst if lattice.size[row] == first + most else lattice.size[row]
            put(w, row, column, server, NONE, price, rank)
            if lattice.size[row] == first + most:
                worst = _worst(lattice, row, first)
                bar = lattice.rank[row, worst]


@kernel
def _has_room_for(w: Workspace, step: int) -> bool:
    vnf = w.demand.step_type[step]
    if w.state.vacant.count[vnf] and has_free_slot(w, vnf):
        return True
    for slot in listed(w.state.roomy, vnf):  # noqa: SIM110
        if fits(w.demand.need[step], w.state.room[slot]):
            return True
    return False


@kernel
def may_fit(w: Workspace, request: int) -> bool:
    """A quick test that spares planning for most requests that can't be placed."""
    for step in range(w.demand.first_step[request], w.demand.first_step[request + 1]):
        if not _has_room_for(w, step):
            return False
    fastest = w.atlas.least_delay[w.atlas.row[w.demand.source[request]], w.demand.target[request]]
    return bool(fastest <= w.demand.hard_budget[request])
