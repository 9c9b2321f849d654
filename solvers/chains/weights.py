"""From a trade-off between objectives to the kernels' weights."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solvers.chains.bench import Bench
from solvers.chains.kernels.terms import TERM_COUNT
from solvers.compiled import Floats, SmallInts


@dataclass(frozen=True)
class Weigher:
    """`scales` says how much of each objective counts as one unit."""

    columns: SmallInts
    scales: Floats

    @classmethod
    def by_trial(cls, bench: Bench) -> Self:
        """Take the scales from a quick placement, as there is no front yet. It overwrites the bench."""
        bench.begin(0)
        bench.insert_all(bench.as_given)
        sizes = np.abs(bench.candidate().values)
        return cls(bench.columns, np.where(sizes > 0, sizes, 1.0))

    def weights(self, direction: Floats) -> Floats:
        weights = np.zeros(TERM_COUNT)
        weights[self.columns] = direction / self.scales
        return weights
