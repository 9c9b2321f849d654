"""Holds a front's values as a table, with solutions as rows and objectives as columns, and normalises them."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from solvers.search.front import Objective

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Rows = Sequence[Sequence[float]] | Floats

ROUNDING = 1e-9
_DIVISORS: dict[str, Callable[[Floats], Floats]] = {
    "vector": lambda costs: np.linalg.norm(costs, axis=0),
    "minmax": lambda costs: np.ptp(costs, axis=0),
}


def as_table(objectives: Sequence[Objective], values: Rows) -> Floats:
    table = np.asarray(values, dtype=np.float64)
    if not table.size or table.shape[1:] != (len(objectives),) or not np.isfinite(table).all():
        raise ValueError("values must have at least one row, each with a finite number for every objective")
    return table


def signs(objectives: Sequence[Objective]) -> Floats:
    """Returns 1 for each minimised objective and -1 for each maximised one, to turn values into costs."""
    return np.array([1.0 if objective.sense == "min" else -1.0 for objective in objectives])


def shrunk(table: Floats) -> Floats:
    """Divides each column by its largest magnitude, so that sums and squares neither overflow nor underflow."""
    largest = np.abs(table).max(axis=0)
    return np.asarray(table / np.where(largest > 0, largest, 1.0))


def varies(table: Floats) -> Mask:
    """Marks the columns that vary by more than rounding noise, which must not be scaled up to decide a ranking."""
    return np.asarray(np.ptp(shrunk(table), axis=0) > ROUNDING)


def regrets(costs: Floats, normalization: str) -> Floats:
    """Returns each cost's normalised distance above the least in its column. A constant column gives zeros."""
    scaled = shrunk(costs)
    above_least = scaled - scaled.min(axis=0)
    if normalization == "none":
        largest = np.abs(costs).max(axis=0)
        return np.asarray(above_least * varies(costs) * (largest / (largest.max() or 1.0)))
    result: Floats = np.zeros_like(scaled)
    np.divide(above_least, _DIVISORS[normalization](scaled), out=result, where=varies(costs))
    return result


def unit_scales(values: Floats, normalization: str) -> Floats:
    """Returns the normalised size of one unit of each objective. A constant column is normalised by its magnitude."""
    largest = np.abs(values).max(axis=0)
    if normalization == "none":
        return np.ones(len(largest))
    divisors = _DIVISORS[normalization](shrunk(values))
    divisors = largest * np.where(varies(values) | (normalization == "vector"), divisors, 1.0)
    return np.asarray(np.divide(1, divisors, out=np.zeros(len(divisors)), where=divisors > 1e-300))
