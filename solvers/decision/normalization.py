"""Puts objectives with different units on one scale. Rows are solutions and columns objectives."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

ROUNDING = 1e-9

_DIVISORS: dict[str, Callable[[Floats], Floats]] = {
    "vector": lambda costs: np.linalg.norm(costs, axis=0),
    "minmax": lambda costs: np.ptp(costs, axis=0),
}


def regrets(costs: Floats, normalization: str) -> Floats:
    """How far each cost is above its column's least, normalised. A constant column gives zeros."""
    largest = np.abs(costs).max(axis=0)
    scaled = costs / np.where(largest > 0, largest, 1.0)  # so that squares neither overflow nor vanish
    # Stretching mere rounding noise to 0..1 would let it decide.
    varies = np.ptp(scaled, axis=0) > ROUNDING
    above_least = scaled - scaled.min(axis=0)
    if normalization == "none":
        return np.asarray(above_least * varies * (largest / (largest.max() or 1.0)))
    result: Floats = np.zeros_like(scaled)
    np.divide(above_least, _DIVISORS[normalization](scaled), out=result, where=varies)
    return result
