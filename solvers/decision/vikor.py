"""Opricovic's compromise ranking."""

import numpy as np

from solvers.decision.normalization import regrets as normalised
from solvers.decision.table import Floats


def vikor(regrets: Floats, weights: Floats) -> Floats:
    """1 - Q, where Q is half the total weighted regret and half the largest, each stretched to 0..1."""
    weighted = regrets * weights
    total_and_largest = np.column_stack([weighted.sum(axis=1), weighted.max(axis=1)])
    return np.asarray(1 - normalised(total_and_largest, "minmax").mean(axis=1))
