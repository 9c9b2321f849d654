"""The Technique for Order of Preference by Similarity to Ideal Solution."""

import numpy as np

from solvers.decision.table import Floats


def topsis(regrets: Floats, weights: Floats) -> Floats:
    """Each row's closeness: 1 if it is best in every objective, 0 if it is worst in all that vary."""
    weighted = regrets * weights
    if not weighted.any():
        return np.ones(len(regrets))
    weighted /= weighted.max()  # so that the squares of tiny weights don't vanish
    to_best = np.linalg.norm(weighted, axis=1)
    to_worst = np.linalg.norm(weighted.max(axis=0) - weighted, axis=1)
    closeness: Floats = to_worst / (to_worst + to_best)
    return closeness
