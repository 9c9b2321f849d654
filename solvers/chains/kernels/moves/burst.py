"""A burst: some thousands of insertions of ruin and recreate, accepted by simulated annealing."""

from math import log

from solvers.chains.kernels.data.indexed_set import members_of, non_members
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.moves import ruin
from solvers.chains.kernels.moves.recreate import recreate
from solvers.chains.kernels.moves.scoring import linear_rise, overshoot, peak_score
from solvers.chains.kernels.paths.prices import note_peaks
from solvers.chains.kernels.state.chance import below, uniform
from solvers.chains.kernels.state.undo import begin_change, undo_change
from solvers.compiled import Floats, entry, inline, kernel

MOVES = ("scatter", "swap", "close", "open", "move", "relieve", "make_room")
SCATTER, SWAP, CLOSE, OPEN, MOVE, RELIEVE, MAKE_ROOM = range(len(MOVES))


@inline
def _next_move(w: Workspace, shares: Floats, spent: Floats) -> int:
    """The move that is furthest behind its share of the work, as their sizes differ a hundredfold."""
    best = SCATTER
    for move in range(len(shares)):
        applies = (
            w.prices.minds_peaks
            if move == RELIEVE
            else move != MAKE_ROOM or len(non_members(w.state.routed, 0)) > 0
        )
        if applies and spent[move] * shares[best] < spent[best] * shares[move]:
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
    else:
        ruin.make_room(w)
    rejected = len(non_members(w.state.routed, 0)) - w.undo.size
    if rejected > 0:
        ruin.retry_rejected(w, min(rejected, 1 + below(w, 2 + w.undo.size)))


@kernel
def _obey_limits(w: Workspace) -> None:
    """Stop the instances that are over `policy.most`. Their requests wait as rejected, if they may."""
    begin_change(w)
    for vnf in range(len(w.supply.takes)):
        for _ in range(w.state.running.count[vnf] - w.policy.most[vnf]):
            running = members_of(w.state.running, vnf)
            if len(running) <= w.policy.most[vnf]:
                break
            slot = running[below(w, len(running))]
            other = running[below(w, len(running))]
            ruin.empty(w, slot if w.state.users[slot] <= w.state.users[other] else other)
    if not recreate(w, 1e300, False):
        undo_change(w)


@entry
def burst(w: Workspace, effort: int, hottest: float, coldest: float, shares: Floats, spent: Floats) -> None:
    """Improve the placement under the present weights. `shares` splits the work among `MOVES`."""
    policy, packing = w.policy, w.policy.packing
    policy.thorough = False
    _obey_limits(w)
    for move in range(len(shares)):
        spent[move] = shares[move] * (1 + uniform(w) * effort / 4)
    curved = peak_score(w) + overshoot(w)  # the score that is no sum over requests
    begun = w.work
    while w.work < begun + effort and not w.halt[0]:
        move = _next_move(w, shares, spent)
        before = w.work
        temperature = hottest + (coldest - hottest) * (w.work - begun) / effort
        allowed = curved - temperature * log(1 - uniform(w))
        policy.closed_server = NONE
        policy.reuse_first = uniform(w) < 0.85
        policy.packing = packing if uniform(w) < 0.8 else 0.0
        begin_change(w)
        _ruin(w, move)
        live = move == RELIEVE and uniform(w) < 0.5
        finished = recreate(w, allowed - peak_score(w), live)
        curved_after = peak_score(w) + overshoot(w) if finished else 0.0
        if finished and linear_rise(w) + curved_after <= allowed:
            curved = curved_after
            if w.prices.minds_peaks:
                note_peaks(w)
        else:
            undo_change(w)
        w.work += 1 + w.undo.size // 4
        spent[move] += w.work - before
    policy.packing = packing
