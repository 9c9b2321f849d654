"""Multiplicative weighting, in which only the ratios between values count."""

import numpy as np

from solvers.decision.table import Floats, shrunk, varies


def log_regrets(table: Floats, signs: Floats) -> Floats:
    """The logarithm of the factor by which each value misses its column's best."""
    values = np.where(varies(table), shrunk(table), 1.0)
    least = values.min(axis=0)
    # No ratio to 0 exists, so a column that reaches it is moved up until its ends are a factor of 2 apart.
    costs = np.log(np.where(least > 0, values, values - least + np.ptp(values, axis=0))) * signs
    return np.asarray(costs - costs.min(axis=0))


def weighted_product(log_regrets: Floats, weights: Floats) -> Floats:
    """The weighted geometric mean of a row's ratios to the best values: 1 if it is best in every objective."""
    return np.exp(-log_regrets @ weights)
