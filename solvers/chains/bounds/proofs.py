"""All that a search has proved, and the best bounds that follow from it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Self

import numpy as np

from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds.counting import LowerBounds
from solvers.chains.bounds.grain import grain_of, rounded_up
from solvers.chains.kernels.data.terms import THROUGHPUT
from solvers.compiled import Floats
from solvers.search.archive import Candidate, rounded
from solvers.search.front import WeightedBound

_NOTHING = 1e-200  # a free segment is priced just above 0


@dataclass(frozen=True)
class Service:
    """The placements that a bound is about: those that route this share of the traffic, or every request."""

    share: float
    complete: bool

    @classmethod
    def of(cls, placements: Sequence[Candidate]) -> Self:
        """What all of these serve."""
        return cls(min(each.service for each in placements), all(each.complete for each in placements))

    def includes(self, other: Self) -> bool:
        return other.complete or (not self.complete and other.share >= self.share)


ANY = Service(0.0, complete=False)
EVERY_REQUEST = Service(1.0, complete=True)


@dataclass(frozen=True)
class Cut:
    """The weighted terms add up to `least` or more, in any placement that gives the `service`."""

    weights: Floats
    least: float
    service: Service


class Proofs:
    def __init__(self, arrays: ProblemArrays, lower_bounds: LowerBounds) -> None:
        self._terms = arrays.terms
        self._lower_bounds = lower_bounds
        self._grain = cache(partial(grain_of, arrays))
        self._cuts: dict[tuple[bytes, Service], Cut] = {}

    def add(self, cut: Cut) -> None:
        key = cut.weights.tobytes(), cut.service
        if np.isfinite(cut.least) and (key not in self._cuts or self._cuts[key].least < cut.least):
            self._cuts[key] = cut

    def add_bound(self, term: int, least: float, service: Service) -> None:
        self.add(Cut(np.eye(len(self._terms))[term], least, service))

    def count(self, terms: Sequence[int]) -> None:
        """Add the bounds that counting gives."""
        for term in terms:
            self.add_bound(term, self._lower_bounds.of_term(term), EVERY_REQUEST)
        if THROUGHPUT in terms:
            self.add_bound(THROUGHPUT, -self._lower_bounds.most_throughput(), ANY)

    def least(self, term: int, service: Service) -> float:
        """The best bound on one term."""
        bounds = [
            least / weights[term]
            for weights, least in self._holding(service, [term])
            if np.count_nonzero(weights) == 1
        ]
        least = max([-1.0 if self._terms.is_negated(term) else 0.0, *bounds])
        return max(least, rounded_up(least, self._grain(term))) if abs(least) > _NOTHING else 0.0

    def bounds(self, names: Sequence[str], service: Service) -> dict[str, float]:
        """As a front shows them. That a cost is not negative goes without saying."""
        least = rounded(np.array([self.least(self._terms[name], service) for name in names])).tolist()
        return {
            name: abs(bound)
            for name, bound in zip(names, least, strict=True)
            if bound > 0 or self._terms.is_negated(self._terms[name])
        }

    def weighted_bounds(self, names: Sequence[str], service: Service) -> tuple[WeightedBound, ...]:
        """Those on sums of several objectives."""
        terms = [self._terms[name] for name in names]
        return tuple(
            WeightedBound(dict(zip(names, weights[terms].tolist(), strict=True)), float(least))
            for weights, least in self._holding(service, terms)
            if np.count_nonzero(weights) > 1
        )

    def _holding(self, service: Service, terms: Sequence[int]) -> Iterator[tuple[Floats, float]]:
        """The cuts for a service that weigh only these terms. Throughput, unless among them, is the service's."""
        for cut in self._cuts.values():
            weights, least = cut.weights.copy(), cut.least
            if THROUGHPUT not in terms:
                least += weights[THROUGHPUT] * service.share * (1 - 1e-10)  # the share is rounded
                weights[THROUGHPUT] = 0.0
            if cut.service.includes(service) and not np.delete(weights, terms).any():
                yield weights, least
