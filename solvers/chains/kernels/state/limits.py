"""Enforces the upper limits (ceilings) on objectives that are sums.

No insertion or move may take a term above its ceiling, or further above it. A term can be above its ceiling during a
move, because a request that awaits reinsertion counts as rejected, and rejections may add to the term.
"""

from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.state.measures import breaks_strict_bounds, is_strict
from solvers.chains.kernels.state.routes import (
    admit,
    is_backup,
    is_routed,
    load_segments,
    rejected_requests,
    remove,
    route_arcs,
    segment_count,
    withdraw,
)
from solvers.chains.kernels.state.totals import measure_peaks, recompute_totals
from solvers.chains.kernels.state.undo import begin_change, restore, unassign
from solvers.compiled import SmallInts, entry, inline, kernel


@inline
def has_limits(workspace: Workspace) -> bool:
    return len(workspace.limits.terms) > 0


@inline
def _level(workspace: Workspace, limit: int) -> float:
    return float(workspace.state.totals[workspace.limits.terms[limit]])


@inline
def _update_levels(workspace: Workspace) -> None:
    if workspace.limits.see_peaks:
        measure_peaks(workspace)


@inline
def count_pending(workspace: Workspace, request: int, sign: float) -> None:
    for limit in range(len(workspace.limits.terms)):
        workspace.pending[limit] += sign * workspace.limits.of_rejection[limit, request]


@inline
def clear_pending(workspace: Workspace) -> None:
    for limit in range(len(workspace.limits.terms)):
        workspace.pending[limit] = 0.0


@kernel
def begin_insertion(workspace: Workspace, request: int) -> bool:
    """Sets how far an insertion may raise each limited term. Returns False if even the cheapest route is too much."""
    _update_levels(workspace)
    for limit in range(len(workspace.limits.terms)):
        ceiling = workspace.policy.ceilings[limit] + workspace.pending[limit]
        workspace.allowed[limit] = max(_level(workspace, limit), ceiling)
        rise = workspace.limits.of_route[limit, request] - workspace.limits.of_rejection[limit, request]
        if _level(workspace, limit) + rise > workspace.allowed[limit]:
            return False
    return True


@kernel
def affords_instance(workspace: Workspace, step: int, server: int) -> bool:
    limits = workspace.limits
    request = workspace.demand.step_request[step]
    for limit in range(len(limits.terms)):
        rise = limits.of_route[limit, request] - limits.of_rejection[limit, request]
        rise += limits.of_instance[limit, workspace.demand.step_type[step], server]
        rise += limits.of_server[limit, server] * (workspace.state.hosted[server] == 0)
        if _level(workspace, limit) + rise > workspace.allowed[limit]:
            return False
    return True


@kernel
def admit_within_limits(workspace: Workspace, request: int) -> bool:
    """Admits a request unless that breaks a limit, or its bound on jitter or hops, and returns whether it did.

    On failure the request's segments are unloaded, but its steps stay attached.
    """
    if is_strict(workspace, request) and breaks_strict_bounds(
        workspace, request, route_arcs(workspace, request)
    ):
        load_segments(workspace, request, segment_count(workspace, request), -1)
        return False
    admit(workspace, request)
    _update_levels(workspace)
    for limit in range(len(workspace.limits.terms)):
        if _level(workspace, limit) > workspace.allowed[limit]:
            withdraw(workspace, request)
            _update_levels(workspace)
            return False
    return True


@kernel
def change_keeps_limits(workspace: Workspace) -> bool:
    limits = workspace.limits
    _update_levels(workspace)
    for limit in range(len(limits.terms)):
        before = workspace.undo.totals[limits.terms[limit]]
        if _level(workspace, limit) > max(workspace.policy.ceilings[limit], before):
            return False
    return True


@inline
def value_of_slack(workspace: Workspace) -> float:
    """Returns the slack under the limits times their shadow prices. Adding it to a score cancels the shadow prices."""
    limits = workspace.limits
    worth = 0.0
    for limit in range(len(limits.terms)):
        worth += workspace.policy.shadow_prices[limit] * (limits.most[limit] - _level(workspace, limit))
    return worth


@kernel
def exceeds_a_ceiling(workspace: Workspace) -> bool:
    _update_levels(workspace)
    passes = False
    for limit in range(len(workspace.limits.terms)):
        passes |= _level(workspace, limit) > workspace.policy.ceilings[limit] + workspace.pending[limit]
    return passes


@entry
def shed_over_limits(workspace: Workspace, order: SmallInts) -> None:
    """Rejects requests until the placement is within the limits. Requests that come earlier in `order` are kept first.

    Backups must come after their requests, and be optional. What rejections add to a term is left out, because the
    rejected requests may still be placed again.
    """
    recompute_totals(workspace)
    for request in rejected_requests(workspace):
        count_pending(workspace, request, 1.0)
    if exceeds_a_ceiling(workspace):
        begin_change(workspace)
        for request in order:
            unassign(workspace, request)
            count_pending(workspace, request, 1.0)
        for request in order:
            if is_backup(workspace, request) and not is_routed(workspace, workspace.demand.owner[request]):
                continue
            count_pending(workspace, request, -1.0)
            restore(workspace, request)
            if exceeds_a_ceiling(workspace):
                remove(workspace, request)
                count_pending(workspace, request, 1.0)
    clear_pending(workspace)
