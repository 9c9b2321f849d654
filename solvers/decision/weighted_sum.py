"""Simple additive weighting."""

import numpy as np

from solvers.decision.table import Floats


def weighted_sum(regrets: Floats, weights: Floats) -> Floats:
    """1 for a row that is best in every objective, 0 for one that is worst in all, and linear in between."""
    worst = regrets.max(axis=0) @ weights
    return np.clip(1 - regrets @ weights / worst, 0, 1) if worst > 0 else np.ones(len(regrets))
