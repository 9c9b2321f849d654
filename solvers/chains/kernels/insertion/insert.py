"""The entry points that insert requests of any kind, and that start chosen instances before the insertions."""

from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.candidates import may_fit
from solvers.chains.kernels.insertion.chains import place_chain
from solvers.chains.kernels.insertion.embedding import embed
from solvers.chains.kernels.insertion.pairs import insert_protected
from solvers.chains.kernels.paths.costs import reset_leases, update_peaks
from solvers.chains.kernels.state.instances import can_open
from solvers.chains.kernels.state.routes import is_paired, is_routed, is_service
from solvers.chains.kernels.state.undo import begin_change, start_empty, stop_unused
from solvers.compiled import SmallInts, entry, shared


@shared
def insert(workspace: Workspace, request: int, on_residual: bool) -> bool:
    """Places a chain, a protected request or a service at least cost, and returns whether it fitted.

    With `on_residual`, it searches the residual network from the start, instead of trying the path tables first.
    """
    if is_service(workspace, request):
        return may_fit(workspace, request) and embed(workspace, request, on_residual)
    if is_paired(workspace, request):
        return insert_protected(workspace, request, on_residual)
    return place_chain(workspace, request, on_residual)


@entry
def insert_all(workspace: Workspace, order: SmallInts, may_halt: bool) -> bool:
    """Inserts each request that has no route yet, in the given order. Returns False if the search was halted first."""
    workspace.policy.thorough = True
    workspace.policy.closed_server = workspace.policy.partly_held = NONE
    reset_leases(workspace)
    peaks_interval = 1 + (len(workspace.state.load) + workspace.events.watches_delays * len(order)) // 256
    for position in range(len(order)):
        if not is_routed(workspace, order[position]):
            if may_halt and workspace.halt[0]:
                return False
            if workspace.costs.weighs_peaks and position % peaks_interval == 0:
                update_peaks(workspace)
            insert(workspace, order[position], False)
    return True


@entry
def start_instances(workspace: Workspace, types: SmallInts, servers: SmallInts, most: SmallInts) -> None:
    """Starts the given instances in order, if they fit, until each type has its `most`.

    They keep running without users until `stop_unused_instances` is called.
    """
    begin_change(workspace)
    for at in range(len(types)):
        if (
            not workspace.policy.ruled_out[types[at], servers[at]]
            and workspace.state.running.count[types[at]] < most[types[at]]
            and can_open(workspace, types[at], servers[at])
        ):
            start_empty(workspace, types[at], servers[at])


@entry
def stop_unused_instances(workspace: Workspace) -> None:
    stop_unused(workspace)
