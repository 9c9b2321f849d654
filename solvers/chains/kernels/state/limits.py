"""Ceilings on sums: no insertion, and no change, may take a term past its ceiling or further past it.

A term can stand above its ceiling for a while, as an unassigned request counts as rejected and that may have a price.
"""

from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.state.routes import admit, rejected_requests, remove, withdraw
from solvers.chains.kernels.state.totals import measure_peaks, recompute_totals
from solvers.chains.kernels.state.undo import begin_change, restore, unassign
from solvers.compiled import SmallInts, entry, inline, kernel


@inline
def has_limits(w: Workspace) -> bool:
    return len(w.limits.terms) > 0


@inline
def _level(w: Workspace, limit: int) -> float:
    return float(w.state.totals[w.limits.terms[limit]])


@inline
def _update_levels(w: Workspace) -> None:
    if w.limits.see_peaks:
        measure_peaks(w)


@inline
def count_pending(w: Workspace, request: int, sign: float) -> None:
    for limit in range(len(w.limits.terms)):
        w.pending[limit] += sign * w.limits.of_rejection[limit, request]


@inline
def clear_pending(w: Workspace) -> None:
    for limit in range(len(w.limits.terms)):
        w.pending[limit] = 0.0


@kernel
def begin_insertion(w: Workspace, request: int) -> bool:
    """Settle how far an insertion may raise each term. False if even the request's cheapest route goes further."""
    _update_levels(w)
    for limit in range(len(w.limits.terms)):
        w.allowed[limit] = max(_level(w, limit), w.policy.ceilings[limit] + w.pending[limit])
        rise = w.limits.of_route[limit, request] - w.limits.of_rejection[limit, request]
        if _level(w, limit) + rise > w.allowed[limit]:
            return False
    return True


@kernel
def affords_instance(w: Workspace, step: int, server: int) -> bool:
    limits = w.limits
    request = w.demand.step_request[step]
    for limit in range(len(limits.terms)):
        rise = limits.of_route[limit, request] - limits.of_rejection[limit, request]
        rise += limits.of_instance[limit, w.demand.step_type[step], server]
        rise += limits.of_server[limit, server] * (w.state.hosted[server] == 0)
        if _level(w, limit) + rise > w.allowed[limit]:
            return False
    return True


@kernel
def admit_within_limits(w: Workspace, request: int) -> bool:
    """As `admit`. If that passes a ceiling, the segments are unloaded instead, and the steps stay attached."""
    admit(w, request)
    _update_levels(w)
    for limit in range(len(w.limits.terms)):
        if _level(w, limit) > w.allowed[limit]:
            withdraw(w, request)
            _update_levels(w)
            return False
    return True


@kernel
def change_keeps_limits(w: Workspace) -> bool:
    _update_levels(w)
    for limit in range(len(w.limits.terms)):
        if _level(w, limit) > max(w.policy.ceilings[limit], w.undo.totals[w.limits.terms[limit]]):
            return False
    return True


@inline
def worth_of_slack(w: Workspace) -> float:
    """What is left under the ceilings, at the shadow prices. Added to a score, it cancels them."""
    worth = 0.0
    for limit in range(len(w.limits.terms)):
        worth += w.policy.shadow_prices[limit] * (w.limits.most[limit] - _level(w, limit))
    return worth


@kernel
def passes_a_ceiling(w: Workspace) -> bool:
    _update_levels(w)
    passes = False
    for limit in range(len(w.limits.terms)):
        passes |= _level(w, limit) > w.policy.ceilings[limit] + w.pending[limit]
    return passes


@entry
def shed_over_limits(w: Workspace, order: SmallInts) -> None:
    """If the placement passes a ceiling, keep each routed request, in this order, only if it fits beside those kept.

    The price of rejections is left out, as the requests that are not kept may yet be placed anew.
    """
    recompute_totals(w)
    for request in rejected_requests(w):
        count_pending(w, request, 1.0)
    if passes_a_ceiling(w):
        begin_change(w)
        for request in order:
            unassign(w, request)
            count_pending(w, request, 1.0)
        for request in order:
            count_pending(w, request, -1.0)
            restore(w, request)
            if passes_a_ceiling(w):
                remove(w, request)
                count_pending(w, request, 1.0)
    clear_pending(w)
