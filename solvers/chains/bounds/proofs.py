"""Collects the inequalities that a search has proved, and derives the best bound on each objective from them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Self

import numpy as np

from solvers.chains.arrays.events import coefficients_of, instance_coefficients
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds.counting import LowerBounds
from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.terms import THROUGHPUT
from solvers.compiled import Floats
from solvers.search.archive import Candidate, rounded
from solvers.search.front import WeightedBound

_NEGLIGIBLE = 1e-200  # a smaller bound is 0, because the kernels give a free segment a cost just above 0


_FINEST = 1e-6
_LARGEST = 1e9
_ERROR = 1e-14  # the relative rounding error of a number that was meant as a short decimal


@dataclass(frozen=True)
class ServiceLevel:
    """The placements that a bound holds for: those that route at least `share` of the traffic, or every request."""

    share: float
    complete: bool

    @classmethod
    def of(cls, placements: Sequence[Candidate]) -> Self:
        """Returns the highest service level that all of the placements reach."""
        return cls(min(each.service for each in placements), all(each.complete for each in placements))

    def includes(self, other: Self) -> bool:
        return other.complete or (not self.complete and other.share >= self.share)


ANY = ServiceLevel(0.0, complete=False)
EVERY_REQUEST = ServiceLevel(1.0, complete=True)


@dataclass(frozen=True)
class Cut:
    """A proved inequality: in any placement at the service level, the weighted terms sum to `least` or more."""

    weights: Floats
    least: float
    service: ServiceLevel


class Proofs:
    """Keeps the strongest cut for each weight vector and service level."""

    def __init__(self, arrays: ProblemArrays, lower_bounds: LowerBounds) -> None:
        self._terms = arrays.terms
        self._lower_bounds = lower_bounds
        self._granularity = cache(partial(granularity_of, arrays))
        self._cuts: dict[tuple[bytes, ServiceLevel], Cut] = {}

    def add(self, cut: Cut) -> None:
        key = cut.weights.tobytes(), cut.service
        if np.isfinite(cut.least) and (key not in self._cuts or self._cuts[key].least < cut.least):
            self._cuts[key] = cut

    def add_bound(self, term: int, least: float, service: ServiceLevel) -> None:
        self.add(Cut(np.eye(len(self._terms))[term], least, service))

    def count(self, terms: Sequence[int]) -> None:
        """Adds the bounds on these terms that follow from counting and shortest paths."""
        for term in terms:
            self.add_bound(term, self._lower_bounds.of_term(term), EVERY_REQUEST)
        if THROUGHPUT in terms:
            self.add_bound(THROUGHPUT, -self._lower_bounds.most_throughput(), ANY)

    def least(self, term: int, service: ServiceLevel) -> float:
        """Returns the best proved lower bound on one term."""
        bounds = [
            least / weights[term]
            for weights, least in self._valid_cuts(service, [term])
            if np.count_nonzero(weights) == 1
        ]
        least = max([-1.0 if self._terms.is_negated(term) else 0.0, *bounds])
        return max(least, rounded_up(least, self._granularity(term))) if abs(least) > _NEGLIGIBLE else 0.0

    def bounds(self, names: Sequence[str], service: ServiceLevel) -> dict[str, float]:
        """Returns each objective's bound as a front shows it. A lower bound of 0 says nothing, and is left out."""
        least = rounded(np.array([self.least(self._terms[name], service) for name in names])).tolist()
        return {
            name: abs(bound)
            for name, bound in zip(names, least, strict=True)
            if bound > 0 or self._terms.is_negated(self._terms[name])
        }

    def weighted_bounds(self, names: Sequence[str], service: ServiceLevel) -> tuple[WeightedBound, ...]:
        """Returns the proved bounds on weighted sums of two or more objectives."""
        terms = [self._terms[name] for name in names]
        return tuple(
            WeightedBound(dict(zip(names, weights[terms].tolist(), strict=True)), float(least))
            for weights, least in self._valid_cuts(service, terms)
            if np.count_nonzero(weights) > 1
        )

    def _valid_cuts(self, service: ServiceLevel, terms: Sequence[int]) -> Iterator[tuple[Floats, float]]:
        """Yields the weights and the bound of each cut that holds at a service level and weighs only these terms.

        If throughput is not among the terms, it is fixed at the service level's share.
        """
        for cut in self._cuts.values():
            weights, least = cut.weights.copy(), cut.least
            if THROUGHPUT not in terms:
                least += weights[THROUGHPUT] * service.share * (1 - 1e-10)  # the share is rounded
                weights[THROUGHPUT] = 0.0
            if cut.service.includes(service) and not np.delete(weights, terms).any():
                yield weights, least


def rounded_up(bound: float, granularity: float) -> float:
    """Rounds a lower bound up to the next multiple of `granularity`, allowing for floating-point error."""
    if not granularity or not abs(bound) < _LARGEST * granularity:
        return bound
    multiples = bound / granularity
    return math.ceil(multiples - 1e-10 * abs(multiples) - _FINEST) * granularity


def granularity_of(arrays: ProblemArrays, term: int) -> float:
    """Returns the number that every value of a term is a multiple of, or 0 if there is no such number."""
    events = arrays.events
    demand = arrays.demand
    if term == terms.THROUGHPUT:
        requested = demand.requested_mbps[~arrays.is_backup]
        return _common_divisor(requested) / requested.sum() if requested.any() else 1 / len(requested)
    peaks = coefficients_of(events.maximum_risen, term)
    if peaks[terms.MAX_LINK_UTILIZATION]:
        return 0.0
    of_delays = np.concatenate([arrays.network.delay, demand.processing_ms]) * peaks[terms.MAX_LATENCY]
    of_inner = arrays.network.delay * coefficients_of(events.mbps_ms_between_vnfs, term)
    by_mbps = np.concatenate(
        [coefficients_of(events.mbps_carried, term), of_inner, peaks[[terms.MAX_LINK_LOAD]]]
    )
    least_mbps = _common_divisor(np.append(demand.mbps, demand.return_mbps))
    if by_mbps.any() and not least_mbps:
        return 0.0
    each_time = (
        *(events.link_crossed, events.backup_crossed, events.node_visited, events.channel_loaded),
        *(events.link_leased, events.site_opened, events.server_used),
        *(events.request_served, events.request_late, events.request_rejected, events.step_moved),
        events.step_reassigned,
    )
    coefficients = [coefficients_of(event, term) for event in each_time]
    coefficients += [instance_coefficients(events, arrays.supply, term).ravel(), events.constant[[term]]]
    return _common_divisor(np.concatenate([*coefficients, of_delays, by_mbps * least_mbps]))


def _common_divisor(numbers: Floats) -> float:
    """Returns the greatest common divisor of the numbers if all are short decimals, and 0 otherwise."""
    numbers = np.abs(numbers[numbers != 0])
    if not len(numbers) or numbers.max() > _LARGEST:
        return 0.0
    units = np.round(numbers / _FINEST)
    if (np.abs(units * _FINEST - numbers) > _ERROR * numbers).any():
        return 0.0
    return float(np.gcd.reduce(units.astype(np.int64))) * _FINEST
