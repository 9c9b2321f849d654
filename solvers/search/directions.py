"""Generates weight vectors that cover the trade-offs between any number of objectives."""

import math

import numpy as np
from pymoo.util.reference_direction import das_dennis

from solvers.search.archive import Vector, spread_out

_FILLERS_PER_DIRECTION = 4  # random points, of which the farthest make up the count


def _layer(objectives: int, at_most: int) -> Vector:
    """Returns the finest Das-Dennis grid on the simplex with `at_most` points, or else the simplex's corners."""
    parts = 1
    while math.comb(objectives + parts, parts + 1) <= at_most:
        parts += 1
    return np.asarray(das_dennis(parts, objectives))


def reference_directions(objectives: int, count: int) -> Vector:
    """Returns exactly `count` weight vectors, from a grid on the simplex and a second grid shrunk to half its size.

    The second grid is needed because, with many objectives, the first has points only on the boundary.
    """
    if objectives == 1:
        return np.ones((count, 1))
    outer = _layer(objectives, count)
    inner = (_layer(objectives, count - len(outer)) + 1 / objectives) / 2
    layers = np.vstack([outer, inner])
    fillers = np.random.default_rng(0).dirichlet(np.ones(objectives), _FILLERS_PER_DIRECTION * count)
    first = spread_out(layers, count, np.flatnonzero(outer.max(axis=1) == 1).tolist())
    # Where the two grids meet, a point appears twice.
    distinct = np.sort(np.unique(layers[first].round(12), axis=0, return_index=True)[1])
    points = np.vstack([layers[first][distinct], fillers])
    return points[spread_out(points, count, list(range(len(distinct))))]
