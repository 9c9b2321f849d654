"""The objectives of the whole placement, added up afresh so that no rounding error outlives a search."""

from solvers.chains.kernels import terms
from solvers.chains.kernels.instances import add_instance_terms, add_server_terms
from solvers.chains.kernels.roster import is_listed, listed
from solvers.chains.kernels.routes import chain_length, load_segments
from solvers.chains.kernels.state import Workspace
from solvers.compiled import kernel

_ROUNDING_ERROR = 1e-12


@kernel
def measure_peaks(w: Workspace) -> None:
    load = utilization = 0.0
    for channel in range(len(w.state.load)):
        load = max(load, w.state.load[channel])
        utilization = max(utilization, w.state.load[channel] * w.network.inverse_capacity[channel])
    w.state.totals[terms.MAX_LINK_LOAD] = load
    w.state.totals[terms.MAX_LINK_UTILIZATION] = utilization


@kernel
def _add_routes(w: Workspace) -> None:
    state, totals = w.state, w.state.totals
    for channel in range(len(state.load)):
        state.load[channel] = state.crossings[channel] = 0
    penalties = 0.0
    for request in range(len(w.demand.source)):
        penalty = w.demand.penalty[request]
        if is_listed(state.routed, 0, request):
            load_segments(w, request, chain_length(w, request) + 1, 1)
            for term in range(terms.ROUTE_TERM_COUNT):
                totals[term] += state.route_terms[request, term]
            penalty += state.route_terms[request, terms.SLO_COST]
        penalties += penalty
    totals[terms.SLO_COST] = penalties


@kernel
def settle(w: Workspace) -> None:
    state, totals = w.state, w.state.totals
    for term in range(terms.TERM_COUNT):
        totals[term] = w.demand.unserved_totals[term]
    _add_routes(w)
    for server in range(len(state.hosted)):
        if state.hosted[server]:
            add_server_terms(w, totals, server, 1.0)
    idle_at_most = totals[terms.FRAGMENTATION]
    for vnf in range(len(w.fleet.cpu)):
        for slot in listed(state.running, vnf):
            add_instance_terms(w, totals, vnf, state.slot_server[slot], 1.0)
    if totals[terms.FRAGMENTATION] < _ROUNDING_ERROR * idle_at_most:
        totals[terms.FRAGMENTATION] = 0.0
    measure_peaks(w)
