"""Where on a front the job's weights will pick."""

from collections.abc import Mapping, Sequence

import moocore
import numpy as np
from numpy.typing import NDArray

from solvers.compiled import Floats, FloatTable
from solvers.decision.methods import topsis
from solvers.decision.table import regrets
from solvers.search.archive import scaled, spread_out
from solvers.search.front import Objective

FOCUS_SHARE = 0.75  # of the budget; the rest keeps a front around the pick


class Focus:
    """`weights` has one for each objective, and they sum to 1."""

    def __init__(self, objectives: Sequence[Objective], weights: Mapping[str, float]) -> None:
        given = np.array([weights.get(objective.name, 0.0) for objective in objectives])
        given /= given.max()  # so that the sum can't overflow
        self.weights = given / given.sum()
        self.is_weighted = self.weights > 0

    def contenders(self, values: FloatTable) -> NDArray[np.intp]:
        """The rows that no other beats in the weighted objectives, in the order of a default selection."""
        weighted = np.ascontiguousarray(values[:, self.is_weighted])
        order = np.argsort(
            -topsis(regrets(weighted, "vector"), self.weights[self.is_weighted]), kind="stable"
        )
        if weighted.shape[1] == 1:
            return order[:1]
        return order[np.flatnonzero(moocore.is_nondominated(weighted[order]))]

    def favourites(self, values: FloatTable, count: int) -> list[int]:
        """The pick, and other contenders: thinning a front changes its scales, and so the pick, a little."""
        contenders = self.contenders(values)
        nearest = list(range(min(len(contenders), 1 + count // 2)))
        points = scaled(values[contenders][:, self.is_weighted])
        return [int(contenders[at]) for at in spread_out(points, max(count, 1), nearest)]

    def prices(self, values: FloatTable) -> Floats:
        """What a unit of each objective counts for in the selection."""
        largest = np.abs(values).max(axis=0)
        largest[largest == 0] = 1.0
        return np.asarray(self.weights / (largest * np.linalg.norm(values / largest, axis=0).clip(1)))
