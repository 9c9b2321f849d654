"""Computes the optimality gap of a chosen solution, from the bounds that its search has proved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from solvers.decision.preferences import Limit
from solvers.decision.table import Floats, signs
from solvers.search.front import Front, Objective, WeightedBound

_NEGLIGIBLE = 1e-7  # the bounds have a margin of this size for rounding errors


@dataclass(frozen=True)
class Proved:
    """The bounds that a search has proved. The fields mean the same as in `Front` and `Optimality`."""

    bounds: Mapping[str, float] = field(default_factory=dict)
    weighted_bounds: Sequence[WeightedBound] = ()
    front_complete: bool = False

    @classmethod
    def of(cls, front: Front) -> Self:
        is_complete = bool(front.optimality and front.optimality.front_complete)
        return cls(front.bounds, front.weighted_bounds, is_complete)


def proven_gap(
    objectives: Sequence[Objective],
    ranked: Floats,
    weights: Floats,
    proved: Proved,
    limits: Mapping[str, Limit],
) -> float | None:
    """Returns the largest share of the first row's weighted sum that any solution within the limits could save.

    `ranked` has the front's rows that are within the limits, and `weights` are per unit of each objective. The result
    is None if nothing is proved about the weighted objectives.
    """
    costs = ranked * signs(objectives)
    size = weights @ np.abs(costs[0])
    # A solution outside a limit may dominate solutions inside it, unless the limit excludes only worse values.
    bars_only_worse = all(
        (limits[each.name].min if each.sense == "min" else limits[each.name].max) is None
        for each in objectives
        if each.name in limits
    )
    least = float((costs @ weights).min())
    if not (proved.front_complete and bars_only_worse):
        least = min(least, _least_sum(objectives, np.abs(costs).max(axis=0), weights, proved, limits))
    saving = weights @ costs[0] - least
    if saving <= _NEGLIGIBLE * size:
        return 0.0
    return float(saving / size) if size and saving < np.inf else None


def _least_sum(
    objectives: Sequence[Objective],
    sizes: Floats,
    weights: Floats,
    proved: Proved,
    limits: Mapping[str, Limit],
) -> float:
    """Returns the least weighted sum that the proved bounds and the limits allow, by solving a linear program."""
    names = [each.name for each in objectives]
    weighted = np.flatnonzero(weights)
    rows = np.array([[cut.weights.get(name, 0.0) for name in names] for cut in proved.weighted_bounds])
    if not len(weighted):  # the weighted objectives are 0 all over the front, and so have no scale
        return -np.inf
    if not len(rows) and not any(names[column] in proved.bounds for column in weighted):
        return -np.inf
    ranges = np.array([_range_of(each, proved.bounds, limits.get(each.name)) for each in objectives])
    alone = float(weights[weighted] @ ranges[weighted, 0])
    if not len(rows) or (len(weighted) == 1 and not limits):
        return alone
    from scipy.optimize import linprog

    sizes = np.where(sizes > 0, sizes, 1.0)
    row_sizes = rows @ sizes
    leasts = np.array([cut.least for cut in proved.weighted_bounds])
    result = linprog(
        weights * sizes / (weights @ sizes),
        -rows * sizes / row_sizes[:, None],
        -leasts / row_sizes,
        bounds=ranges / sizes[:, None],
    )
    return max(alone, float(result.fun * (weights @ sizes))) if result.success else alone


def _range_of(objective: Objective, bounds: Mapping[str, float], limit: Limit | None) -> tuple[float, float]:
    """Returns the range that an objective's bound and limit allow, negated if it is maximised. No value is below 0."""
    low, high = 0.0, np.inf
    if limit:
        low, high = max(low, limit.min or 0.0), high if limit.max is None else limit.max
    if objective.sense == "min":
        return max(low, bounds.get(objective.name, low)), high
    return -min(high, bounds.get(objective.name, high)), -low
