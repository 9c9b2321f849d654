"""The constraints that get one price each: limits, link capacities, peaks, and the fewest instances and servers."""

from solvers.chains.kernels.pricing.disagreement import blended
from solvers.chains.kernels.pricing.hops import reprice_hops
from solvers.chains.kernels.pricing.market import Market
from solvers.compiled import inline, kernel

_LEAST_SCALE = 0.1  # a price moves in proportion to itself, but from 0 by this share of a usual one


@inline
def first_changing(market: Market) -> int:
    """The first of the goods that a side may have."""
    return 0 if market.sides.see_links else 2 * len(market.base.crossing)


@inline
def _scale(market: Market, row: int) -> float:
    sides = market.sides
    return float((market.centre.side[row] + _LEAST_SCALE * sides.usual_price[row]) / sides.size[row])


@inline
def _share_out_peak(market: Market, peak: int) -> None:
    """The channels' prices must add up to what a unit of their peak costs."""
    sides = market.sides
    rows = range(sides.first_of_peak[peak], sides.first_of_peak[peak + 1])
    total = 0.0
    for row in rows:
        total -= market.trial.side[row] * sides.amount[sides.first[row]]
    for row in rows:
        market.trial.side[row] *= market.base.peak[peak] / total if total > 0 else 0.0


@kernel
def price_sides(market: Market) -> float:
    """Take the trial prices, add them to the costs, and return what they take off the bound."""
    sides = market.sides
    prices = market.trial.side
    for good in range(first_changing(market), len(market.cost.flat)):
        market.cost.flat[good] = market.base.flat[good]
    for row in range(len(prices)):
        price = (
            market.centre.side[row] + market.ascent.stride * _scale(market, row) * market.direction.side[row]
        )
        prices[row] = min(max(price, 0.0), sides.dearest[row])
    for peak in range(len(market.base.peak)):
        _share_out_peak(market, peak)
    allowed = 0.0
    for row in range(len(prices)):
        if prices[row] > 0:
            allowed += prices[row] * sides.most[row]
            market.ascent.magnitude += prices[row] * abs(sides.most[row])
            for at in range(sides.first[row], sides.first[row + 1]):
                market.cost.flat[sides.good[at]] += prices[row] * sides.amount[at]
    if sides.see_links:
        reprice_hops(market, market.cost)
    market.work += len(market.cost.flat) - first_changing(market) + 4 * len(sides.good)
    return allowed


@inline
def _excess(market: Market, row: int) -> float:
    sides = market.sides
    excess = -float(sides.most[row])
    for at in range(sides.first[row], sides.first[row + 1]):
        excess += sides.amount[at] * market.used.flat[sides.good[at]]
    return excess


@kernel
def steer_sides(market: Market) -> None:
    """A peak is taken as the mean of its channels by their prices, so those above it get dearer."""
    sides = market.sides
    for peak in range(len(market.base.peak)):
        paid = 0.0
        for row in range(sides.first_of_peak[peak], sides.first_of_peak[peak + 1]):
            paid += market.trial.side[row] * _excess(market, row)
        market.used.peak[peak] = paid / market.base.peak[peak] if paid else 0.0
    for row in range(len(sides.most)):
        before = market.direction.side[row]
        is_capped = market.centre.side[row] >= sides.dearest[row] and before >= 0
        scale = 0.0 if is_capped else _scale(market, row)
        market.direction.side[row] = blended(
            market, before, _excess(market, row), scale, market.centre.side[row] == 0
        )
