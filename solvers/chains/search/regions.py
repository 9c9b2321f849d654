"""The part of the archive that one task works on, and the trade-offs that it draws."""

from dataclasses import dataclass

import numpy as np

from solvers.chains.search.focus import FOCUS_SHARE
from solvers.chains.search.search import Search
from solvers.chains.search.weights import Normalizer
from solvers.compiled import Floats, FloatTable
from solvers.search.archive import Candidate


class _Tuning:
    extreme_chance = 0.15  # of weights that are nearly all on one objective
    extreme_others = (-4, -1)  # the powers of ten that the others then share
    near_pick_chance = 0.65  # for a focused task; else it goes anywhere between the weighted objectives
    pick_noise = 0.8  # the deviation of the logarithm of each weight
    nearest_to_pick = 6  # members


@dataclass(frozen=True)
class Region:
    """`direction` weighs each objective, in the units of the `normalizer`."""

    members: list[Candidate]
    values: FloatTable
    normalizer: Normalizer
    direction: Floats

    @property
    def weights(self) -> Floats:
        return self.normalizer.weights(self.direction)

    def best(self, rank: int) -> Candidate:
        """The member that so many others beat in this direction, or the last."""
        order = np.argsort(self.values @ (self.direction / self.normalizer.scales), kind="stable")
        return self.members[int(order[min(rank, len(order) - 1)])]


class Regions:
    """Draws regions of the archive as it then stands. `emphasis` scales each objective's weight."""

    def __init__(self, search: Search, by_size: Normalizer, emphasis: Floats | float = 1.0) -> None:
        self._archive = search.run.archive
        self._random = search.run.random
        self._focus = search.focus
        self._by_size = by_size
        self._emphasis = emphasis * np.ones(len(search.objectives))

    def draw(self) -> Region:
        return self.focused() or self.whole()

    def whole(self) -> Region:
        values = self._archive.values
        direction = self._emphasis * self._direction(len(self._emphasis))
        return Region(self._archive.members, values, self._by_size.fitted(values), direction)

    def focused(self) -> Region | None:
        """A region among the weighted objectives, as often as they are due one."""
        focus = self._focus
        if focus is None or self._random.random() >= FOCUS_SHARE:
            return None
        values = self._archive.values
        rows = focus.contenders(values)
        normalizer = self._by_size.fitted(values[rows])
        direction = np.zeros(len(focus.weights))
        if self._random.random() < _Tuning.near_pick_chance:
            rows = rows[: _Tuning.nearest_to_pick]
            noise = self._random.lognormal(0, _Tuning.pick_noise, len(direction))
            direction = focus.prices(values) * normalizer.scales * noise
        else:
            direction[focus.is_weighted] = self._direction(int(focus.is_weighted.sum()))
        members = [self._archive.members[row] for row in rows]
        return Region(members, values[rows], normalizer, direction / direction.sum())

    def _direction(self, objectives: int) -> Floats:
        """Random weights, from even to nearly all on one objective."""
        weights = self._random.exponential(size=objectives) ** (1 << self._random.integers(3))
        if self._random.random() < _Tuning.extreme_chance:
            weights *= 10 ** self._random.uniform(*_Tuning.extreme_others) / weights.sum()
            weights[self._random.integers(objectives)] = 1.0
        return np.asarray(weights / weights.sum())
