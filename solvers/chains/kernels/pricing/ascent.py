"""Raising the bound by the volume algorithm: step from the best prices along the average of the disagreements."""

from math import inf, sqrt
from typing import NamedTuple

from solvers.chains.kernels.pricing.bidding import bid, level_scale
from solvers.chains.kernels.pricing.disagreement import blended, disagree
from solvers.chains.kernels.pricing.hops import reprice_hops
from solvers.chains.kernels.pricing.hosting import host, note_regrets
from solvers.chains.kernels.pricing.market import Market
from solvers.chains.kernels.pricing.sides import first_changing, price_sides, steer_sides
from solvers.compiled import entry, inline, kernel

_ROUNDING = 2e-9  # of all that is summed; it also covers what the evaluator tolerates beyond the kernels
LEAST_PACE = 1e-4


class AscentTuning(NamedTuple):
    """The pace is the share of the way to the target that a step aims for."""

    most_pace: float = 2.0
    speed_up: float = 1.1
    slow_down: float = 0.66
    stalls: float = 8.0  # rounds without a gain, before slowing down
    reach: float = 0.05  # of the bound; a target that is further off says little
    most_stride: float = 2.0
    blend: float = 0.5  # at a pace of 1
    most_blend: float = 0.3
    least_blend: float = 0.02


TUNING = AscentTuning()


@kernel
def _value_of_trial(market: Market) -> float:
    """Step from the centre, and solve both sides."""
    ascent = market.ascent
    hosting = market.hosting
    ascent.magnitude = 0.0
    for step in range(len(market.trial.level)):
        move = ascent.stride * level_scale(market, step) * market.direction.level[step]
        market.trial.level[step] = max(0.0, market.centre.level[step] + move)
    for vnf in range(len(hosting.most)):
        move = ascent.stride * market.direction.rent[vnf] / max(hosting.most[vnf], 1.0)
        market.trial.rent[vnf] = min(1.0, max(0.0, market.centre.rent[vnf] + move))
    for cell in range(len(hosting.bids)):
        hosting.bids[cell] = hosting.earned[cell] = hosting.load[cell] = 0
    for good in range(first_changing(market), len(market.used.flat)):
        market.used.flat[good] = 0.0
    value = -price_sides(market)
    for request in range(len(market.demand.source)):
        worth = bid(market, request)
        value += worth
        ascent.magnitude += abs(worth)
    if value == inf:
        return inf
    earned = host(market)
    return float(value - earned - _ROUNDING * (ascent.magnitude + abs(earned)))


@kernel
def _steer(market: Market) -> None:
    ascent = market.ascent
    hosting = market.hosting
    ascent.agreement = ascent.length = 0.0
    for request in range(len(market.demand.source)):
        disagree(market, request)
    steer_sides(market)
    for server in range(len(ascent.servers)):
        ascent.servers[server] += ascent.blend * (market.used.server[server] - ascent.servers[server])
    for vnf in range(len(hosting.most)):
        running = 0.0
        for server in range(len(ascent.servers)):
            running += market.used.instance[vnf, server]
            ascent.instances[vnf, server] += ascent.blend * (
                market.used.instance[vnf, server] - ascent.instances[vnf, server]
            )
        excess = running - hosting.most[vnf] if hosting.bar[vnf] > 0 else 0.0
        scale = hosting.bar[vnf] / max(hosting.most[vnf], 1.0)
        market.direction.rent[vnf] = blended(
            market, market.direction.rent[vnf], excess, scale, market.centre.rent[vnf] == 0
        )


@inline
def _adopt_trial(market: Market) -> None:
    centre = market.centre
    trial = market.trial
    demand = market.demand
    for step in range(len(centre.level)):
        request = demand.step_request[step]
        centre.level[step] = trial.level[step]
        for column in range(market.ways.width[request] if step + 1 < demand.first_step[request + 1] else 0):
            centre.shift[step, column] = trial.shift[step, column]
    for row in range(len(centre.side)):
        centre.side[row] = trial.side[row]
    for vnf in range(len(centre.rent)):
        centre.rent[vnf] = trial.rent[vnf]


@entry
def ascend(market: Market, until: int) -> None:
    """Take rounds until the `work` has reached `until`, or the bound has stopped rising."""
    ascent = market.ascent
    if not market.sides.see_links:  # the sides of an earlier aim may have
        reprice_hops(market, market.base)
        until = max(until, market.work + 1)
    while market.work < until and ascent.pace > LEAST_PACE and ascent.best < ascent.target:
        value = _value_of_trial(market)
        if value == inf:
            ascent.best = inf
            return
        ascent.rounds += 1
        usual_blend = min(TUNING.most_blend, max(TUNING.least_blend, TUNING.blend * sqrt(ascent.pace)))
        ascent.blend = max(1 / ascent.rounds, usual_blend / ascent.patience)
        _steer(market)
        ascent.stalled = 0 if value > ascent.best else ascent.stalled + 1
        if value > ascent.best:
            ascent.best = value
            _adopt_trial(market)
            note_regrets(market)
            ascent.pace = min(
                TUNING.most_pace, ascent.pace * (TUNING.speed_up if ascent.agreement > 0 else 1)
            )
        elif ascent.stalled >= TUNING.stalls * ascent.patience**0.25:
            ascent.stalled = 0
            ascent.pace *= TUNING.slow_down
        gap = ascent.target - ascent.best
        rise = ascent.pace * (min(gap, TUNING.reach * max(ascent.best, gap)) if ascent.best > 0 else gap)
        ascent.stride = (
            rise / ascent.length if rise < TUNING.most_stride * ascent.length else TUNING.most_stride
        )
