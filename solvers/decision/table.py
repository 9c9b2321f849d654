"""The values of a front as an array. Rows are solutions and columns objectives."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from solvers.search.front import Objective

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Rows = Sequence[Sequence[float]] | Floats

ROUNDING = 1e-9


def as_table(objectives: Sequence[Objective], values: Rows) -> Floats:
    table = np.asarray(values, dtype=np.float64)
    if not table.size or table.shape[1:] != (len(objectives),) or not np.isfinite(table).all():
        raise ValueError("values must have at least one row, each with a finite number for every objective")
    return table


def signs(objectives: Sequence[Objective]) -> Floats:
    """The factors that turn values into costs, of which less is always better."""
    return np.array([1.0 if objective.sense == "min" else -1.0 for objective in objectives])


def shrunk(table: Floats) -> Floats:
    """Each column over its largest magnitude, so that sums and squares neither overflow nor vanish."""
    largest = np.abs(table).max(axis=0)
    return np.asarray(table / np.where(largest > 0, largest, 1.0))


def varies(table: Floats) -> Mask:
    """Which columns differ by more than rounding noise. Stretching such noise would let it decide."""
    return np.asarray(np.ptp(shrunk(table), axis=0) > ROUNDING)
