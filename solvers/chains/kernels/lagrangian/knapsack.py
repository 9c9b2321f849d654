"""Solves the knapsack problem of one server: the most that it can gain from the instances that fit in it."""

from solvers.chains.kernels.data.ordering import sort
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.lagrangian.state import Relaxation
from solvers.compiled import inline, kernel

_MOST_BRANCHES = 60  # after this many branches the LP bound is used, which is never below the best gain
_MANY = 24  # if this many instances fit, the LP bound is close enough
_ROUNDING = 1 + 1e-12


@kernel
def _scarcest(relaxation: Relaxation, server: int) -> int:
    """Returns the resource that the instances would overfill the most, or NONE if they all fit."""
    sack = relaxation.knapsack
    scarcest = NONE
    most = _ROUNDING
    for resource in range(len(sack.free)):
        wanted = 0.0
        for item in range(sack.count):
            wanted += relaxation.supply.takes[sack.vnf[item], resource]
        if wanted > most * relaxation.supply.offers[server, resource]:
            scarcest = resource
            most = wanted / relaxation.supply.offers[server, resource]
    return scarcest


@inline
def _fill_in_parts(relaxation: Relaxation, position: int, room: float, notes: bool) -> float:
    """Returns the LP bound on the gain of the instances from `position` on. The last instance may be fractional."""
    sack = relaxation.knapsack
    gain = 0.0
    for at in range(position, sack.count):
        weight = sack.weight[sack.order[at]]
        part = 1.0 if weight <= room else room / weight
        gain += part * sack.gain[sack.order[at]]
        room = max(0.0, room - weight)
        if notes:
            sack.chosen[at] = part
        elif part < 1:
            break
    return gain


@inline
def _try(relaxation: Relaxation, position: int, sign: float) -> float:
    sack = relaxation.knapsack
    sack.trying[position] = sign > 0
    for resource in range(len(sack.free)):
        sack.free[resource] -= sign * relaxation.supply.takes[sack.vnf[sack.order[position]], resource]
    return float(sign * sack.gain[sack.order[position]])


@inline
def _fits(relaxation: Relaxation, position: int) -> bool:
    sack = relaxation.knapsack
    fits = True
    for resource in range(len(sack.free)):
        fits &= relaxation.supply.takes[sack.vnf[sack.order[position]], resource] <= sack.free[resource]
    return fits


@kernel
def _fill_whole(relaxation: Relaxation, scarcest: int) -> float:
    """Returns the best gain by depth-first branch and bound, or a negative number if that takes too long."""
    sack = relaxation.knapsack
    best = -1.0
    gain = 0.0
    position = 0
    for _ in range(_MOST_BRANCHES):
        relaxation.work += 30 + 4 * (sack.count - position)
        if gain + _fill_in_parts(relaxation, position, sack.free[scarcest], False) > best:
            for at in range(position, sack.count):
                sack.trying[at] = False
                if _fits(relaxation, at):
                    gain += _try(relaxation, at, 1.0)
            position = sack.count
            if gain > best:
                best = gain
                for at in range(sack.count):
                    sack.chosen[at] = sack.trying[at]
        while position > 0 and not sack.trying[position - 1]:
            position -= 1
        if position == 0:
            return best
        gain += _try(relaxation, position - 1, -1.0)
    return -1.0


@kernel
def fill(relaxation: Relaxation, server: int) -> float:
    """Solves a server's knapsack problem, adds the chosen instances to `used`, and returns their gain."""
    sack = relaxation.knapsack
    scarcest = _scarcest(relaxation, server)
    for item in range(sack.count):
        sack.order[item] = item
        sack.weight[item] = 0.0 if scarcest == NONE else relaxation.supply.takes[sack.vnf[item], scarcest]
        sack.key[item] = sack.weight[item] / sack.gain[item]
    gain = -1.0
    room = 0.0
    if scarcest != NONE:
        sort(sack.order[: sack.count], sack.key)
        for resource in range(len(sack.free)):
            sack.free[resource] = _ROUNDING * relaxation.supply.offers[server, resource]
        room = sack.free[scarcest]
        if sack.count <= _MANY or sack.weight[sack.order[_MANY // 2]] * _MANY > room:
            gain = _fill_whole(relaxation, scarcest)
    if gain < 0:
        gain = _fill_in_parts(relaxation, 0, room, True)
    for position in range(sack.count):
        relaxation.used.instance[sack.vnf[sack.order[position]], server] += sack.chosen[position]
    relaxation.work += 40 * sack.count
    return gain
