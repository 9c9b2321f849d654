"""The methods of multi-criteria decision making that score a front's solutions, and the entropy weights."""

import numpy as np

from solvers.decision.table import Floats, shrunk, varies
from solvers.decision.table import regrets as normalised


def topsis(regrets: Floats, weights: Floats) -> Floats:
    """Scores each row by TOPSIS: 1 if it is best in every objective, and 0 if it is worst in all that vary."""
    weighted = regrets * weights
    if not weighted.any():
        return np.ones(len(regrets))
    weighted /= weighted.max()  # so that the squares of tiny weights don't vanish
    to_best = np.linalg.norm(weighted, axis=1)
    to_worst = np.linalg.norm(weighted.max(axis=0) - weighted, axis=1)
    closeness: Floats = to_worst / (to_worst + to_best)
    return closeness


def weighted_sum(regrets: Floats, weights: Floats) -> Floats:
    """Scores each row linearly, from 1 if it is best in every objective to 0 if it is worst in all."""
    worst = regrets.max(axis=0) @ weights
    return np.clip(1 - regrets @ weights / worst, 0, 1) if worst > 0 else np.ones(len(regrets))


def log_regrets(table: Floats, signs: Floats) -> Floats:
    """Returns the logarithm of the factor by which each value is worse than the best in its column."""
    values = np.where(varies(table), shrunk(table), 1.0)
    least = values.min(axis=0)
    # No ratio to 0 exists, so a column that reaches it is moved up until its ends are a factor of 2 apart.
    costs = np.log(np.where(least > 0, values, values - least + np.ptp(values, axis=0))) * signs
    return np.asarray(costs - costs.min(axis=0))


def weighted_product(log_regrets: Floats, weights: Floats) -> Floats:
    """Scores each row by the weighted geometric mean of its ratios to the best values: 1 if it is best in all."""
    return np.exp(-log_regrets @ weights)


def vikor(regrets: Floats, weights: Floats) -> Floats:
    """Scores each row by VIKOR as 1 - Q. Q is the mean of the total and the largest weighted regret, each in 0..1."""
    weighted = regrets * weights
    total_and_largest = np.column_stack([weighted.sum(axis=1), weighted.max(axis=1)])
    return np.asarray(1 - normalised(total_and_largest, "minmax").mean(axis=1))


def entropy_weights(table: Floats) -> Floats:
    """Returns weights in proportion to 1 minus each column's normalised Shannon entropy; equal if no column varies.

    The more unevenly an objective's values are spread over the front, the more it weighs.
    """
    values = np.where(varies(table), shrunk(table), 1.0)
    values -= values.min(axis=0).clip(max=0)
    ratios = values / values.mean(axis=0)
    logs = np.log(ratios, out=np.zeros_like(ratios), where=ratios > 0)
    # The last term sums to 0, and cancels the rounding error that would drown a small spread.
    divergences: Floats = (ratios * logs - (ratios - 1)).sum(axis=0).clip(min=0)
    return divergences if divergences.any() else np.ones_like(divergences)
