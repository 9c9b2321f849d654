"""A burst: some thousands of insertions of ruin and recreate, accepted by simulated annealing."""

from math import log
from typing import NamedTuple

from solvers.chains.kernels.data.indexed_set import members_of
from solvers.chains.kernels.data.problem import NONE, UNLIMITED
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.moves import ruin
from solvers.chains.kernels.moves.links import relink
from solvers.chains.kernels.moves.picks import least_dense_routed
from solvers.chains.kernels.moves.recreate import recreate
from solvers.chains.kernels.moves.removal import empty_instance
from solvers.chains.kernels.moves.scoring import gain_beyond_goal, linear_rise, peak_score, score_direct_paths
from solvers.chains.kernels.paths.leases import price_leases
from solvers.chains.kernels.paths.prices import update_peaks
from solvers.chains.kernels.state.chance import below, happens, uniform
from solvers.chains.kernels.state.limits import passes_a_ceiling, worth_of_slack
from solvers.chains.kernels.state.routes import rejected_requests, remove
from solvers.chains.kernels.state.undo import begin_change, undo_change
from solvers.compiled import Floats, entry, inline, kernel

MOVES = ("scatter", "swap", "close", "open", "move", "relieve", "make_room", "relink")
SCATTER, SWAP, CLOSE, OPEN, MOVE, RELIEVE, MAKE_ROOM, RELINK = range(len(MOVES))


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
def _applies(w: Workspace, move: int) -> bool:
    if move == RELIEVE:
        return w.prices.weighs_peaks
    if move == RELINK:
        return w.prices.weighs_leases
    return move != MAKE_ROOM or len(rejected_requests(w)) > 0


@inline
def _next_move(w: Workspace, shares: Floats, spent: Floats) -> int:
    """The move that is furthest behind its share of the work, as their sizes differ a hundredfold."""
    best = SCATTER
    for move in range(len(shares)):
        if _applies(w, move) and spent[move] * shares[best] < spent[best] * shares[move]:
            best = move
    return best


@kernel
def _ruin(w: Workspace, move: int) -> None:
    if move == SCATTER:
        ruin.scatter(w)
    elif move == SWAP:
        ruin.swap(w)
    elif move == CLOSE:
        ruin.close(w)
    elif move == OPEN:
        ruin.open_(w)
    elif move == MOVE:
        ruin.move(w)
    elif move == RELIEVE:
        ruin.relieve(w)
    elif move == MAKE_ROOM:
        ruin.make_room(w)
    else:
        relink(w)
    if w.prices.weighs_leases and move != RELINK and happens(w, TUNING.charge_emptied_links):
        price_leases(w)
    rejected = len(rejected_requests(w)) - w.undo.size
    if rejected > 0:
        ruin.retry_rejected(w, min(rejected, 1 + below(w, 2 + w.undo.size)))


@kernel
def _stop_surplus_instances(w: Workspace) -> None:
    """Stop the instances that are over `policy.max_instances`. Their requests wait as rejected, if they may."""
    begin_change(w)
    for vnf in range(len(w.supply.takes)):
        for _ in range(w.state.running.count[vnf] - w.policy.max_instances[vnf]):
            running = members_of(w.state.running, vnf)
            if len(running) <= w.policy.max_instances[vnf]:
                break
            slot = running[below(w, len(running))]
            other = running[below(w, len(running))]
            empty_instance(w, slot if w.state.users[slot] <= w.state.users[other] else other)
    if not recreate(w, UNLIMITED, False):
        undo_change(w)


@kernel
def _reject_until_within_limits(w: Workspace) -> None:
    for _ in range(len(w.demand.source)):
        if not passes_a_ceiling(w):
            return
        request = least_dense_routed(w, TUNING.shedding_draws)
        if request != NONE:
            remove(w, request)


@inline
def _nonlinear_score(w: Workspace) -> float:
    """The part of the score that is no sum over requests."""
    return peak_score(w) + gain_beyond_goal(w) + worth_of_slack(w)


@entry
def burst(w: Workspace, effort: int, temperature: float, shares: Floats, spent: Floats) -> None:
    """Improve the placement under the present weights, cooling to 0. `shares` splits the work among `MOVES`."""
    policy = w.policy
    waste_price = policy.waste_price
    policy.thorough = False
    if w.prices.weighs_leases:
        score_direct_paths(w)
    if policy.sheds:
        _reject_until_within_limits(w)
    _stop_surplus_instances(w)
    for move in range(len(shares)):
        spent[move] = shares[move] * (1 + uniform(w) * effort * TUNING.head_start)
    nonlinear = _nonlinear_score(w)
    begun = w.work
    while w.work < begun + effort and not w.halt[0]:
        move = _next_move(w, shares, spent)
        before = w.work
        cooled = temperature - temperature * (w.work - begun) / effort
        allowed = nonlinear - cooled * log(1 - uniform(w))
        if w.prices.weighs_leases:
            price_leases(w)
        policy.closed_server = NONE
        policy.haste = 0.0
        policy.reuse_first = happens(w, TUNING.reuse_first)
        policy.waste_price = waste_price if happens(w, TUNING.pack_tightly) else 0.0
        begin_change(w)
        _ruin(w, move)
        live = move == RELIEVE and happens(w, TUNING.relieve_live)
        finished = recreate(w, allowed - peak_score(w), live)
        nonlinear_after = _nonlinear_score(w) if finished else 0.0
        if finished and linear_rise(w) + nonlinear_after <= allowed:
            nonlinear = nonlinear_after
            if w.prices.weighs_peaks:
                update_peaks(w)
        else:
            undo_change(w)
        w.work += 1 + w.undo.size // TUNING.removals_per_work
        spent[move] += w.work - before
    policy.waste_price = waste_price
    policy.closed_server = NONE
    policy.haste = 0.0
