"""Placing one request of any kind where it adds least to the weighted objectives."""

from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.chains import place_chain
from solvers.chains.kernels.insertion.embedding import embed
from solvers.chains.kernels.insertion.pairs import insert_protected
from solvers.chains.kernels.insertion.shortlist import may_fit
from solvers.chains.kernels.paths.leases import price_leases
from solvers.chains.kernels.paths.prices import update_peaks
from solvers.chains.kernels.state.backups import is_paired
from solvers.chains.kernels.state.routes import is_routed, is_service
from solvers.compiled import SmallInts, entry, shared


@shared
def insert(workspace: Workspace, request: int, live: bool) -> bool:
    """Returns whether there was room. With `live`, plan on the residual network from the start."""
    if is_service(workspace, request):
        return may_fit(workspace, request) and embed(workspace, request, live)
    if is_paired(workspace, request):
        return insert_protected(workspace, request, live)
    return place_chain(workspace, request, live)


@entry
def insert_all(workspace: Workspace, order: SmallInts, may_halt: bool) -> bool:
    """Try hard to place each of the requests that is not yet routed. False if halted on the way."""
    workspace.policy.thorough = True
    workspace.policy.closed_server = workspace.policy.partly_held = NONE
    price_leases(workspace)
    peaks_interval = 1 + (len(workspace.state.load) + workspace.events.watches_delays * len(order)) // 256
    for position in range(len(order)):
        if not is_routed(workspace, order[position]):
            if may_halt and workspace.halt[0]:
                return False
            if workspace.prices.weighs_peaks and position % peaks_interval == 0:
                update_peaks(workspace)
            insert(workspace, order[position], False)
    return True
