"""The most that one server can gain from the instances that fit in it."""

from solvers.chains.kernels.data.ordering import sort
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.pricing.market import Market
from solvers.compiled import inline, kernel

_MOST_BRANCHES = 60  # after which an instance may run in part, which gains no less
_MANY = 24  # where so many instances fit, the one that runs in part hardly matters
_ROUNDING = 1 + 1e-12


@kernel
def _scarcest(market: Market, server: int) -> int:
    """The resource that the instances would overfill most; NONE if they all fit."""
    sack = market.knapsack
    scarcest = NONE
    most = _ROUNDING
    for resource in range(len(sack.free)):
        wanted = 0.0
        for item in range(sack.count):
            wanted += market.supply.takes[sack.vnf[item], resource]
        if wanted > most * market.supply.offers[server, resource]:
            scarcest = resource
            most = wanted / market.supply.offers[server, resource]
    return scarcest


@inline
def _fill_in_parts(market: Market, position: int, room: float, notes: bool) -> float:
    """The gain of the instances from a position in the order on, if the last that fits may be cut."""
    sack = market.knapsack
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
def _try(market: Market, position: int, sign: float) -> float:
    sack = market.knapsack
    sack.trying[position] = sign > 0
    for resource in range(len(sack.free)):
        sack.free[resource] -= sign * market.supply.takes[sack.vnf[sack.order[position]], resource]
    return float(sign * sack.gain[sack.order[position]])


@inline
def _fits(market: Market, position: int) -> bool:
    sack = market.knapsack
    fits = True
    for resource in range(len(sack.free)):
        fits &= market.supply.takes[sack.vnf[sack.order[position]], resource] <= sack.free[resource]
    return fits


@kernel
def _fill_whole(market: Market, scarcest: int) -> float:
    """Branch and bound, depth first. Negative if it takes too long."""
    sack = market.knapsack
    best = -1.0
    gain = 0.0
    position = 0
    for _ in range(_MOST_BRANCHES):
        market.work += 30 + 4 * (sack.count - position)
        if gain + _fill_in_parts(market, position, sack.free[scarcest], False) > best:
            for at in range(position, sack.count):
                sack.trying[at] = False
                if _fits(market, at):
                    gain += _try(market, at, 1.0)
            position = sack.count
            if gain > best:
                best = gain
                for at in range(sack.count):
                    sack.chosen[at] = sack.trying[at]
        while position > 0 and not sack.trying[position - 1]:
            position -= 1
        if position == 0:
            return best
        gain += _try(market, position - 1, -1.0)
    return -1.0


@kernel
def fill(market: Market, server: int) -> float:
    """Choose among the knapsack's instances, count them in `used`, and return their gain."""
    sack = market.knapsack
    scarcest = _scarcest(market, server)
    for item in range(sack.count):
        sack.order[item] = item
        sack.weight[item] = 0.0 if scarcest == NONE else market.supply.takes[sack.vnf[item], scarcest]
        sack.key[item] = sack.weight[item] / sack.gain[item]
    gain = -1.0
    room = 0.0
    if scarcest != NONE:
        sort(sack.order[: sack.count], sack.key)
        for resource in range(len(sack.free)):
            sack.free[resource] = _ROUNDING * market.supply.offers[server, resource]
        room = sack.free[scarcest]
        if sack.count <= _MANY or sack.weight[sack.order[_MANY // 2]] * _MANY > room:
            gain = _fill_whole(market, scarcest)
    if gain < 0:
        gain = _fill_in_parts(market, 0, room, True)
    for position in range(sack.count):
        market.used.instance[sack.vnf[sack.order[position]], server] += sack.chosen[position]
    market.work += 40 * sack.count
    return gain
