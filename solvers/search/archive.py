"""The non-dominated solutions found so far, kept apart from any algorithm's population."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.search.front import SERVICE_TOLERANCE

Vector = NDArray[np.float64]

_SIGNIFICANT_DIGITS = 11


class _Tuning:
    """How many candidates an archive holds, and how one that serves too little is marked."""

    least_capacity = 300
    capacity_per_reported = 2  # for each solution of the front
    overflow = 1.5  # times its capacity, at which it is thinned
    least_shortfall = 1e-3


@dataclass(frozen=True, eq=False)
class Candidate:
    """A solution during a search. `values` are all minimised."""

    values: Vector
    encoded: bytes
    service: float = 1.0  # the share of the demand that it serves
    complete: bool = True  # whether that is all of it
    detail: Any = None  # whatever its algorithm wants to remember
    guide: Vector | None = None  # values from a cheaper model, if those are to steer the search


# From candidates, and the number that may be kept, to the positions of those to keep first.
Favourites = Callable[[Sequence[Candidate], int], Sequence[int]]


def rounded(values: Vector) -> Vector:
    """Drop the last digits, so that sums of the same terms in another order compare equal."""
    return np.array([float(f"{value:.{_SIGNIFICANT_DIGITS}g}") for value in values.tolist()])


def scaled(values: Vector) -> Vector:
    """Each column stretched to run from 0 to 1; a constant one becomes 0."""
    spread = np.ptp(values, axis=0)
    return np.asarray((values - values.min(axis=0)) / np.where(spread > 0, spread, 1.0))


def spread_out(points: Vector, count: int, keep: list[int]) -> list[int]:
    """Choose `count` rows by farthest-point sampling, beginning with those in `keep`."""
    chosen = list(dict.fromkeys(keep))[:count]
    gap = np.full(len(points), np.inf)
    for position in range(min(count, len(points))):
        if position == len(chosen):
            chosen.append(int(gap.argmax()))
        offset = points - points[chosen[position]]
        np.minimum(gap, np.einsum("ij,ij->i", offset, offset), out=gap)
        gap[chosen[position]] = -1.0
    return chosen


def thinned(values: Vector, count: int, favourites: Sequence[int] = ()) -> list[int]:
    """The `favourites`, the best row of each column, and then evenly spread rows."""
    points = scaled(values)
    overall = points.sum(axis=1)
    best = [int(np.lexsort((overall, column))[0]) for column in points.T if column.any()]
    return sorted(spread_out(points, count, [*favourites, *best]))


class Archive:
    """Keeps candidates that no other matches in every objective.

    With a `service_tolerance`, it keeps only complete candidates once it has seen one, and until then only
    those within that share of the best service. Service then counts as one more objective, since a
    candidate that beats another may yet fall short when the best service rises.
    """

    def __init__(
        self,
        objectives: int,
        front_size: int,
        service_tolerance: float | None = 0.0,
        favourites: Favourites = lambda members, count: (),
    ) -> None:
        self._favourites = favourites
        self.members: list[Candidate] = []
        self.best_service = 0.0
        self.complete = False
        self._front_size = front_size
        self._capacity = max(_Tuning.least_capacity, _Tuning.capacity_per_reported * front_size)
        self._tolerance = service_tolerance
        self._points = np.empty((0, objectives + 1))

    @property
    def values(self) -> Vector:
        """A row for each member."""
        return self._points[:, :-1]

    def shortfall(self, candidate: Candidate) -> float:
        """0 if the candidate serves enough to be kept, else a little more than the share that it lacks."""
        if self._tolerance is None or candidate.complete:
            return 0.0
        required = 1.0 if self.complete else (1 - self._tolerance) * self.best_service
        if self.complete or candidate.service < required:
            return required - candidate.service + _Tuning.least_shortfall
        return 0.0

    def offer(self, candidate: Candidate) -> bool:
        """Returns whether the candidate was kept."""
        if candidate.service > self.best_service or candidate.complete > self.complete:
            self.best_service = max(self.best_service, candidate.service)
            self.complete |= candidate.complete
            self._keep([index for index, member in enumerate(self.members) if not self.shortfall(member)])
        point = np.append(candidate.values, 0.0 if self._tolerance is None else -candidate.service)
        if self.shortfall(candidate) or (self._points <= point).all(axis=1).any():
            return False
        beaten = (point <= self._points).all(axis=1)
        if beaten.any():
            self._keep(np.flatnonzero(~beaten).tolist())
        self.members.append(candidate)
        self._points = np.vstack([self._points, point])
        if len(self.members) > _Tuning.overflow * self._capacity:
            self._keep(thinned(self._points, self._capacity, self._favourites(self.members, self._capacity)))
        return True

    def front(self) -> list[Candidate]:
        """The members to report, sorted by their values."""
        final = Archive(self.values.shape[1], len(self.members), service_tolerance=None)
        for member in sorted(
            self._reportable(), key=lambda member: (member.values.tolist(), -member.service)
        ):
            final.offer(member)
        kept = thinned(final.values, self._front_size, self._favourites(final.members, self._front_size))
        return [final.members[index] for index in kept]

    def _reportable(self) -> list[Candidate]:
        """Serving less improves most objectives, and must not be how a member drives out one that serves the most."""
        if not self._tolerance:
            return self.members
        service = -self._points[:, -1]
        serves_most = service >= (1 - SERVICE_TOLERANCE) * service.max()
        best = self.values[serves_most]
        return [
            member
            for member, is_best in zip(self.members, serves_most, strict=True)
            if is_best or not (member.values <= best).all(axis=1).any()
        ]

    @property
    def front_size(self) -> int:
        return min(len(self.members), self._front_size)

    def _keep(self, indices: list[int]) -> None:
        self.members = [self.members[index] for index in indices]
        self._points = self._points[indices]
