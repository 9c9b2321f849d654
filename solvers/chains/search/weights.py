"""From a trade-off between objectives to the kernels' weights."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvers.compiled import Floats, FloatTable, SmallInts
from solvers.search.archive import Candidate

# An objective's range is never taken as less than this share of its size, or it would swamp the others.
_LEAST_RANGE = 0.03


@dataclass(frozen=True)
class Normalizer:
    """`scales` says how much of each objective counts as one unit."""

    term_count: int
    columns: SmallInts
    scales: Floats

    @classmethod
    def by_size(cls, columns: SmallInts, sample: Candidate) -> Self:
        """Scales from one placement, while there is no front yet."""
        sizes = np.where(sample.values != 0, np.abs(sample.values), 1.0)
        return cls(len(sample.detail), columns, sizes * _LEAST_RANGE if len(columns) == 1 else sizes)

    def fitted(self, front: FloatTable) -> Self:
        """Scales from the ranges of a front. One objective keeps its scale, so that bursts can share their paths."""
        if len(self.columns) == 1:
            return self
        ranges = np.maximum(np.ptp(front, axis=0), _LEAST_RANGE * np.abs(front).max(axis=0))
        return replace(self, scales=np.where(ranges > 0, ranges, _LEAST_RANGE * self.scales))

    def weights(self, direction: Floats) -> Floats:
        weights = np.zeros(self.term_count)
        weights[self.columns] = direction / self.scales
        return weights
