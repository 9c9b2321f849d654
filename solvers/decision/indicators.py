"""Computes quality indicators: how near a front comes to the joint front of all runs, and how well it covers it.

moocore and scipy are imported on first use, so that a process that never compares fronts does not load them.
"""

from collections.abc import Sequence
from functools import cache, cached_property
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from solvers.decision.report import Report
from solvers.decision.table import Floats

REFERENCE_POINT = 1.1
MOST_OBJECTIVES_FOR_EXACT = 5
SAMPLES = 2**15
MOST_WEIGHT_VECTORS = 1000
MATCH_TOLERANCE = 1e-6


class Indicators(Report):
    """The quality indicators of a front. Less is better, except for `hypervolume`.

    They are computed on objectives that are scaled so that the joint front of all runs spans 0 to 1.
    """

    hypervolume: float
    """The front's hypervolume, as a share of the joint front's. It is an estimate above five objectives."""
    gd: float
    """The generational distance from this front to the joint front."""
    igd: float
    """The inverted generational distance: the mean distance from the joint front's points to this front."""
    igd_plus: float
    """The inverted generational distance, counting only the objectives in which this front is worse."""
    epsilon_additive: float
    """The least shift that makes this front equal or dominate every point of the joint front."""
    epsilon_multiplicative: float
    """The least factor that makes this front equal or dominate the joint front, with objectives scaled to 1..2."""
    maximum_error: float
    """The greatest distance from a point of this front to the joint front."""
    spacing: float | None
    """The standard deviation of the distances from each point to its nearest neighbour; null for a single point."""
    r1: float
    """The front's best weighted sum of the objectives, averaged over weight vectors."""
    r2: float
    """The front's best value of the largest weighted objective, averaged over weight vectors."""
    r3: float
    """The front's best value of the largest objective divided by its weight, averaged over weight vectors."""
    weighted_sum_index: float | None = None
    """Lange et al.'s weighted-sum index, where 1 is ideal.

    It is null unless the front has a placement of chains that serves every request.
    """


class JointFront:
    """The non-dominated points of several fronts, against which each front is measured. All columns are minimised."""

    def __init__(self, fronts: Sequence[Floats]) -> None:
        import moocore

        costs = np.vstack(fronts)
        joint = moocore.filter_dominated(costs) if costs.shape[1] > 1 else costs.min(axis=0, keepdims=True)
        self._ideal = joint.min(axis=0)
        span = np.ptp(joint, axis=0)
        # Where the joint front has one value, differences are taken relative to that value.
        sizes = np.where(self._ideal == 0, 1, np.abs(self._ideal))
        self._span = np.where(span > MATCH_TOLERANCE * sizes, span, sizes)
        self.points = self._scaled(joint)

    def hypervolume(self, costs: Floats) -> float:
        return min(1.0, _hypervolume(self._scaled(costs)) / self._volume)

    def igd_plus(self, costs: Floats) -> float:
        import moocore

        return float(moocore.igd_plus(self._scaled(costs), ref=self.points))

    def indicators(self, costs: Floats) -> Indicators:
        import moocore
        from scipy.spatial import KDTree

        points = self._scaled(costs)
        tree = KDTree(points)
        errors, _ = KDTree(self.points).query(points)
        r1, r2, r3 = _utilities(points[:, : costs.shape[1]])
        return Indicators(
            hypervolume=self.hypervolume(costs),
            gd=float(np.linalg.norm(errors)) / len(points),
            igd=moocore.igd(points, ref=self.points),
            igd_plus=self.igd_plus(costs),
            epsilon_additive=moocore.epsilon_additive(points, ref=self.points),
            epsilon_multiplicative=moocore.epsilon_mult(points + 1, ref=self.points + 1),
            maximum_error=errors.max(),
            spacing=tree.query(points, k=[2])[0].std(ddof=1) if len(points) > 1 else None,
            r1=r1,
            r2=r2,
            r3=r3,
        )

    @cached_property
    def _volume(self) -> float:
        return _hypervolume(self.points)

    def _scaled(self, costs: Floats) -> Floats:
        scaled: Floats = (costs - self._ideal) / self._span
        # moocore wants two objectives or more; one that is 0 everywhere changes no distance and no share.
        return scaled if scaled.shape[1] > 1 else np.column_stack([scaled, np.zeros(len(scaled))])


def _hypervolume(points: Floats) -> float:
    import moocore

    points = points[(points < REFERENCE_POINT).all(axis=1)]
    if not len(points):
        return 0.0
    if points.shape[1] <= MOST_OBJECTIVES_FOR_EXACT:
        return float(moocore.hypervolume(points, ref=REFERENCE_POINT))
    return float(moocore.hv_approx(points, ref=REFERENCE_POINT, nsamples=SAMPLES))


def _utilities(points: Floats) -> Floats:
    """Returns the R1, R2 and R3 indicators of a front's scaled points."""
    columns = np.ascontiguousarray(points.T)
    best = [
        ((w * columns).sum(axis=0).min(), (w * columns).max(axis=0).min(), (columns / w).max(axis=0).min())
        for w in _weight_vectors(len(columns))[:, :, None]
    ]
    return np.asarray(np.mean(best, axis=0))


@cache
def _weight_vectors(objectives: int) -> Floats:
    """Returns a grid of weight vectors on the simplex, moved inwards by half a step because R3 divides by weights."""
    steps = max(h for h in range(MOST_WEIGHT_VECTORS) if comb(h + objectives - 1, h) <= MOST_WEIGHT_VECTORS)
    cuts = np.array(list(combinations_with_replacement(range(steps + 1), objectives - 1)))
    return np.asarray((np.diff(cuts, axis=1, prepend=0, append=steps) + 0.5) / (steps + objectives / 2))
