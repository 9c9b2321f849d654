"""Bounds a service's cost for each function and server, by dynamic programming over a spanning tree of its graph.

It ignores the links that close cycles, the fixed charges of servers, and most competition between functions for room.
The result is a lower bound if `Embedding.is_exact`, and otherwise an estimate. A function's `level` is its position in
the order in which the service's functions are placed.
"""

from math import inf

from solvers.chains.kernels.data.events import weighted_cost
from solvers.chains.kernels.data.ordering import sort
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.candidates import may_start
from solvers.chains.kernels.insertion.virtual_links import prepare_link, search_from, virtual_link_cost
from solvers.chains.kernels.state.constraints import clash, has_affinity, is_permitted, migration_cost
from solvers.chains.kernels.state.instances import can_open, fits, server_of
from solvers.chains.kernels.state.routes import chain_length, end_node
from solvers.compiled import Floats, inline, kernel

_LOOKUPS_PER_WORK = 1000
_CANDIDATES = 24  # how many of a function's best servers are tried with each server of its parent


@inline
def side_of_other(workspace: Workspace, segment: int, step: int) -> int:
    return int(workspace.services.end_step[segment, 0] == step)


@inline
def other_step(workspace: Workspace, segment: int, step: int) -> int:
    """Returns the function at the other end of a virtual link, or NONE if that end is a node."""
    return int(workspace.services.end_step[segment, side_of_other(workspace, segment, step)])


@kernel
def idle_slot(workspace: Workspace, vnf: int, server: int) -> int:
    """Returns an unused instance of a type on a server, which the current move has started or kept; or NONE."""
    state = workspace.state
    for slot in workspace.undo.held[: workspace.undo.held_count]:
        is_here = state.slot_server[slot] == server and workspace.supply.slot_type[slot] == vnf
        if is_here and state.first_user[slot] == NONE:
            return int(slot)
    return NONE


@inline
def hosting_cost(workspace: Workspace, step: int, server: int) -> float:
    """Returns a function's cost on a server, without links and fixed charges. It is infinite if it cannot run there."""
    vnf = workspace.demand.step_type[step]
    cost = 0.0
    may_be_idle = workspace.undo.held_count > 0 and workspace.state.hosted[server] > 0
    if not (may_be_idle and idle_slot(workspace, vnf, server) != NONE):
        if not (can_open(workspace, vnf, server) and may_start(workspace, step, server)):
            return inf
        cost = workspace.costs.of_instance[vnf, server]
    if not is_permitted(workspace, step, server):
        return inf
    # An arc's cost includes only half of the visit to each of its ends.
    visit = weighted_cost(
        workspace.events.node_visited, workspace.supply.node[server], workspace.costs.weights
    )
    return float(cost + migration_cost(workspace, step, server) + visit * workspace.services.degree[step] / 2)


@kernel
def add_link_costs(workspace: Workspace, segment: int, start: int, costs: Floats) -> None:
    """Adds to each server's entry in `costs` the cost of a virtual link from the node `start` to that server."""
    prepare_link(workspace, segment)
    paths = search_from(workspace, start)
    for server in range(len(costs)):
        if costs[server] < inf:
            costs[server] += virtual_link_cost(
                workspace, segment, paths, start, workspace.supply.node[server]
            )


@kernel
def _set_own_costs(workspace: Workspace, request: int, level: int) -> bool:
    """Computes a function's cost on each server, with its links to nodes. Returns False if no server can host it."""
    embedding = workspace.embedding
    step = workspace.demand.first_step[request] + level
    if not fits(workspace.demand.need[step], workspace.supply.capacity[workspace.demand.step_type[step]]):
        return False
    stays_on = embedding.stays_on[level] if workspace.policy.partly_held == request else NONE
    alone = embedding.alone[level]
    for server in range(len(alone)):
        alone[server] = hosting_cost(workspace, step, server) if stays_on in (NONE, server) else inf
        embedding.below[level, server] = 0.0
    for segment in range(workspace.services.links[step, 0], workspace.services.links[step, 1]):
        if other_step(workspace, segment, step) == NONE:
            add_link_costs(
                workspace,
                segment,
                end_node(workspace, segment, side_of_other(workspace, segment, step)),
                alone,
            )
    workspace.work += 1 + len(alone) // 128
    has_server = False
    for cost in alone:
        has_server |= cost < inf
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
    """Computes, for each server of a function's parent, the least cost of the function's subtree and the link to it."""
    embedding = workspace.embedding
    nodes = workspace.supply.node
    step = workspace.demand.first_step[request] + level
    segment = workspace.services.parent_link[step]
    parent = other_step(workspace, segment, step)
    above = parent - workspace.demand.first_step[request]
    is_tied = has_affinity(workspace, request)
    prepare_link(workspace, segment)
    candidates = count if embedding.is_exact else _CANDIDATES
    lookups = 0
    for server in range(len(nodes)):
        least = inf
        if embedding.alone[above, server] + embedding.below[above, server] < inf:
            least = embedding.value[server] if _may_share(workspace, step, parent, server) else inf
            paths = (
                search_from(workspace, nodes[server]) if embedding.value[embedding.order[0]] < least else NONE
            )
            for rank in range(count):
                other = embedding.order[rank]
                if embedding.value[other] >= least or (rank >= candidates and least < inf):
                    break
                lookups += 1
                if other != server and not (is_tied and clash(workspace, request, server, other)):
                    link_cost = virtual_link_cost(workspace, segment, paths, nodes[server], nodes[other])
                    least = min(least, embedding.value[other] + link_cost)
        embedding.given_parent[level, server] = least
        embedding.below[above, server] += least
    workspace.work += (lookups + 10 * count) // _LOOKUPS_PER_WORK


@kernel
def bound_subtrees(workspace: Workspace, request: int) -> float:
    """Fills in the tables of subtree costs, and returns the least that the whole service can cost."""
    embedding = workspace.embedding
    levels = chain_length(workspace, request)
    for level in range(levels):
        if not _set_own_costs(workspace, request, level):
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
    """Returns the least cost of a function and its subtrees, given the server of its parent if it has one."""
    step = workspace.demand.first_step[request] + level
    segment = workspace.services.parent_link[step]
    column = 0 if segment == NONE else server_of(workspace, other_step(workspace, segment, step))
    return float(workspace.embedding.given_parent[level, column])
