"""From a trade-off between objectives to the kernels' weights."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvers.chains.bench import Bench
from solvers.compiled import Floats, FloatTable, SmallInts

# An objective's range is never taken as less than this share of its size, or it would swamp the others.
_LEAST_RANGE = 0.03


@dataclass(frozen=True)
class Weigher:
    """`scales` says how much of each objective counts as one unit."""

    term_count: int
    columns: SmallInts
    scales: Floats

    @classmethod
    def by_trial(cls, bench: Bench) -> Self:
        """Take the scales from a quick placement, as there is no front yet. It stays on the bench."""
        bench.build(0, None, lambda: bench.insert_all(bench.running_first(bench.as_given)))
        sizes = np.abs(bench.candidate().values)
        return cls(len(bench.flat.terms), bench.columns, np.where(sizes > 0, sizes, 1.0))

    def fitted(self, front: FloatTable) -> Self:
        """Scales from the ranges of a front."""
        ranges = np.maximum(np.ptp(front, axis=0), _LEAST_RANGE * np.abs(front).max(axis=0))
        return replace(self, scales=np.where(ranges > 0, ranges, _LEAST_RANGE * self.scales))

    def weights(self, direction: Floats) -> Floats:
        weights = np.zeros(self.term_count)
        weights[self.columns] = direction / self.scales
        return weights
