"""The weighted score of a change, and an estimate of the best that its unassigned requests can add."""

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.events import weighted_price
from solvers.chains.kernels.data.problem import NONE, tail
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.paths.leases import price_leases, set_lease
from solvers.chains.kernels.paths.prices import eighth_power
from solvers.chains.kernels.paths.tables import paths_from
from solvers.chains.kernels.state.routes import chain_length, first_segment, routed_requests
from solvers.chains.kernels.state.totals import measure_peaks
from solvers.compiled import inline, kernel

_NORM_SHARE = 0.3  # of the 8-norm in a peak's score
_TINY = 1e-200


@inline
def linear_rise(w: Workspace) -> float:
    """What the open change has added to the weighted objectives, the maxima aside."""
    rise = 0.0
    for term in range(terms.FIRST_SUM, len(w.state.totals)):
        rise += w.prices.weights[term] * (w.state.totals[term] - w.undo.totals[term])
    for term in range(terms.FIRST_SUM):
        in_combinations = w.prices.of_maximum[term] - w.prices.weights[term]
        rise -= in_combinations * (w.state.totals[term] - w.undo.totals[term])
    return rise


@inline
def gain_beyond_goal(w: Workspace) -> float:
    """The part of the weighted gain that lies beyond the goal, and so doesn't count."""
    term = w.policy.goal_term
    return float(w.prices.weights[term] * max(0.0, w.policy.goal - w.state.totals[term]))


@inline
def _blend(w: Workspace, term: int, eighth_powers: float) -> float:
    """`eighth_powers` is the sum of those of all the values, each as a share of the peak."""
    blended = w.state.totals[term] * (1 - _NORM_SHARE + _NORM_SHARE * eighth_powers**0.125)
    return float(w.prices.of_maximum[term] * blended)


@kernel
def _link_peak_score(w: Workspace) -> float:
    per_load = 1 / (w.state.totals[terms.MAX_LINK_LOAD] + _TINY)
    per_share = 1 / (w.state.totals[terms.MAX_LINK_UTILIZATION] + _TINY)
    loads = shares = 0.0
    for channel in range(len(w.state.load)):
        loads += eighth_power(w.state.load[channel] * per_load)
        shares += eighth_power(w.state.load[channel] * w.network.inverse_capacity[channel] * per_share)
    w.work += len(w.state.load) // 512
    return _blend(w, terms.MAX_LINK_LOAD, loads) + _blend(w, terms.MAX_LINK_UTILIZATION, shares)


@kernel
def _latency_peak_score(w: Workspace) -> float:
    per_ms = 1 / (w.state.totals[terms.MAX_LATENCY] + _TINY)
    latencies = 0.0
    for request in routed_requests(w):
        latencies += eighth_power(w.state.latency[request] * per_ms)
    w.work += len(w.state.latency) // 512
    return _blend(w, terms.MAX_LATENCY, latencies)


@kernel
def peak_score(w: Workspace) -> float:
    """The weighted maxima, each blended with its 8-norm, which also sees relief below the top."""
    if not w.prices.weighs_peaks:
        return 0.0
    measure_peaks(w)
    score = _link_peak_score(w) if w.prices.weighs_link_peaks else 0.0
    return score + (_latency_peak_score(w) if w.prices.of_maximum[terms.MAX_LATENCY] else 0.0)


@inline
def route_score(w: Workspace, request: int) -> float:
    """What routing a request has added to the weighted objectives, against rejecting it."""
    score = -weighted_price(w.events.request_rejected, request, w.prices.weights)
    for term in range(terms.FIRST_SUM, len(w.state.totals)):
        score += w.prices.weights[term] * w.state.route_terms[request, term]
    return score


@kernel
def _direct_score(w: Workspace, request: int) -> float:
    demand = w.demand
    events = w.events
    weights = w.prices.weights
    first = first_segment(w, request)
    mbps = demand.mbps[first]
    for segment in range(first, first + chain_length(w, request) + 1):
        mbps = min(mbps, demand.mbps[segment])
    score = weighted_price(events.request_served, request, weights)
    score -= weighted_price(events.request_rejected, request, weights)
    last_arc = w.path_cache.last_arc[paths_from(w, demand.source[request], False)]
    arc = last_arc[demand.target[request]]
    while arc != NONE:
        score += weighted_price(events.link_crossed, arc, weights) + mbps * w.prices.of_arc_mbps[arc]
        arc = last_arc[tail(w.network, arc)]
    return float(score)


@inline
def best_score(w: Workspace, request: int) -> float:
    """About the least that `route_score` could be: that of the direct path."""
    if w.path_cache.direct_version[request] != w.path_cache.weights_version:
        w.path_cache.direct_version[request] = w.path_cache.weights_version
        w.path_cache.direct_score[request] = _direct_score(w, request)
    return float(w.path_cache.direct_score[request])


@inline
def excess(w: Workspace, request: int) -> float:
    """What a routed request's detours cost."""
    return route_score(w, request) - best_score(w, request)


@kernel
def score_direct_paths(w: Workspace) -> None:
    """Work out every `best_score` as if all links were leased, so that it holds whichever are."""
    for link in range(len(w.prices.of_link)):
        set_lease(w, link, 0.0)
    for request in range(len(w.demand.source)):
        best_score(w, request)
    price_leases(w)
