"""Simulates a failure: removes the routes that it hits, as a change that is undone afterwards."""

from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.state.instances import refresh_vacancies
from solvers.chains.kernels.state.routes import is_backup, is_paired, partner_of
from solvers.chains.kernels.state.undo import begin_change, restore_from, touched, unassign, undo_change
from solvers.compiled import Bools, SmallInts, entry, inline


@inline
def _survives(workspace: Workspace, request: int, is_hit: Bools) -> bool:
    return bool(workspace.undo.was_routed[request]) and not is_hit[request]


@entry
def fail_over(workspace: Workspace, is_hit: Bools) -> None:
    """Removes the routes and backups that a failure hits. If only the backup survives, it becomes the route."""
    begin_change(workspace)
    for request in range(len(is_hit)):
        if is_hit[request]:
            unassign(workspace, request)
    for request in touched(workspace):
        if is_paired(workspace, request) and not is_backup(workspace, request):
            survivor = request if _survives(workspace, request, is_hit) else partner_of(workspace, request)
            if _survives(workspace, survivor, is_hit):
                restore_from(workspace, request, survivor)


@entry
def fail_back(workspace: Workspace) -> None:
    undo_change(workspace)


@entry
def reconsider_servers(workspace: Workspace, servers: SmallInts) -> None:
    """Recomputes which VNF types fit on these servers, after their resources or allowed types have changed."""
    for server in servers:
        refresh_vacancies(workspace, server)
