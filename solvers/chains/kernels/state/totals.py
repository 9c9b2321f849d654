"""The objectives of the whole placement, added up afresh so that no rounding error outlives a search."""

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.events import charge
from solvers.chains.kernels.data.indexed_set import members_of
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.state.instances import charge_instance
from solvers.chains.kernels.state.routes import chain_length, is_routed, load_segments, routed_requests
from solvers.compiled import inline, kernel

_ROUNDING_ERROR = 1e-12


@inline
def _set_maximum(w: Workspace, term: int, value: float) -> None:
    charge(w.events.maximum_risen, term, value - w.state.totals[term], w.state.totals)
    w.state.totals[term] = value


@kernel
def measure_peaks(w: Workspace) -> None:
    """Bring the maxima up to date, and with them the combinations that they are part of."""
    load = utilization = latency = 0.0
    for channel in range(len(w.state.load)):
        load = max(load, w.state.load[channel])
        utilization = max(utilization, w.state.load[channel] * w.network.inverse_capacity[channel])
    if w.events.watches_delays:
        for request in routed_requests(w):
            latency = max(latency, w.state.latency[request])
    _set_maximum(w, terms.MAX_LINK_LOAD, load)
    _set_maximum(w, terms.MAX_LINK_UTILIZATION, utilization)
    _set_maximum(w, terms.MAX_LATENCY, latency)


@kernel
def _add_routes(w: Workspace) -> None:
    state = w.state
    for channel in range(len(state.load)):
        state.load[channel] = state.crossings[channel] = state.link_users[channel >> 1] = 0
    for request in range(len(w.demand.source)):
        if is_routed(w, request):
            load_segments(w, request, chain_length(w, request) + 1, 1)
            for term in range(len(state.totals)):
                state.totals[term] += state.route_terms[request, term]
        else:
            charge(w.events.request_rejected, request, 1.0, state.totals)


@kernel
def _add_hosting(w: Workspace) -> None:
    state = w.state
    for server in range(len(state.hosted)):
        if state.hosted[server]:
            charge(w.events.server_used, server, 1.0, state.totals)
    for node in range(len(state.site_servers)):
        if state.site_servers[node]:
            charge(w.events.site_opened, node, 1.0, state.totals)
    for vnf in range(len(w.supply.takes)):
        for slot in members_of(state.running, vnf):
            charge_instance(w, vnf, state.slot_server[slot], 1.0, state.totals)


@kernel
def _clear_remainders(w: Workspace) -> None:
    """What is left of fixed charges that are refunded in full is rounding error."""
    state = w.state
    fixed = w.scratch_terms
    for term in range(len(fixed)):
        fixed[term] = 0.0
    for server in range(len(state.hosted)):
        charge(w.events.server_used, server, state.hosted[server] > 0, fixed)
    for channel in range(len(state.load)):
        charge(w.events.channel_loaded, channel, state.crossings[channel] > 0, fixed)
    for term in w.events.refunded:
        if state.totals[term] < _ROUNDING_ERROR * fixed[term]:
            state.totals[term] = 0.0


@kernel
def recompute_totals(w: Workspace) -> None:
    for term in range(len(w.state.totals)):
        w.state.totals[term] = w.events.constant[term]
    _add_routes(w)
    _add_hosting(w)
    if len(w.events.refunded):
        _clear_remainders(w)
    measure_peaks(w)
