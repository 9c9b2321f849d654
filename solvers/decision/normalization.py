"""Puts objectives with different units on one scale."""

from collections.abc import Callable

import numpy as np

from solvers.decision.table import Floats, shrunk, varies

_DIVISORS: dict[str, Callable[[Floats], Floats]] = {
    "vector": lambda costs: np.linalg.norm(costs, axis=0),
    "minmax": lambda costs: np.ptp(costs, axis=0),
}


def regrets(costs: Floats, normalization: str) -> Floats:
    """How far each cost is above its column's least, normalised. A constant column gives zeros."""
    scaled = shrunk(costs)
    above_least = scaled - scaled.min(axis=0)
    if normalization == "none":
        largest = np.abs(costs).max(axis=0)
        return np.asarray(above_least * varies(costs) * (largest / (largest.max() or 1.0)))
    result: Floats = np.zeros_like(scaled)
    np.divide(above_least, _DIVISORS[normalization](scaled), out=result, where=varies(costs))
    return result


def unit_worths(values: Floats, normalization: str) -> Floats:
    """What one unit of each objective is once normalised. A column with no range counts by its size."""
    largest = np.abs(values).max(axis=0)
    if normalization == "none":
        return np.ones(len(largest))
    divisors = _DIVISORS[normalization](shrunk(values))
    divisors = largest * np.where(varies(values) | (normalization == "vector"), divisors, 1.0)
    return np.asarray(np.divide(1, divisors, out=np.zeros(len(divisors)), where=divisors > 1e-300))
