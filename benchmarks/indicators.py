"""Quality indicators for fronts of one problem, such that turning traffic away earns nothing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.chains.search.search import ADMISSION_TOLERANCE
from solvers.compiled import Floats
from solvers.decision.indicators import MATCH_TOLERANCE, JointFront


@dataclass(frozen=True)
class Points:
    """A front: a row of `values` for each placement, with maximised objectives negated, and what each serves."""

    values: Floats
    throughputs: Floats

    @property
    def complete(self) -> Floats:
        return self.values.compress(self.throughputs == 1, axis=0)


class Yardstick:
    """Scores a front against the joint front of all, on which each objective is scaled to run from 0 to 1.

    The rule of admission is applied to all fronts together: only placements that route everything count or,
    if there are none, those near the best throughput. Their costs are then taken per unit of throughput.
    """

    def __init__(self, fronts: Sequence[Points]) -> None:
        best = max(front.throughputs.max() for front in fronts)
        self._floor = 1.0 if best == 1 else (1 - ADMISSION_TOLERANCE) * best
        self._joint = JointFront([self._admitted(front) for front in fronts])

    def hypervolume(self, front: Points) -> float:
        """As a share of the joint front's."""
        return self._joint.hypervolume(self._admitted(front))

    def igd_plus(self, front: Points) -> float:
        """Infinite if no placement serves enough."""
        costs = self._admitted(front)
        return self._joint.igd_plus(costs) if len(costs) else np.inf

    def _admitted(self, front: Points) -> Floats:
        enough = front.throughputs >= self._floor
        values = front.values[enough]
        served = front.throughputs[enough, None]
        return np.divide(values, served, out=values.copy(), where=(values > 0) & (served > 0))


def covered(front: Points, targets: Floats) -> float:
    """The share of the targets that a placement which routes everything matches or beats."""
    return float(np.mean(_excess(front, targets) <= MATCH_TOLERANCE))


def gap(front: Points, targets: Floats) -> float:
    """By what share, on average, the nearest placement that routes everything misses a target at worst."""
    return float(np.mean(_excess(front, targets).clip(min=0)))


def _excess(front: Points, targets: Floats) -> Floats:
    shares = (front.complete[:, None] - targets) / np.maximum(np.abs(targets), np.finfo(np.float32).tiny)
    excess: Floats = shares.max(axis=2).min(axis=0, initial=np.inf)
    return excess
