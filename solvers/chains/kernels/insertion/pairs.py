"""Placing a protected request together with its backup.

One of the two is placed first, and the other where no failure hits both. The first leaves room for the second by
keeping off one of the best two disjoint paths, or off one failure that would hit it. Bursts draw these ways at random.
"""

from math import inf
from typing import NamedTuple

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.protection import BY_NODE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.avoiding import (
    list_hitting_path,
    list_hitting_route,
    place_avoiding,
    place_beside,
)
from solvers.chains.kernels.insertion.chains import place_chain
from solvers.chains.kernels.insertion.planning import FASTEST, URGENCIES
from solvers.chains.kernels.insertion.untrapping import untrap
from solvers.chains.kernels.paths.disjoint import find_pair, keep_one
from solvers.chains.kernels.paths.prices import price_live_arcs
from solvers.chains.kernels.state.backups import is_backup, partner_of
from solvers.chains.kernels.state.measures import is_bounded
from solvers.chains.kernels.state.random import below, happens, one_to, uniform
from solvers.chains.kernels.state.routes import (
    chain_length,
    first_segment,
    is_routed,
    rejected_requests,
    remove,
)
from solvers.compiled import inline, kernel

# What the first route keeps off.
NOTHING, DEARER_PATH, CHEAPER_PATH, SLOWER_PATH, SOME_FAILURES = range(5)
# How a way ends. Only the last leaves anything placed.
NO_TWO_PATHS, NO_FIRST, NO_SECOND, BOTH = range(4)


class PairTuning(NamedTuple):
    small_network: int = 256  # arcs, up to which a thorough insertion plans live
    live: float = 0.3  # the chances in a burst
    backup_first: float = 0.15
    dearer_path: float = 0.25
    cheaper_path: float = 0.05
    some_failures: float = 0.15
    most_failures: int = 2
    shared_tries: int = 200_000  # times the arcs, among all rejected requests, to get out of traps
    fewest_tries: int = 8
    most_tries: int = 200


TUNING = PairTuning()


@kernel
def _mark_path(workspace: Workspace, request: int, off: int) -> bool:
    """At the prices of the thinnest segment, so that no route can be protected where there are no two paths."""
    demand = workspace.demand
    pairing = workspace.pairing
    mbps = demand.mbps[first_segment(workspace, request) :]
    thinnest = 0
    for index in range(chain_length(workspace, request) + 1):
        thinnest = index if mbps[index] < mbps[thinnest] else thinnest
    urgency = URGENCIES[FASTEST] if off == SLOWER_PATH else 0.0
    price_live_arcs(workspace, request, thinnest, urgency * workspace.prices.of_delay)
    source, target = demand.source[request], demand.target[request]
    by_nodes = workspace.protection.level[request] == BY_NODE
    if find_pair(pairing.paths, workspace.dijkstra, workspace.network, source, target, by_nodes) == inf:
        return False
    keep_one(pairing.paths, workspace.dijkstra, workspace.network, source, target, off == CHEAPER_PATH)
    workspace.work += 1 + len(workspace.network.head) // 64
    return True


@kernel
def _draw_failures(workspace: Workspace, request: int, live: bool) -> int:
    """Each hits the best route that keeps off those before it."""
    pairing = workspace.pairing
    count = 0
    for _ in range(one_to(workspace, TUNING.most_failures)):
        if place_avoiding(workspace, request, pairing.avoided[:count], live):
            exposed = list_hitting_route(workspace, request, pairing.exposed)
            remove(workspace, request)
            if exposed:
                pairing.avoided[count] = pairing.exposed[below(workspace, exposed)]
                count += 1
    return count


@kernel
def _place_both(workspace: Workspace, first: int, off: int, live: bool) -> int:
    avoided = workspace.pairing.avoided
    request = workspace.demand.owner[first]
    count = 0
    if off == SOME_FAILURES:
        count = _draw_failures(workspace, first, live)
    elif off != NOTHING:
        if not _mark_path(workspace, request, off):
            return NO_TWO_PATHS
        count = list_hitting_path(workspace, request, avoided)
    if not place_avoiding(workspace, first, avoided[:count], live):
        return NO_FIRST
    if place_beside(workspace, partner_of(workspace, first), first, live):
        return BOTH
    remove(workspace, first)
    return NO_SECOND


@inline
def _place_by_chance(workspace: Workspace, request: int, live: bool) -> bool:
    first = partner_of(workspace, request) if happens(workspace, TUNING.backup_first) else request
    drawn = uniform(workspace)
    off = NOTHING
    if drawn < TUNING.dearer_path + TUNING.cheaper_path:
        off = DEARER_PATH if drawn < TUNING.dearer_path else CHEAPER_PATH
    elif drawn > 1 - TUNING.some_failures:
        off = SOME_FAILURES
    return (first != request or off != NOTHING) and _place_both(workspace, first, off, live) == BOTH


@kernel
def _score_with(workspace: Workspace, request: int, off: int) -> float:
    """The weighted sums if the pair were placed in this way."""
    if _place_both(workspace, request, off, True) != BOTH:
        return inf
    score = 0.0
    for term in range(terms.FIRST_SUM, len(workspace.state.totals)):
        score += workspace.prices.weights[term] * workspace.state.totals[term]
    remove(workspace, partner_of(workspace, request))
    remove(workspace, request)
    return score


@inline
def _place_plain_paths(workspace: Workspace, request: int) -> bool:
    """Without steps the best two paths are the answer, unless the backup pays less than the route."""
    off = DEARER_PATH
    if not (workspace.protection.pay_in_full or workspace.prices.weighs_link_peaks):
        in_turn = _score_with(workspace, request, NOTHING)
        off = NOTHING if in_turn < _score_with(workspace, request, DEARER_PATH) else DEARER_PATH
    return _place_both(workspace, request, off, True) == BOTH


@inline
def _tries(workspace: Workspace, request: int) -> int:
    if not workspace.policy.thorough:
        return 0 if workspace.undo.was_routed[request] else TUNING.fewest_tries
    share = TUNING.shared_tries // (1 + len(rejected_requests(workspace)) * len(workspace.network.head))
    return min(max(share, TUNING.fewest_tries), TUNING.most_tries)


@kernel
def _place_pair(workspace: Workspace, request: int, live: bool) -> bool:
    backup = partner_of(workspace, request)
    thorough = workspace.policy.thorough
    live |= (
        len(workspace.network.head) <= TUNING.small_network if thorough else happens(workspace, TUNING.live)
    )
    if not thorough and _place_by_chance(workspace, request, live):
        return True
    if thorough and chain_length(workspace, request) == 0 and _place_plain_paths(workspace, request):
        return True
    outcome = _place_both(workspace, request, NOTHING, live)
    if outcome != NO_SECOND:
        return outcome == BOTH
    outcome = _place_both(workspace, request, DEARER_PATH, True)
    if outcome in (NO_TWO_PATHS, BOTH):
        return outcome == BOTH
    is_urgent = is_bounded(workspace.demand.hard_budget[request])
    if is_urgent and _place_both(workspace, request, SLOWER_PATH, True) == BOTH:
        return True
    if thorough and _place_both(workspace, backup, NOTHING, True) == BOTH:
        return True
    return untrap(workspace, request, backup, _tries(workspace, request))


@kernel
def insert_protected(workspace: Workspace, request: int, live: bool) -> bool:
    """A request comes with its backup, or alone if that is optional. A backup joins a request that is routed."""
    partner = partner_of(workspace, request)
    if is_backup(workspace, request):
        is_wanted = is_routed(workspace, partner) and not workspace.policy.skips_backups
        return is_wanted and place_beside(workspace, request, partner, True)
    is_optional = workspace.protection.is_optional[partner]
    if not (is_optional and workspace.policy.skips_backups) and _place_pair(workspace, request, live):
        return True
    return bool(is_optional) and place_chain(workspace, request, live)
