"""Numbers of the model as arrays."""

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
    return floats(UNLIMITED if value is None else value * SLACK for value in values)


def offsets(sizes: Iterable[int]) -> SmallInts:
    """Where each of some consecutive ranges begins, and last where they end."""
    return np.concatenate([[0], np.cumsum(numbers(sizes))]).astype(np.int32)


def table(rows: Sequence[Mapping[str, float]], names: Sequence[str]) -> FloatTable:
    return floats(row.get(name, 0.0) for row in rows for name in names).reshape(len(rows), len(names))
