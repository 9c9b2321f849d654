"""Finds which objectives are correlated, and a smaller set of objectives that can represent them all."""

from collections.abc import Sequence

import numpy as np

from solvers.decision.report import Report
from solvers.decision.table import ROUNDING, Floats, Mask, Rows, as_table, shrunk, signs, varies
from solvers.search.front import Objective
from solvers.validation import FieldError, InputError


class Redundancy(Report):
    """An objective that can be left out, because another objective improves whenever it does."""

    name: str
    represented_by: str
    correlation: float


class Correlations(Report):
    """The correlations between objectives. Each is in exactly one of `reduced`, `redundant` and `constant`."""

    objectives: list[str]
    """The objectives' names, in the order of the rows and columns of `matrix`."""
    matrix: list[list[float | None]]
    """Pearson's r for each pair of objectives: positive if they improve together, and null if one is constant."""
    solutions: int
    """The number of solutions that the correlations were computed from."""
    threshold: float
    reduced: list[str]
    """The objectives to keep. No two of them correlate as much as `threshold`."""
    redundant: list[Redundancy]
    constant: list[str]
    """The objectives that do not vary within any front."""


def correlations(
    objectives: Sequence[Objective], tables: Sequence[Rows], threshold: float = 0.8
) -> Correlations:
    """Computes the correlations between objectives over several fronts, each a table with a column per objective.

    Raises InputError if the threshold is not above 0 and at most 1.
    """
    if not 0 < threshold <= 1:
        raise InputError([FieldError("/threshold", "must be above 0 and at most 1")])
    names = [objective.name for objective in objectives]
    pooled = np.vstack([_standardised(as_table(objectives, table)) for table in tables]) * signs(objectives)
    varying = np.asarray(pooled.any(axis=0))
    units = pooled / np.where(varying, np.linalg.norm(pooled, axis=0), 1.0)
    matrix = (units.T @ units).clip(-1, 1).round(12)
    kept = _representatives(matrix >= threshold - ROUNDING, varying)
    stand_ins = {i: kept[matrix[i, kept].argmax()] for i in np.flatnonzero(varying) if i not in kept}
    return Correlations(
        objectives=names,
        matrix=np.where(np.outer(varying, varying), matrix, np.array(None)).tolist(),
        solutions=len(pooled),
        threshold=threshold,
        reduced=[names[i] for i in kept],
        redundant=[
            Redundancy(name=names[i], represented_by=names[j], correlation=matrix[i, j])
            for i, j in stand_ins.items()
        ],
        constant=[names[i] for i in np.flatnonzero(~varying)],
    )


def _standardised(table: Floats) -> Floats:
    """Converts a front's values to z-scores before pooling, as fronts of different scales would seem correlated."""
    values = shrunk(table)
    scores: Floats = np.zeros_like(values)
    np.divide(values - values.mean(axis=0), values.std(axis=0), out=scores, where=varies(table))
    return scores


def _representatives(agree: Mask, varying: Mask) -> list[int]:
    """Chooses objectives greedily: each is correlated with the most remaining objectives. Ties go to the first."""
    kept = []
    left = varying.copy()
    while left.any():
        kept.append(int(((agree & left).sum(axis=1) * left).argmax()))
        left &= ~agree[kept[-1]]
    return sorted(kept)
