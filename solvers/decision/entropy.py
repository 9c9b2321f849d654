"""Weights from the front itself: the more unevenly an objective's values are spread, the more it weighs."""

import numpy as np

from solvers.decision.table import Floats, shrunk, varies


def entropy_weights(table: Floats) -> Floats:
    """In proportion to 1 less each column's normalised Shannon entropy; equal if no column varies."""
    values = np.where(varies(table), shrunk(table), 1.0)
    values -= values.min(axis=0).clip(max=0)
    ratios = values / values.mean(axis=0)
    logs = np.log(ratios, out=np.zeros_like(ratios), where=ratios > 0)
    # The last term sums to 0, and cancels the rounding error that would drown a small spread.
    divergences: Floats = (ratios * logs - (ratios - 1)).sum(axis=0).clip(min=0)
    return divergences if divergences.any() else np.ones_like(divergences)
