"""The Lagrangian bound on a weighted sum of terms, raised a slice of work at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from solvers.chains.arrays.events import prices_of
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds.counting import LowerBounds
from solvers.chains.bounds.goods import costs_in, no_goods
from solvers.chains.bounds.market import FIRST_PACE, copy_of, new_ascent, new_market
from solvers.chains.bounds.proofs import ANY, EVERY_REQUEST, Cut
from solvers.chains.bounds.sides import SideRows
from solvers.chains.kernels.data.terms import MAX_LATENCY, THROUGHPUT
from solvers.chains.kernels.pricing.ascent import LEAST_PACE, ascend
from solvers.chains.kernels.pricing.market import OFF, ON, Goods
from solvers.chains.kernels.pricing.shortlists import list_more
from solvers.compiled import Bools, Floats, FloatTable

WORK_BETWEEN_CHECKS = 5_000_000
_SAME = 1e-13
_PATIENCE_FOR_PEAKS = 12.0  # whole paths flip from round to round, so it takes many to see the loads
_PATIENCE_GROWTH = 4.0
_MOST_PATIENCE = 50.0
_WORTHWHILE = 0.05  # of the gap that is left
_PACE_FOR_A_SET = (0.04, 0.012)  # from, to
_PATIENCE_FOR_A_SET = 4.0
_MOST_WORK_FOR_A_SET = 300_000_000


class _LowStart:
    """Low prices reach few servers, so rounds that raise them cost a tenth of those that lower high ones."""

    level = 0.03
    carried_over = 0.7
    usual_level = 0.5
    pace = 2.0


@dataclass(frozen=True)
class Wanted:
    """What the servers would run at the prices, on average. The numbers are mostly near whole ones."""

    instances: FloatTable  # type, server
    servers: Floats
    least_with: FloatTable  # type, server: the bound for placements that have an instance there


@dataclass(frozen=True)
class SetBound:
    """A bound for the placements that use just a set of servers: a sum over the set and its sites."""

    constant: float
    of_servers: Floats
    of_sites: Floats


class Relaxation:
    """One thread at a time may use it. Only chains get prices: a service counts for what it would cost alone.

    A backup is one more chain. Where it pays less than a route does, only the instances that it needs are counted.
    """

    def __init__(self, arrays: ProblemArrays, lower_bounds: LowerBounds) -> None:
        self._services = lower_bounds.services if arrays.has_services else None
        counted = lower_bounds.of_chains
        self._lower_bounds = lower_bounds = (
            counted if arrays.alike == arrays.chains else LowerBounds(arrays.up_to(arrays.alike))
        )
        self._arrays = arrays = lower_bounds.arrays
        self._of_services = 0.0
        self._rows = SideRows(arrays, counted)
        self._costs_in = cache(partial(costs_in, arrays))
        sides, _ = self._rows.build(no_goods(arrays), np.zeros(len(arrays.terms)), 1.0, 0.0)
        self._market = new_market(arrays, lower_bounds, sides)
        self._weights = np.zeros(len(arrays.terms))
        self._service: float | None = None
        self._unit = 1.0  # of the kernels' costs, in those of the weights
        self._constant = self._gap = 0.0
        self._before_pass = -np.inf

    def aim(self, weights: Floats, sample: Floats, service: float | None = None) -> None:
        """Begin a bound for placements that route every request, or else at least a share of the traffic.

        `sample` has the terms of a good one. The prices start from those for the last weights, if those were alike.
        """
        market = self._market
        is_alike = service == self._service and np.array_equal(weights > 0, self._weights > 0)
        self._weights, self._service = weights, service
        keeps_lists = self._set_costs()
        market.may_reject = service is not None
        market.lists.listed *= keeps_lists
        self._constant = float(weights @ self._arrays.events.constant)
        if service is None:
            of_maxima = [
                weights[t] * prices_of(self._arrays.events.maximum_risen, t)[MAX_LATENCY]
                for t in np.flatnonzero(weights).tolist()
            ]
            self._constant += sum(of_maxima) and sum(of_maxima) * self._lower_bounds.of_term(MAX_LATENCY)
        gap_before, self._gap = self._gap, self._estimate_gap(sample)
        market.sides, start = self._rows.build(market.base, sample, self._gap, service)
        level = self._gap / max(len(market.centre.level), 1)
        market.ascent = new_ascent(
            self._arrays, (float(weights @ sample) - self._constant) / self._unit, level
        )
        market.ascent.patience = _PATIENCE_FOR_PEAKS if market.base.peak.any() else 1.0
        self._before_pass = -np.inf
        for duals in (market.trial, market.direction):
            duals.side = np.zeros(len(start))
            duals.level[:] = duals.rent[:] = 0.0
            duals.shift = np.zeros(duals.shift.shape)
        centre = market.centre
        starts_low = service is None and not market.base.peak.any()
        market.ascent.usual_level *= _LowStart.usual_level if starts_low else 1.0
        if is_alike and len(start) == len(centre.side):
            growth = self._gap / gap_before
            centre.side = np.where(np.isfinite(market.sides.dearest), start, centre.side * growth)
            growth *= _LowStart.carried_over if starts_low else 1.0
            centre.level *= growth
            centre.shift *= keeps_lists * growth
        else:
            centre.side = start
            centre.level[:] = level * (_LowStart.level if starts_low else 1.0)
            centre.shift = np.zeros(centre.shift.shape)
            # A rent for instances that no server would switch on for could outgrow all that the levels add.
            centre.rent[:] = not self.has_price.any()
            market.ascent.pace = _LowStart.pace if starts_low else FIRST_PACE

    def advance(self, work: int, score: float) -> None:
        """Raise the bound. `score` is the weighted terms of the best placement known, which it can't pass."""
        market = self._market
        until = market.work + work
        market.ascent.target = (score - self._constant) / self._unit
        if market.lists.listed < self._arrays.requests:
            list_more(market, until)
        if market.lists.listed == self._arrays.requests:
            ascend(market, until)

    def go_again(self) -> bool:
        """Begin a more patient pass, unless the last has closed too little of the gap to expect more."""
        ascent = self._market.ascent
        gap = ascent.target - ascent.best
        if (
            not gap > 0
            or ascent.best - self._before_pass < _WORTHWHILE * gap
            or ascent.patience > _MOST_PATIENCE
        ):
            return False
        self._before_pass = ascent.best
        ascent.patience *= _PATIENCE_GROWTH
        ascent.pace = FIRST_PACE
        return True

    @property
    def work(self) -> int:
        return self._market.work

    @property
    def pace(self) -> float:
        """From about 1, while the prices are far from their end, down to 0 when there is no more to gain."""
        ascent = self._market.ascent
        return ascent.pace if ascent.pace > LEAST_PACE and ascent.best < ascent.target else 0.0

    @property
    def cut(self) -> Cut:
        """The service becomes one more weighted term, so that the cut holds for any."""
        weights = self._weights.copy()
        least = self._market.ascent.best * self._unit + self._constant
        if self._service:
            price = self._market.centre.side[-1] * self._unit
            weights[THROUGHPUT] += price
            least -= price * self._service
        return Cut(weights, least, EVERY_REQUEST if self._service is None else ANY)

    @property
    def wanted(self) -> Wanted:
        ascent = self._market.ascent
        least_with = (ascent.best + ascent.regret) * self._unit + self._constant
        return Wanted(ascent.instances.copy(), ascent.servers.copy(), least_with)

    @property
    def has_price(self) -> Bools:
        """By server: whether it costs anything to switch on."""
        base = self._market.base
        return np.asarray(base.server + base.site[self._arrays.supply.node] > 0)

    def bound_sets(self) -> SetBound:
        """At the present prices."""
        market = self._market
        with self._aside(ON * self.has_price):
            ascend(market, market.work + 1)
            value = market.ascent.best
        constant = (value + market.hosting.site_profit @ market.used.site) * self._unit + self._constant
        profits = np.where(self.has_price, market.hosting.profit, market.hosting.profit.clip(0))
        return SetBound(float(constant), -profits * self._unit, market.cost.site * self._unit)

    def price_set(self, servers: Bools, score: float) -> tuple[Wanted, SetBound]:
        """Find prices for just these servers, or until they prove that nothing on them is better than `score`."""
        market = self._market
        with self._aside(np.where(servers, ON * self.has_price, OFF)):
            ascent = market.ascent
            ascent.pace, last_pace = _PACE_FOR_A_SET
            ascent.patience = _PATIENCE_FOR_A_SET
            ascent.target = (score - self._constant) / self._unit
            until = market.work + _MOST_WORK_FOR_A_SET
            while self.pace > last_pace and market.work < until:
                ascend(market, market.work + WORK_BETWEEN_CHECKS // 10)
            return replace(self.wanted, servers=servers.astype(float)), self.bound_sets()

    @contextmanager
    def _aside(self, decided: ArrayLike) -> Iterator[None]:
        """An ascent that begins at the present prices, and is then forgotten."""
        market = self._market
        before = market.centre, market.direction, market.ascent, market.hosting.decided
        market.centre, market.direction = copy_of(market.centre), copy_of(market.direction)
        market.ascent = new_ascent(self._arrays, np.inf, market.ascent.usual_level)
        market.hosting.decided = np.asarray(decided, np.int32)
        try:
            yield
        finally:
            market.centre, market.direction, market.ascent, market.hosting.decided = before

    def _set_costs(self) -> bool:
        """Returns whether routes cost what they did, in a new unit. If so, the shortlists still hold."""
        base = self._market.base
        before = _of_routes(base)
        base.flat[:] = sum(
            self._weights[term] * self._costs_in(term).flat for term in np.flatnonzero(self._weights)
        )
        if self._services:
            least = np.nan_to_num(self._services.least(self._weights, with_instances=True), posinf=0.0)
            base.served[len(base.served) - len(least) :] += least
            self._of_services = float(least.sum())
        now = _of_routes(base)
        self._unit = now.sum() / before.sum() if now.any() and before.any() else 1.0
        base.flat /= self._unit
        return bool(np.allclose(now / self._unit, before, rtol=_SAME, atol=0))

    def _estimate_gap(self, sample: Floats) -> float:
        """How far the sample is above what its requests would cost each alone."""
        weighted = np.flatnonzero(self._weights).tolist()
        score = float(self._weights @ np.abs(sample))
        if self._service is not None:
            return (score or 1.0) / self._unit
        alone = sum(
            self._weights[term] * abs(self._lower_bounds.of_requests(term).sum()) for term in weighted
        )
        return float(max(score - alone - self._of_services, 0.01 * score) or 1.0) / self._unit


def _of_routes(costs: Goods) -> Floats:
    return np.concatenate([costs.crossing, costs.carried, costs.late])
