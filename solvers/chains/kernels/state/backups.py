"""Which chains are backups, and whose."""

from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.compiled import inline


@inline
def is_backup(workspace: Workspace, request: int) -> bool:
    return bool(workspace.demand.owner[request] != request)


@inline
def partner_of(workspace: Workspace, request: int) -> int:
    return int(workspace.protection.partner[request])


@inline
def is_paired(workspace: Workspace, request: int) -> bool:
    return partner_of(workspace, request) != NONE


@inline
def stands_for(workspace: Workspace, request: int) -> int:
    """What is served or rejected with it: for a backup that is not optional, its request."""
    return request if workspace.protection.is_optional[request] else int(workspace.demand.owner[request])
