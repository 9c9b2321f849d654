"""The least that a service can cost with a function on each server, by dynamic programming over a spanning tree.

It leaves out the links that close cycles, what switching servers on costs, and most of what functions take from
each other. So it is a lower bound if `is_exact`, and else an estimate.
A function's `level` is its place in the service's layout.
"""

from math import inf

from solvers.chains.kernels.data.events import weighted_price
from solvers.chains.kernels.data.ordering import sort
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.shortlist import may_start
from solvers.chains.kernels.insertion.virtual_links import consider, look_from, way_price
from solvers.chains.kernels.state.constraints import clash, has_affinity, is_permitted, migration_price
from solvers.chains.kernels.state.instances import can_open, fits, server_of
from solvers.chains.kernels.state.routes import chain_length, end_node
from solvers.compiled import Floats, inline, kernel

_LOOKUPS_PER_WORK = 1000
_SHORTLIST = 24  # of a function's best servers, held against each of its parent's


@inline
def side_of_other(workspace: Workspace, segment: int, step: int) -> int:
    return int(workspace.services.end_step[segment, 0] == step)


@inline
def other_step(workspace: Workspace, segment: int, step: int) -> int:
    """The function at a link's other end, or NONE for a node."""
    return int(workspace.services.end_step[segment, side_of_other(workspace, segment, step)])


@kernel
def waiting_slot(workspace: Workspace, vnf: int, server: int) -> int:
    """An instance that the move in hand has started or kept, and that nothing uses; or NONE."""
    state = workspace.state
    for slot in workspace.undo.held[: workspace.undo.held_count]:
        is_here = state.slot_server[slot] == server and workspace.supply.slot_type[slot] == vnf
        if is_here and state.first_user[slot] == NONE:
            return int(slot)
    return NONE


@inline
def hosting_price(workspace: Workspace, step: int, server: int) -> float:
    """Of a function on a server, but for its links and for switching on. Infinite if it can't go there now."""
    vnf = workspace.demand.step_type[step]
    price = 0.0
    may_be_waiting = workspace.undo.held_count > 0 and workspace.state.hosted[server] > 0
    if not (may_be_waiting and waiting_slot(workspace, vnf, server) != NONE):
        if not (can_open(workspace, vnf, server) and may_start(workspace, step, server)):
            return inf
        price = workspace.prices.of_instance[vnf, server]
    if not is_permitted(workspace, step, server):
        return inf
    # An arc's price has half of the visit at each of its ends.
    visit = weighted_price(
        workspace.events.node_visited, workspace.supply.node[server], workspace.prices.weights
    )
    return float(
        price + migration_price(workspace, step, server) + visit * workspace.services.degree[step] / 2
    )


@kernel
def add_ways(workspace: Workspace, segment: int, start: int, prices: Floats) -> None:
    """To each server's price, that of a virtual link from a node to there."""
    consider(workspace, segment)
    paths = look_from(workspace, start)
    for server in range(len(prices)):
        if prices[server] < inf:
            prices[server] += way_price(workspace, segment, paths, start, workspace.supply.node[server])


@kernel
def _price_alone(workspace: Workspace, request: int, level: int) -> bool:
    """With its links to nodes. False if it has no server."""
    embedding = workspace.embedding
    step = workspace.demand.first_step[request] + level
    if not fits(workspace.demand.need[step], workspace.supply.capacity[workspace.demand.step_type[step]]):
        return False
    stays_on = embedding.stays_on[level] if workspace.policy.partly_held == request else NONE
    alone = embedding.alone[level]
    for server in range(len(alone)):
        alone[server] = hosting_price(workspace, step, server) if stays_on in (NONE, server) else inf
        embedding.below[level, server] = 0.0
    for segment in range(workspace.services.links[step, 0], workspace.services.links[step, 1]):
        if other_step(workspace, segment, step) == NONE:
            add_ways(
                workspace,
                segment,
                end_node(workspace, segment, side_of_other(workspace, segment, step)),
                alone,
            )
    workspace.work += 1 + len(alone) // 128
    has_server = False
    for price in alone:
        has_server |= price < inf
    return has_server


@inline
def _may_share(workspace: Workspace, step: int, other: int, server: int) -> bool:
    takes = workspace.supply.takes
    types = workspace.demand.step_type
    has_room = True
    for resource in range(takes.shape[1] if workspace.undo.held_count == 0 else 0):
        both = takes[types[step], resource] + takes[types[other], resource]
        has_room &= both <= workspace.state.free[server, resource]
    return has_room and not clash(workspace, workspace.demand.step_request[step], server, server)


@kernel
def _pass_up(workspace: Workspace, request: int, level: int, count: int) -> None:
    """For each server of a function's parent, the least of the link between them and all from the function down."""
    embedding = workspace.embedding
    nodes = workspace.supply.node
    step = workspace.demand.first_step[request] + level
    segment = workspace.services.parent_link[step]
    parent = other_step(workspace, segment, step)
    above = parent - workspace.demand.first_step[request]
    is_tied = has_affinity(workspace, request)
    consider(workspace, segment)
    shortlist = count if embedding.is_exact else _SHORTLIST
    lookups = 0
    for server in range(len(nodes)):
        least = inf
        if embedding.alone[above, server] + embedding.below[above, server] < inf:
            least = embedding.value[server] if _may_share(workspace, step, parent, server) else inf
            paths = (
                look_from(workspace, nodes[server]) if embedding.value[embedding.order[0]] < least else NONE
            )
            for rank in range(count):
                other = embedding.order[rank]
                if embedding.value[other] >= least or (rank >= shortlist and least < inf):
                    break
                lookups += 1
                if other != server and not (is_tied and clash(workspace, request, server, other)):
                    way = way_price(workspace, segment, paths, nodes[server], nodes[other])
                    least = min(least, embedding.value[other] + way)
        embedding.given_parent[level, server] = least
        embedding.below[above, server] += least
    workspace.work += (lookups + 10 * count) // _LOOKUPS_PER_WORK


@kernel
def bound_subtrees(workspace: Workspace, request: int) -> float:
    """Fill in the tables, and return the least that the whole service can cost."""
    embedding = workspace.embedding
    levels = chain_length(workspace, request)
    for level in range(levels):
        if not _price_alone(workspace, request, level):
            return inf
    total = 0.0
    for level in range(levels - 1, -1, -1):
        count = 0
        least = inf
        for server in range(len(embedding.value)):
            embedding.value[server] = embedding.alone[level, server] + embedding.below[level, server]
            least = min(least, embedding.value[server])
            embedding.order[count] = server
            count += embedding.value[server] < inf
        if count == 0:
            return inf
        if workspace.services.parent_link[workspace.demand.first_step[request] + level] == NONE:
            embedding.given_parent[level, 0] = least
            total += least
        else:
            sort(embedding.order[:count], embedding.value)
            _pass_up(workspace, request, level, count)
    return total


@inline
def least_from(workspace: Workspace, request: int, level: int) -> float:
    """Of a function and all below it, given the server of its parent, if it has one."""
    step = workspace.demand.first_step[request] + level
    segment = workspace.services.parent_link[step]
    column = 0 if segment == NONE else server_of(workspace, other_step(workspace, segment, step))
    return float(workspace.embedding.given_parent[level, column])
