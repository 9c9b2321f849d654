"""A burst: some thousands of insertions of ruin and recreate, accepted by simulated annealing."""

from math import inf, log
from typing import NamedTuple

from solvers.chains.kernels.data.indexed_set import members_of
from solvers.chains.kernels.data.problem import NONE, UNLIMITED
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.moves import ruin
from solvers.chains.kernels.moves.exchange import exchange, forget_ways
from solvers.chains.kernels.moves.functions import shift
from solvers.chains.kernels.moves.links import relink
from solvers.chains.kernels.moves.picks import least_dense_routed
from solvers.chains.kernels.moves.recreate import recreate
from solvers.chains.kernels.moves.removal import empty_instance
from solvers.chains.kernels.moves.scoring import gain_beyond_goal, linear_rise, peak_score, score_direct_paths
from solvers.chains.kernels.paths.leases import price_leases
from solvers.chains.kernels.paths.prices import update_peaks
from solvers.chains.kernels.state.limits import passes_a_ceiling, worth_of_slack
from solvers.chains.kernels.state.random import below, happens, uniform
from solvers.chains.kernels.state.routes import reject, rejected_requests
from solvers.chains.kernels.state.undo import begin_change, undo_change
from solvers.compiled import Floats, entry, inline, kernel

MOVES = (
    "scatter",
    "swap",
    "close",
    "open",
    "move",
    "relieve",
    "make_room",
    "relink",
    "exchange",
    "evict",
    "shift",
)
SCATTER, SWAP, CLOSE, OPEN, MOVE, RELIEVE, MAKE_ROOM, RELINK, EXCHANGE, EVICT, SHIFT = range(len(MOVES))


class BurstTuning(NamedTuple):
    """How often a move's insertions behave in each way, and how the work is counted."""

    reuse_first: float = 0.85
    pack_tightly: float = 0.8  # if the burst has a `waste_price`
    relieve_live: float = 0.5  # plan on the residual network from the start
    charge_emptied_links: float = 0.5  # or else they are offered as still leased
    head_start: float = 0.25  # of the effort, at most, so that short bursts begin with different moves
    shedding_draws: int = 16
    removals_per_work: int = 4


TUNING = BurstTuning()


@inline
def _applies(workspace: Workspace, move: int) -> bool:
    if move == RELIEVE:
        return workspace.prices.weighs_peaks
    if move == SHIFT:
        return bool(workspace.services.first < len(workspace.demand.source))
    if move == RELINK:
        return workspace.prices.weighs_leases
    return move != MAKE_ROOM or len(rejected_requests(workspace)) > 0


@inline
def _share_of_services(workspace: Workspace) -> float:
    return float(1 - workspace.services.first / len(workspace.demand.source))


@inline
def _next_move(workspace: Workspace, shares: Floats, spent: Floats) -> int:
    """The move that is furthest behind its share of the work, as their sizes differ a hundredfold."""
    best = SCATTER
    for move in range(len(shares)):
        if _applies(workspace, move) and spent[move] * shares[best] < spent[best] * shares[move]:
            best = move
    return best


@kernel
def _ruin(workspace: Workspace, move: int) -> None:
    if move == SCATTER:
        ruin.scatter(workspace)
    elif move == SWAP:
        ruin.swap(workspace)
    elif move == CLOSE:
        ruin.close(workspace)
    elif move == OPEN:
        ruin.open_(workspace)
    elif move == MOVE:
        ruin.move(workspace)
    elif move == RELIEVE:
        ruin.relieve(workspace)
    elif move == MAKE_ROOM:
        ruin.make_room(workspace)
    elif move == EXCHANGE:
        exchange(workspace)
    elif move == EVICT:
        ruin.evict(workspace)
    elif move == SHIFT:
        shift(workspace)
    else:
        relink(workspace)
    if workspace.prices.weighs_leases and move != RELINK and happens(workspace, TUNING.charge_emptied_links):
        price_leases(workspace)
    rejected = len(rejected_requests(workspace)) - workspace.undo.size
    if rejected > 0:
        ruin.retry_rejected(workspace, min(rejected, 1 + below(workspace, 2 + workspace.undo.size)))


@kernel
def _stop_surplus_instances(workspace: Workspace) -> None:
    """Stop the instances that are over `policy.max_instances`. Their requests wait as rejected, if they may."""
    state = workspace.state
    begin_change(workspace)
    for vnf in range(len(workspace.supply.takes)):
        for _ in range(state.running.count[vnf] - workspace.policy.max_instances[vnf]):
            running = members_of(state.running, vnf)
            if len(running) <= workspace.policy.max_instances[vnf]:
                break
            slot = running[below(workspace, len(running))]
            other = running[below(workspace, len(running))]
            empty_instance(workspace, slot if state.users[slot] <= state.users[other] else other)
    if not recreate(workspace, UNLIMITED, False):
        undo_change(workspace)


@kernel
def _reject_until_within_limits(workspace: Workspace) -> None:
    for _ in range(len(workspace.demand.source)):
        if not passes_a_ceiling(workspace):
            return
        request = least_dense_routed(workspace, TUNING.shedding_draws)
        if request != NONE:
            reject(workspace, request)


@inline
def _nonlinear_score(workspace: Workspace) -> float:
    """The part of the score that is no sum over requests."""
    return peak_score(workspace) + gain_beyond_goal(workspace) + worth_of_slack(workspace)


@entry
def burst(workspace: Workspace, effort: int, temperature: float, shares: Floats, spent: Floats) -> None:
    """Improve the placement under the present weights, cooling to 0. `shares` splits the work among `MOVES`."""
    policy = workspace.policy
    waste_price = policy.waste_price
    policy.thorough = False
    if workspace.prices.weighs_leases:
        score_direct_paths(workspace)
    if policy.sheds:
        _reject_until_within_limits(workspace)
    _stop_surplus_instances(workspace)
    forget_ways(workspace)
    for move in range(len(shares)):
        spent[move] = shares[move] * (1 + uniform(workspace) * effort * TUNING.head_start)
    nonlinear = _nonlinear_score(workspace)
    begun = workspace.work
    while workspace.work < begun + effort and not workspace.halt[0]:
        move = _next_move(workspace, shares, spent)
        before = workspace.work
        cooled = temperature - temperature * (workspace.work - begun) / effort
        allowed = nonlinear - cooled * log(1 - uniform(workspace))
        if workspace.prices.weighs_leases:
            price_leases(workspace)
        policy.closed_server = policy.partly_held = NONE
        policy.haste = 0.0
        policy.reuse_first = happens(workspace, TUNING.reuse_first)
        policy.waste_price = waste_price if happens(workspace, TUNING.pack_tightly) else 0.0
        begin_change(workspace)
        _ruin(workspace, move)
        live = move == RELIEVE and happens(workspace, TUNING.relieve_live)
        finished = recreate(workspace, allowed - peak_score(workspace), live)
        nonlinear_after = _nonlinear_score(workspace) if finished else 0.0
        score = linear_rise(workspace) + nonlinear_after if finished else inf
        has_gained = move == EXCHANGE and score < nonlinear
        if score <= allowed:
            nonlinear = nonlinear_after
            if workspace.prices.weighs_peaks:
                update_peaks(workspace)
        else:
            undo_change(workspace)
        workspace.work += 1 + workspace.undo.size // TUNING.removals_per_work
        if not has_gained:  # a run of exchanges is not broken off
            spent[move] += (workspace.work - before) / (
                _share_of_services(workspace) if move == SHIFT else 1.0
            )
    policy.waste_price = waste_price
    policy.closed_server = policy.partly_held = NONE
    policy.haste = 0.0
