"""The weighted score of a change, and an estimate of the best that its unassigned requests can add."""

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.events import weighted_price
from solvers.chains.kernels.data.problem import NONE, tail
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.paths.leases import price_leases, set_lease
from solvers.chains.kernels.paths.prices import eighth_power, peak_power
from solvers.chains.kernels.paths.tables import paths_from
from solvers.chains.kernels.state.backups import is_backup
from solvers.chains.kernels.state.routes import routed_requests
from solvers.chains.kernels.state.totals import measure_peaks
from solvers.compiled import inline, kernel

_NORM_SHARE = 0.3  # of the norm in a peak's score
_TINY = 1e-200


@inline
def linear_rise(workspace: Workspace) -> float:
    """What the open change has added to the weighted objectives, the maxima aside."""
    rise = 0.0
    for term in range(terms.FIRST_SUM, len(workspace.state.totals)):
        rise += workspace.prices.weights[term] * (workspace.state.totals[term] - workspace.undo.totals[term])
    for term in range(terms.FIRST_SUM):
        in_combinations = workspace.prices.of_maximum[term] - workspace.prices.weights[term]
        rise -= in_combinations * (workspace.state.totals[term] - workspace.undo.totals[term])
    return rise


@inline
def gain_beyond_goal(workspace: Workspace) -> float:
    """The part of the weighted gain that lies beyond the goal, and so doesn't count."""
    policy = workspace.policy
    term = policy.goal_term
    return float(workspace.prices.weights[term] * max(0.0, policy.goal - workspace.state.totals[term]))


@inline
def _blend(workspace: Workspace, term: int, powers: float, power: int) -> float:
    """`powers` is the sum of those of all the values, each as a share of the peak."""
    blended = workspace.state.totals[term] * (1 - _NORM_SHARE + _NORM_SHARE * powers ** (1 / power))
    return float(workspace.prices.of_maximum[term] * blended)


@kernel
def _link_peak_score(workspace: Workspace) -> float:
    state = workspace.state
    per_load = 1 / (state.totals[terms.MAX_LINK_LOAD] + _TINY)
    per_share = 1 / (state.totals[terms.MAX_LINK_UTILIZATION] + _TINY)
    loads = shares = 0.0
    for channel in range(len(state.load)):
        loads += peak_power(workspace, state.load[channel] * per_load)
        shares += peak_power(
            workspace, state.load[channel] * workspace.network.inverse_capacity[channel] * per_share
        )
    workspace.work += len(state.load) // 512
    power = 1 << workspace.prices.squarings
    of_load = _blend(workspace, terms.MAX_LINK_LOAD, loads, power)
    return of_load + _blend(workspace, terms.MAX_LINK_UTILIZATION, shares, power)


@kernel
def _latency_peak_score(workspace: Workspace) -> float:
    per_ms = 1 / (workspace.state.totals[terms.MAX_LATENCY] + _TINY)
    latencies = 0.0
    for request in routed_requests(workspace):
        latencies += eighth_power(workspace.state.latency[request] * per_ms)
    workspace.work += len(workspace.state.latency) // 512
    return _blend(workspace, terms.MAX_LATENCY, latencies, 8)


@kernel
def peak_score(workspace: Workspace) -> float:
    """The weighted maxima, each blended with a norm, which also sees relief below the top."""
    if not workspace.prices.weighs_peaks:
        return 0.0
    measure_peaks(workspace)
    score = _link_peak_score(workspace) if workspace.prices.weighs_link_peaks else 0.0
    return score + (_latency_peak_score(workspace) if workspace.prices.of_maximum[terms.MAX_LATENCY] else 0.0)


@inline
def route_score(workspace: Workspace, request: int) -> float:
    """What routing a request has added to the weighted objectives, against rejecting it."""
    score = -weighted_price(workspace.events.request_rejected, request, workspace.prices.weights)
    for term in range(terms.FIRST_SUM, len(workspace.state.totals)):
        score += workspace.prices.weights[term] * workspace.state.route_terms[request, term]
    return score


@kernel
def _direct_score(workspace: Workspace, request: int) -> float:
    demand = workspace.demand
    events = workspace.events
    weights = workspace.prices.weights
    mbps = demand.requested_mbps[request]
    for segment in range(demand.first_segment[request], demand.first_segment[request + 1]):
        mbps = min(mbps, demand.mbps[segment])
    score = weighted_price(events.request_served, request, weights)
    score -= weighted_price(events.request_rejected, request, weights)
    if is_backup(workspace, request) and not workspace.protection.pay_in_full:
        return float(score)
    crossed = events.backup_crossed if is_backup(workspace, request) else events.link_crossed
    last_arc = workspace.path_cache.last_arc[paths_from(workspace, demand.source[request], False)]
    arc = last_arc[demand.target[request]]
    while arc != NONE:
        score += weighted_price(crossed, arc, weights) + mbps * workspace.prices.of_arc_mbps[arc]
        arc = last_arc[tail(workspace.network, arc)]
    return float(score)


@inline
def best_score(workspace: Workspace, request: int) -> float:
    """About the least that `route_score` could be: that of the direct path."""
    if workspace.path_cache.direct_version[request] != workspace.path_cache.weights_version:
        workspace.path_cache.direct_version[request] = workspace.path_cache.weights_version
        workspace.path_cache.direct_score[request] = _direct_score(workspace, request)
    return float(workspace.path_cache.direct_score[request])


@inline
def excess(workspace: Workspace, request: int) -> float:
    """What a routed request's detours cost."""
    return route_score(workspace, request) - best_score(workspace, request)


@kernel
def score_direct_paths(workspace: Workspace) -> None:
    """Work out every `best_score` as if all links were leased, so that it holds whichever are."""
    for link in range(len(workspace.prices.of_link)):
        set_lease(workspace, link, 0.0)
    for request in range(len(workspace.demand.source)):
        best_score(workspace, request)
    price_leases(workspace)
