"""Chooses the weight vectors that Lagrangian bounds are computed for, and their order."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from solvers.chains.bounds.proofs import ServiceLevel
from solvers.chains.kernels.data.terms import THROUGHPUT
from solvers.chains.search.focus import Focus
from solvers.chains.search.regions import Regions
from solvers.chains.search.search import Search
from solvers.chains.search.settled import meets_bound
from solvers.compiled import Floats

_ENOUGH_FOR_A_FRONT = 0.005  # the step factor at which a bound has nearly all that it will gain
_FOR_BLIND_AIMS = 0.25  # of a share: where routes cost nothing, every step has a multiplier on every server
_DIRECTIONS_AT_ONCE = 8
_MOST_DIRECTIONS = 96  # each is stored with the front


@dataclass(frozen=True, eq=False)
class Aim:
    """A weight vector to compute a bound for.

    `service` is the share of the traffic that must be routed, or None for every request. The aim gets at most its
    `share` of the relaxation's budget. If it `is_thorough`, it gets one pass after another. If it `guides`, its
    solutions are also rounded to placements.
    """

    weights: Floats
    service: float | None
    share: float
    is_thorough: bool
    guides: bool = True

    @property
    def last_step_factor(self) -> float:
        return 0.0 if self.is_thorough else _ENOUGH_FOR_A_FRONT


class Aims:
    """The aims of one search. They start again when the first placement is found that routes every request."""

    def __init__(self, search: Search, regions: Regions) -> None:
        self._search = search
        self._archive = search.run.archive
        self._regions = regions
        self._was_complete = self._is_complete
        self._coming = self._all()

    def is_current(self, aim: Aim) -> bool:
        return (aim.service is None) == self._is_complete

    def next(self) -> Aim | None:
        if self._was_complete != self._is_complete:
            self._was_complete = True
            self._coming = self._all()
        return next(self._coming, None)

    def essential(self, objectives: int) -> Iterator[Aim]:
        """Yields the aim for the selection's weights, and one for each of the first `objectives` not yet proved."""
        search = self._search
        terms = search.columns.tolist()[:objectives]
        is_alone = len(terms) == 1
        if THROUGHPUT in terms and not self._archive.complete:
            yield Aim(
                search.arrays.terms.weights(throughput=1.0), 0.0, max(0.4, 1 / len(terms)), is_thorough=True
            )
        share = 1.0 if is_alone else 0.5 / len(terms)
        if not is_alone:
            yield self.for_the_pick(objectives)
        for column, term in enumerate(terms):
            best = self._archive.values[:, column].min()
            if term != THROUGHPUT and not meets_bound(
                search, best, term, ServiceLevel.of(self._archive.members)
            ):
                weights = self._regions.whole().normalizer.weights(np.eye(len(search.objectives))[column])
                aim = self._aim(weights, share, is_thorough=is_alone)
                is_blind = not (is_alone or weights[search.arrays.route_terms].any())
                yield replace(aim, share=_FOR_BLIND_AIMS * share, guides=False) if is_blind else aim

    def for_the_pick(self, objectives: int) -> Aim:
        """Returns the aim that values the first `objectives` as a selection would, by the job's weights if any."""
        search = self._search
        even = {each.name: 1.0 for each in search.objectives[:objectives]}
        normalizer = self._regions.whole().normalizer
        prices = (search.focus or Focus(search.objectives, even)).prices(self._archive.values)
        direction = prices * normalizer.scales
        return self._aim(normalizer.weights(direction / direction.sum()), 1 / objectives)

    @property
    def _is_complete(self) -> bool:
        """Whether the front will have only placements that route every request."""
        return self._archive.complete and self._search.options.admission == "maximize"

    def _all(self) -> Iterator[Aim]:
        objectives = len(self._search.objectives)
        yield from self.essential(objectives)
        for _ in range(_MOST_DIRECTIONS // _DIRECTIONS_AT_ONCE if objectives > 1 else 0):
            for weights in self._tour():
                yield self._aim(weights, 0.5 / objectives)

    def _aim(self, weights: Floats, share: float, *, is_thorough: bool = False) -> Aim:
        service = None if self._is_complete else ServiceLevel.of(self._archive.members).share
        return Aim(weights, service, share, is_thorough)

    def _tour(self) -> Iterator[Floats]:
        """Yields random weights, each followed by the nearest of the rest, whose multipliers need the least change."""
        regions = [self._regions.draw() for _ in range(_DIRECTIONS_AT_ONCE)]
        while regions:
            last = regions.pop(0)
            yield last.weights
            regions.sort(key=lambda region: np.abs(region.direction - last.direction).sum())
