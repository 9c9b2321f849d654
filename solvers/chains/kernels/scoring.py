"""The weighted worth of a change, and a bound on what is still to come of it."""

from solvers.chains.kernels import terms
from solvers.chains.kernels.data import NONE
from solvers.chains.kernels.dijkstra import tail
from solvers.chains.kernels.legs import legs_from
from solvers.chains.kernels.prices import eighth_power
from solvers.chains.kernels.routes import chain_length, first_segment
from solvers.chains.kernels.state import Workspace
from solvers.chains.kernels.totals import measure_peaks
from solvers.compiled import inline, kernel

_NORM_SHARE = 0.3


@inline
def linear_rise(w: Workspace) -> float:
    """What the open change has added to the weighted objectives, the link peaks aside."""
    rise = 0.0
    for term in range(terms.MAX_LINK_LOAD):
        rise += w.prices.weights[term] * (w.state.totals[term] - w.journal.totals[term])
    return rise


@inline
def overshoot(w: Workspace) -> float:
    """The part of the weighted gain that lies beyond the goal, and so doesn't count."""
    term = w.policy.goal_term
    return float(w.prices.weights[term] * max(0.0, w.policy.goal - w.state.totals[term]))


@kernel
def peak_score(w: Workspace) -> float:
    """The weighted peaks, blended with the channels' 8-norm, which also sees relief below the top."""
    if not w.prices.minds_peaks:
        return 0.0
    measure_peaks(w)
    load, share = w.state.totals[terms.MAX_LINK_LOAD], w.state.totals[terms.MAX_LINK_UTILIZATION]
    per_load, per_share = 1 / (load + 1e-200), 1 / (share + 1e-200)
    loads = shares = 0.0
    for channel in range(len(w.state.load)):
        loads += eighth_power(w.state.load[channel] * per_load)
        shares += eighth_power(w.state.load[channel] * w.network.inverse_capacity[channel] * per_share)
    w.work += len(w.state.load) // 512
    load *= 1 - _NORM_SHARE + _NORM_SHARE * loads**0.125
    share *= 1 - _NORM_SHARE + _NORM_SHARE * shares**0.125
    weights = w.prices.weights
    return float(weights[terms.MAX_LINK_LOAD] * load + weights[terms.MAX_LINK_UTILIZATION] * share)


@inline
def route_score(w: Workspace, request: int) -> float:
    score = 0.0
    for term in range(terms.ROUTE_TERM_COUNT):
        score += w.prices.weights[term] * w.state.route_terms[request, term]
    return score


@inline
def reward(w: Workspace, request: int) -> float:
    """What serving a request on time is worth."""
    weights, demand = w.prices.weights, w.demand
    return float(
        weights[terms.REJECTIONS]
        + weights[terms.THROUGHPUT] * demand.mbps_share[request]
        + weights[terms.ALLOCATED_VNFS] * demand.step_share[request]
        + weights[terms.SLO_COST] * demand.penalty[request]
        + weights[terms.MIGRATIONS] * w.constraints.stepless[request]
    )


@kernel
def _direct_score(w: Workspace, request: int) -> float:
    demand, prices, network = w.demand, w.prices, w.network
    source, target, first = demand.source[request], demand.target[request], first_segment(w, request)
    mbps = demand.mbps[first]
    for segment in range(first, first + chain_length(w, request) + 1):
        mbps = min(mbps, demand.mbps[segment])
    score = prices.weights[terms.ENERGY_COST] * (network.node_price[source] + network.node_price[target]) / 2
    score += prices.weights[terms.LATENCY] * demand.processing_ms[request] - reward(w, request)
    for step in range(demand.first_step[request], demand.first_step[request + 1]):
        score -= prices.weights[terms.MIGRATIONS] * (w.constraints.home[step] != NONE)
    last_arc = w.legs.last_arc[legs_from(w, source, False)]
    arc = last_arc[target]
    while arc != NONE:
        score += prices.of_arc[arc] + mbps * prices.of_arc_mbps[arc]
        arc = last_arc[tail(network, arc)]
    return float(score)


@inline
def best_score(w: Workspace, request: int) -> float:
    """About the least that `route_score` could be: that of the direct path."""
    if w.legs.direct_version[request] != w.legs.version:
        w.legs.direct_version[request] = w.legs.version
        w.legs.direct_score[request] = _direct_score(w, request)
    return float(w.legs.direct_score[request])


@inline
def excess(w: Workspace, request: int) -> float:
    """What a routed request's detours cost."""
    return route_score(w, request) - best_score(w, request)
