"""Converts lists of numbers into arrays of the types that the kernels take."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from solvers.chains.kernels.data.problem import UNLIMITED
from solvers.compiled import Floats, FloatTable, SmallInts
from solvers.search.tolerance import SLACK


def floats(values: Iterable[float]) -> Floats:
    return np.fromiter(values, np.float64)


def numbers(values: Iterable[int]) -> SmallInts:
    return np.fromiter(values, np.int32)


def limits(values: Iterable[float | None]) -> Floats:
    """Returns upper limits with a tolerance for rounding added. None becomes UNLIMITED."""
    return floats(UNLIMITED if value is None else value * SLACK for value in values)


def offsets(sizes: Iterable[int]) -> SmallInts:
    """Returns where each of some consecutive ranges begins, followed by where the last one ends."""
    return np.concatenate([[0], np.cumsum(numbers(sizes))]).astype(np.int32)


def table(rows: Sequence[Mapping[str, float]], names: Sequence[str]) -> FloatTable:
    """Returns a table with a row for each mapping and a column for each name. A missing name is 0."""
    return floats(row.get(name, 0.0) for row in rows for name in names).reshape(len(rows), len(names))
