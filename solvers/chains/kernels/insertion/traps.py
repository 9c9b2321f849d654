"""Finds a route that leaves room for a backup in a trap topology, where the cheapest route blocks every backup.

Shared risk groups and a shortage of servers cause such traps. If no backup avoids all of a set of failures that hit the
route (a conflict set), then any route that can be protected avoids one of them. Each is tried in turn, depth first.
"""

from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.failures import (
    is_listed,
    list_hitting_route,
    place_avoiding,
    place_disjoint,
)
from solvers.chains.kernels.state.instances import server_of
from solvers.chains.kernels.state.random import below
from solvers.chains.kernels.state.routes import chain_length, remove
from solvers.compiled import SmallInts, inline, kernel

_PAIRED = -1


@inline
def _rank(workspace: Workspace, failure: int) -> int:
    return int(failure >= workspace.protection.first_node) + int(failure >= workspace.protection.first_server)


@kernel
def _common_failure(workspace: Workspace, request: int, backup: int) -> int:
    """Returns a failure that hits both a route and its backup, or NONE.

    It prefers servers, risk groups and nodes, which are more likely than a link to be the cause of a trap.
    """
    exposed = workspace.pairing.exposed
    count = list_hitting_route(workspace, request, exposed)
    list_hitting_route(workspace, backup, exposed[count:])
    chosen = NONE
    first = below(workspace, count)
    for offset in range(count):
        failure = exposed[(first + offset) % count]
        if is_listed(workspace, failure) and (
            chosen == NONE or _rank(workspace, failure) > _rank(workspace, chosen)
        ):
            chosen = failure
    return chosen


@kernel
def _list_servers(workspace: Workspace, request: int, conflicts: SmallInts) -> int:
    count = min(chain_length(workspace, request), len(conflicts))
    for index in range(count):
        server = server_of(workspace, workspace.demand.first_step[request] + index)
        conflicts[index] = workspace.protection.first_server + server
    return count


@kernel
def _find_conflicts(workspace: Workspace, request: int, backup: int, conflicts: SmallInts) -> int:
    """Finds a conflict set for a routed request and returns its size, or `_PAIRED` if it places a valid backup."""
    count = 0
    while count < len(conflicts) and place_avoiding(workspace, backup, conflicts[:count], True):
        conflicts[count] = _common_failure(workspace, request, backup)
        if conflicts[count] == NONE:
            return _PAIRED
        remove(workspace, backup)
        count += 1
    if count == 0:  # the backup lacks capacity, which the route may have taken
        return _list_servers(workspace, request, conflicts)
    if count > 1 and not place_avoiding(workspace, backup, conflicts[count - 1 : count], True):
        conflicts[0] = conflicts[count - 1]
        return 1
    if count > 1:
        remove(workspace, backup)
    return count


@kernel
def resolve_trap(workspace: Workspace, request: int, backup: int, tries: int) -> bool:
    """Places both a request and its backup, or neither, by branching on conflict sets for about `tries` insertions."""
    pairing = workspace.pairing
    pairing.tries = tries
    depth = 0
    while pairing.tries > 0 and not workspace.halt[0]:
        count = 0
        if place_avoiding(workspace, request, pairing.avoided[:depth], True):
            if place_disjoint(workspace, backup, request, True):
                return True
            if depth + 1 < len(pairing.untried):
                count = _find_conflicts(workspace, request, backup, pairing.conflicts[depth])
            if count == _PAIRED:
                return True
            remove(workspace, request)
        pairing.untried[depth] = count
        while pairing.untried[depth] == 0:
            if depth == 0:
                return False
            depth -= 1
        pairing.untried[depth] -= 1
        pairing.avoided[depth] = pairing.conflicts[depth, pairing.untried[depth]]
        depth += 1
    return False
