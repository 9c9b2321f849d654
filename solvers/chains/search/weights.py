"""Scalarises the objectives: normalises them, applies the job's weights, and gives the kernels one weight vector."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import moocore
import numpy as np
from numpy.typing import NDArray

from solvers.compiled import Floats, FloatTable, SmallInts
from solvers.decision.methods import topsis
from solvers.decision.table import regrets
from solvers.search.archive import Candidate, scaled, spread_out
from solvers.search.front import Objective

PREFERENCE_SHARE = 0.75  # of the budget goes to the job's weights; the rest builds the front around them
# An objective's range is never taken as less than this share of its size, or it would swamp the others.
_LEAST_RANGE = 0.03


@dataclass(frozen=True)
class Normalizer:
    """Converts weights on normalised objectives to the kernels' weights. `scales` has each objective's unit."""

    term_count: int
    columns: SmallInts
    scales: Floats

    @classmethod
    def by_size(cls, columns: SmallInts, sample: Candidate) -> Self:
        """Takes the scales from the objective values of one placement, for use while there is no front yet."""
        sizes = np.where(sample.values != 0, np.abs(sample.values), 1.0)
        return cls(len(sample.detail), columns, sizes * _LEAST_RANGE if len(columns) == 1 else sizes)

    def fitted(self, front: FloatTable) -> Self:
        """Takes the scales from the ranges of a front.

        A single objective keeps its scale, so that bursts can share their cached paths.
        """
        if len(self.columns) == 1:
            return self
        ranges = np.maximum(np.ptp(front, axis=0), _LEAST_RANGE * np.abs(front).max(axis=0))
        return replace(self, scales=np.where(ranges > 0, ranges, _LEAST_RANGE * self.scales))

    def weights(self, direction: Floats) -> Floats:
        weights = np.zeros(self.term_count)
        weights[self.columns] = direction / self.scales
        return weights


class Preference:
    """Finds the part of a front that a selection with the job's weights would choose from.

    `weights` has one weight for each objective, and they sum to 1.
    """

    def __init__(self, objectives: Sequence[Objective], weights: Mapping[str, float]) -> None:
        given = np.array([weights.get(objective.name, 0.0) for objective in objectives])
        given /= given.max()  # so that the sum can't overflow
        self.weights = given / given.sum()
        self.is_weighted = self.weights > 0

    def ranked(self, values: FloatTable) -> NDArray[np.intp]:
        """Returns the rows that are non-dominated in the weighted objectives, ordered by their TOPSIS rank."""
        weighted = np.ascontiguousarray(values[:, self.is_weighted])
        order = np.argsort(
            -topsis(regrets(weighted, "vector"), self.weights[self.is_weighted]), kind="stable"
        )
        if weighted.shape[1] == 1:
            return order[:1]
        return order[np.flatnonzero(moocore.is_nondominated(weighted[order]))]

    def favourites(self, values: FloatTable, count: int) -> list[int]:
        """Returns the rows to keep when the archive is reduced: a selection's first choice, and the next best rows.

        Reducing a front changes its scales a little, so one of the next best rows may become the first choice.
        """
        ranked = self.ranked(values)
        nearest = list(range(min(len(ranked), 1 + count // 2)))
        points = scaled(values[ranked][:, self.is_weighted])
        return [int(ranked[at]) for at in spread_out(points, max(count, 1), nearest)]

    def unit_weights(self, values: FloatTable) -> Floats:
        """Returns the weight that a selection gives to one unit of each objective, after it has normalised `values`."""
        largest = np.abs(values).max(axis=0)
        largest[largest == 0] = 1.0
        return np.asarray(self.weights / (largest * np.linalg.norm(values / largest, axis=0).clip(1)))
