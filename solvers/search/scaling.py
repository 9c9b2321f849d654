"""Converts the front of a part of a problem to the objective values of the whole problem."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from solvers.search.archive import rounded
from solvers.search.front import Front, Solution, WeightedBound
from solvers.validation import Model

_THROUGHPUT = "throughput"


class Scale(Model):
    """Converts a part's objective value to the whole problem's: `offset + factor * value`, with a positive factor."""

    offset: float
    factor: float

    def of(self, value: float) -> float:
        return max(0.0, float(rounded(np.array([self.offset + self.factor * value]))[0]))


def rescaled(front: Front, scales: Mapping[str, Scale]) -> Front:
    """Returns a front with its values and bounds converted. `scales` must cover each objective, and throughput."""
    signs = {each.name: 1 if each.sense == "min" else -1 for each in front.objectives}

    def values(own: dict[str, float]) -> dict[str, float]:
        return {name: scales[name].of(value) for name, value in own.items()}

    def solution(own: Solution) -> Solution:
        served = None if own.throughput is None else scales[_THROUGHPUT].of(own.throughput)
        return Solution(values(own.objectives), own.encoded, served)

    def bound(own: WeightedBound) -> WeightedBound:
        weights = {name: weight / scales[name].factor for name, weight in own.weights.items()}
        shift = sum(signs[name] * weight * scales[name].offset for name, weight in weights.items())
        return WeightedBound(weights, own.least + shift)

    return replace(
        front,
        solutions=tuple(map(solution, front.solutions)),
        bounds=values(front.bounds),
        weighted_bounds=tuple(map(bound, front.weighted_bounds)),
    )
