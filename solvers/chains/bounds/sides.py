"""The constraints that the relaxation gives one price each, as sparse rows over the goods."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solvers.chains.arrays.amounts import offsets
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds.counting import LowerBounds
from solvers.chains.bounds.goods import costs_in, numbered_goods
from solvers.chains.kernels.data.terms import THROUGHPUT
from solvers.chains.kernels.pricing.market import Goods, Sides
from solvers.compiled import Floats, FloatTable


@dataclass(frozen=True)
class _Rows:
    """Rows of one length, of the same kind. The other fields are those of `Sides`, for one row or for each."""

    goods: FloatTable
    amounts: ArrayLike
    most: ArrayLike
    size: ArrayLike
    usual_price: ArrayLike
    dearest: ArrayLike = np.inf
    start: ArrayLike = 0.0

    def each(self, field: ArrayLike) -> Floats:
        return np.broadcast_to(np.asarray(field, float), len(self.goods))


class SideRows:
    def __init__(self, arrays: ProblemArrays, lower_bounds: LowerBounds) -> None:
        self._arrays = arrays
        self._lower_bounds = lower_bounds
        self._numbers = numbered_goods(arrays)
        network = arrays.network
        self._channels = np.unique(network.channel[network.arcs_out])

    def build(self, base: Goods, sample: Floats, gap: float, service: float | None) -> tuple[Sides, Floats]:
        """The rows, and their first prices. If a `service` is required, the last row is for that.

        `sample` has the terms of a placement, and `gap` is roughly what all prices together could add to a bound.
        """
        peaks = [self._peak(base, peak, sample[peak]) for peak in range(len(base.peak))]
        blocks = [*peaks, self._capacities(sample, gap)]
        if service is None:
            blocks += self._fewest(base, sample)
        limits = self._arrays.limits
        for term, most in zip(limits.terms.tolist(), limits.most, strict=True):
            blocks.append(self._limit(term, most, gap))
        if service:
            blocks.append(self._limit(THROUGHPUT, -service, gap, start=gap / service))
        amounts = [np.broadcast_to(np.asarray(rows.amounts, float), rows.goods.shape) for rows in blocks]
        goods = np.concatenate([rows.goods[each != 0] for rows, each in zip(blocks, amounts, strict=True)])
        fields = {
            name: np.concatenate([rows.each(getattr(rows, name)) for rows in blocks])
            for name in ("most", "size", "usual_price", "dearest", "start")
        }
        start = fields.pop("start")
        sides = Sides(
            first=offsets(np.concatenate([(each != 0).sum(axis=1) for each in amounts])),
            good=goods,
            amount=np.concatenate([each[each != 0] for each in amounts]),
            first_of_peak=offsets(len(rows.goods) for rows in peaks),
            see_links=bool((goods <= self._numbers.inner[0]).any()),
            **fields,
        )
        return sides, start

    def _loads(self, channels: np.ndarray) -> tuple[FloatTable, FloatTable]:
        """The goods and amounts that add up to each channel's load."""
        arcs = np.column_stack([channels, channels ^ 1])
        return self._numbers.carried[arcs], (self._arrays.network.channel[arcs] == channels[:, None]) * 1.0

    def _peak(self, base: Goods, peak: int, sampled: float) -> _Rows:
        """No channel is above the peak. The first amount of each row is the peak's."""
        inverse = self._arrays.network.inverse_capacity if peak else np.ones(len(base.carried))
        channels = self._channels[(inverse[self._channels] > 0) & (base.peak[peak] > 0)]
        widths = 1 / inverse[channels]
        goods, amounts = self._loads(channels)
        even = base.peak[peak] / max(len(channels), 1) / widths
        return _Rows(
            np.column_stack([np.full(len(channels), self._numbers.peak[peak]), goods]),
            np.column_stack([-widths, amounts]),
            most=0.0,
            size=widths * (sampled or 1.0),
            usual_price=even,
            start=even,
        )

    def _capacities(self, sample: Floats, gap: float) -> _Rows:
        """Only of channels that the traffic could fill."""
        arrays = self._arrays
        channels = self._channels[arrays.network.limit[self._channels] < arrays.demand.mbps.sum()]
        most = arrays.network.limit[channels]
        carried = sample[arrays.terms["bandwidth"]] or arrays.demand.mbps.sum() or 1.0
        size = np.maximum(most, arrays.demand.typical_mbps)
        return _Rows(*self._loads(channels), most, size, usual_price=gap / carried)

    def _fewest(self, base: Goods, sample: Floats) -> Iterator[_Rows]:
        """What counting proves, where it has a cost. The prices start higher the nearer the sample comes to it."""
        terms = self._arrays.terms
        counted = self._lower_bounds
        cheapest = np.where(counted.can_host, base.instance, np.inf).min(axis=1, initial=np.inf)
        for goods, amounts, fewest, dearest, sampled in (
            (
                self._numbers.instance,
                counted.can_host,
                counted.instances,
                cheapest,
                sample[terms["instances"]],
            ),
            (
                self._numbers.server[None],
                np.ones((1, self._arrays.servers)),
                np.array([float(counted.servers)]),
                np.array([base.server.min(initial=np.inf)]),
                sample[terms["servers"]],
            ),
        ):
            rows = (fewest > 0) & (dearest > 0) & (dearest < np.inf)
            nearness = min(1.0, fewest.sum() / max(sampled, 1.0)) ** 4
            yield _Rows(
                goods[rows],
                -1.0 * amounts[rows],
                most=-fewest[rows],
                size=fewest[rows],
                usual_price=dearest[rows],
                dearest=dearest[rows],
                start=nearness * dearest[rows],
            )

    def _limit(self, term: int, most: float, gap: float, start: float = 0.0) -> _Rows:
        """Its maxima count as 0 here; they have narrowed the channels and the delay budgets."""
        costs = costs_in(self._arrays, term)
        costs.peak[:] = 0.0
        size = abs(most) or costs.flat.max() or 1.0
        most -= self._arrays.events.constant[term]
        return _Rows(self._numbers.flat[None], costs.flat[None], most, size, gap / size, start=start)
