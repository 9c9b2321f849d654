"""How far a choice can be from the best that exists, by what its search has proved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from solvers.decision.preferences import Limit
from solvers.decision.table import Floats, signs
from solvers.search.front import Front, Objective, WeightedBound

_NEGLIGIBLE = 1e-7  # bounds keep such a margin against rounding


@dataclass(frozen=True)
class Proved:
    """The fields are those of `Front` and its `Optimality`."""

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
    prices: Floats,
    proved: Proved,
    limits: Mapping[str, Limit],
) -> float | None:
    """The share of the first row's priced sum that no solution within the limits saves more than.

    `ranked` has the front's rows that are within them. None if nothing is proved of the priced objectives.
    """
    costs = ranked * signs(objectives)
    size = prices @ np.abs(costs[0])
    # A row outside a limit may dominate solutions inside it, unless the limit only bars what is worse.
    bars_only_worse = all(
        (limits[each.name].min if each.sense == "min" else limits[each.name].max) is None
        for each in objectives
        if each.name in limits
    )
    least = float((costs @ prices).min())
    if not (proved.front_complete and bars_only_worse):
        least = min(least, _least_sum(objectives, np.abs(costs).max(axis=0), prices, proved, limits))
    saving = prices @ costs[0] - least
    if saving <= _NEGLIGIBLE * size:
        return 0.0
    return float(saving / size) if size and saving < np.inf else None


def _least_sum(
    objectives: Sequence[Objective],
    sizes: Floats,
    prices: Floats,
    proved: Proved,
    limits: Mapping[str, Limit],
) -> float:
    """Over all values that the bounds and limits allow: a linear program."""
    names = [each.name for each in objectives]
    priced = np.flatnonzero(prices)
    rows = np.array([[cut.weights.get(name, 0.0) for name in names] for cut in proved.weighted_bounds])
    if not len(priced):  # the weighted objectives are 0 all over the front, and so have no scale
        return -np.inf
    if not len(rows) and not any(names[column] in proved.bounds for column in priced):
        return -np.inf
    ranges = np.array([_range_of(each, proved.bounds, limits.get(each.name)) for each in objectives])
    alone = float(prices[priced] @ ranges[priced, 0])
    if not len(rows) or (len(priced) == 1 and not limits):
        return alone
    from scipy.optimize import linprog

    sizes = np.where(sizes > 0, sizes, 1.0)
    row_sizes = rows @ sizes
    leasts = np.array([cut.least for cut in proved.weighted_bounds])
    result = linprog(
        prices * sizes / (prices @ sizes),
        -rows * sizes / row_sizes[:, None],
        -leasts / row_sizes,
        bounds=ranges / sizes[:, None],
    )
    return max(alone, float(result.fun * (prices @ sizes))) if result.success else alone


def _range_of(objective: Objective, bounds: Mapping[str, float], limit: Limit | None) -> tuple[float, float]:
    """As costs. No objective is negative."""
    low, high = 0.0, np.inf
    if limit:
        low, high = max(low, limit.min or 0.0), high if limit.max is None else limit.max
    if objective.sense == "min":
        return max(low, bounds.get(objective.name, low)), high
    return -min(high, bounds.get(objective.name, high)), -low
