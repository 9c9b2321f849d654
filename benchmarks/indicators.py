"""Quality indicators for fronts of one problem, such that turning traffic away earns nothing."""

from collections.abc import Sequence
from dataclasses import dataclass

import moocore
import numpy as np

from solvers.chains.search import ADMISSION_TOLERANCE
from solvers.compiled import Floats

REFERENCE_POINT = 1.1
MOST_OBJECTIVES_FOR_EXACT = 5
SAMPLES = 2**15
MATCH_TOLERANCE = 1e-6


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
        joint = moocore.filter_dominated(np.vstack([self._admitted(front) for front in fronts]))
        self._ideal, span = joint.min(axis=0), np.ptp(joint, axis=0)
        # Where the joint front has one value, differences are taken relative to that value.
        sizes = np.where(self._ideal == 0, 1, np.abs(self._ideal))
        self._span = np.where(span > MATCH_TOLERANCE * sizes, span, sizes)
        self._joint = (joint - self._ideal) / self._span
        self._joint_volume = _hypervolume(self._joint)

    def hypervolume(self, front: Points) -> float:
        """As a share of the joint front's."""
        return _hypervolume(self._scaled(front)) / self._joint_volume

    def igd_plus(self, front: Points) -> float:
        """Infinite if no placement serves enough."""
        points = self._scaled(front)
        return float(moocore.igd_plus(points, ref=self._joint)) if len(points) else np.inf

    def _scaled(self, front: Points) -> Floats:
        scaled: Floats = (self._admitted(front) - self._ideal) / self._span
        return scaled

    def _admitted(self, front: Points) -> Floats:
        enough = front.throughputs >= self._floor
        values, served = front.values[enough], front.throughputs[enough, None]
        return np.divide(values, served, out=values.copy(), where=(values > 0) & (served > 0))


def _hypervolume(points: Floats) -> float:
    points = points[(points < REFERENCE_POINT).all(axis=1)]
    if not len(points):
        return 0.0
    if points.shape[1] <= MOST_OBJECTIVES_FOR_EXACT:
        return float(moocore.hypervolume(points, ref=REFERENCE_POINT))
    return float(moocore.hv_approx(points, ref=REFERENCE_POINT, nsamples=SAMPLES))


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
