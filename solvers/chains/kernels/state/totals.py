"""Recomputes the objective values of the whole placement, so that rounding errors do not accumulate."""

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.events import charge
from solvers.chains.kernels.data.indexed_set import members_of
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.state.instances import charge_instance, counts_reassignments, is_reassigned
from solvers.chains.kernels.state.routes import is_routed, load_segments, routed_requests, segment_count
from solvers.compiled import inline, kernel

_ROUNDING_ERROR = 1e-12


@inline
def _set_maximum(workspace: Workspace, term: int, value: float) -> None:
    charge(workspace.events.maximum_risen, term, value - workspace.state.totals[term], workspace.state.totals)
    workspace.state.totals[term] = value


@kernel
def measure_peaks(workspace: Workspace) -> None:
    """Recomputes the objectives that are maxima, and the combinations that contain them."""
    state = workspace.state
    load = utilization = latency = 0.0
    for channel in range(len(state.load)):
        load = max(load, state.load[channel])
        utilization = max(utilization, state.load[channel] * workspace.network.inverse_capacity[channel])
    if workspace.events.watches_delays:
        for request in routed_requests(workspace):
            latency = max(latency, state.latency[request])
    _set_maximum(workspace, terms.MAX_LINK_LOAD, load)
    _set_maximum(workspace, terms.MAX_LINK_UTILIZATION, utilization)
    _set_maximum(workspace, terms.MAX_LATENCY, latency)


@kernel
def _add_routes(workspace: Workspace) -> None:
    state = workspace.state
    for channel in range(len(state.load)):
        state.load[channel] = state.crossings[channel] = state.link_users[channel >> 1] = 0
    for request in range(len(workspace.demand.source)):
        if is_routed(workspace, request):
            load_segments(workspace, request, segment_count(workspace, request), 1)
            for term in range(len(state.totals)):
                state.totals[term] += state.route_terms[request, term]
        else:
            charge(workspace.events.request_rejected, request, 1.0, state.totals)


@kernel
def _add_hosting(workspace: Workspace) -> None:
    state = workspace.state
    for server in range(len(state.hosted)):
        if state.hosted[server]:
            charge(workspace.events.server_used, server, 1.0, state.totals)
    for node in range(len(state.site_servers)):
        if state.site_servers[node]:
            charge(workspace.events.site_opened, node, 1.0, state.totals)
    for vnf in range(len(workspace.supply.takes)):
        for slot in members_of(state.running, vnf):
            charge_instance(workspace, vnf, state.slot_server[slot], 1.0, state.totals)
    for step in range(len(state.step_slot) if counts_reassignments(workspace) else 0):
        if state.step_slot[step] != NONE and is_reassigned(workspace, step, state.step_slot[step]):
            charge(workspace.events.step_reassigned, 0, 1.0, state.totals)


@kernel
def _clear_remainders(workspace: Workspace) -> None:
    """Sets a term to 0 if its fixed charges are refunded in full, because what is left is only rounding error."""
    state = workspace.state
    fixed = workspace.scratch_terms
    for term in range(len(fixed)):
        fixed[term] = 0.0
    for server in range(len(state.hosted)):
        charge(workspace.events.server_used, server, state.hosted[server] > 0, fixed)
    for channel in range(len(state.load)):
        charge(workspace.events.channel_loaded, channel, state.crossings[channel] > 0, fixed)
    for term in workspace.events.refunded:
        if state.totals[term] < _ROUNDING_ERROR * fixed[term]:
            state.totals[term] = 0.0


@kernel
def recompute_totals(workspace: Workspace) -> None:
    for term in range(len(workspace.state.totals)):
        workspace.state.totals[term] = workspace.events.constant[term]
    _add_routes(workspace)
    _add_hosting(workspace)
    if len(workspace.events.refunded):
        _clear_remainders(workspace)
    measure_peaks(workspace)
