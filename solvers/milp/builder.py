"""Building a program a block of variables and a block of rows at a time."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from solvers.milp.program import Entries, Indices, Numbers, Program


class Builder:
    def __init__(self) -> None:
        self.size = 0
        self._upper: list[Numbers] = []
        self._integer: list[np.ndarray] = []
        self._entries: list[list[np.ndarray]] = []
        self._row_bounds: list[Numbers] = []
        self._rows = 0

    def variables(self, *shape: int, upper: ArrayLike = 1.0, integer: bool = True) -> Indices:
        numbers = self.size + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self.size += numbers.size
        self._upper.append(np.broadcast_to(np.asarray(upper, float), shape).ravel())
        self._integer.append(np.full(numbers.size, integer))
        return numbers

    def rows(self, count: int, *entries: Entries, lower: ArrayLike = -np.inf, upper: ArrayLike = 0.0) -> None:
        """Add `count` rows, which the entries number from 0. By default each sum is at most 0."""
        for entry in entries:
            rows, columns, values = (part.ravel() for part in np.broadcast_arrays(*entry))
            used = values != 0
            self._entries.append([rows[used] + self._rows, columns[used], values[used].astype(float)])
        self._row_bounds.append(
            np.column_stack([np.broadcast_to(lower, count), np.broadcast_to(upper, count)])
        )
        self._rows += count

    def program(self, cost: Numbers, offset: float, caps: Sequence[tuple[Numbers, float]] = ()) -> Program:
        """The rows so far and one for each cap: coefficients for all variables, and the most for their sum."""
        from scipy import sparse  # slow to import, and most processes build no program

        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        blocks = [sparse.csr_array((values, (rows, columns)), shape=(self._rows, self.size))]
        matrix = sparse.vstack(blocks + [sparse.csr_array(row[None, :]) for row, _ in caps], format="csr")
        matrix.eliminate_zeros()
        bounds = np.vstack(self._row_bounds + [np.array([[-np.inf, most]]) for _, most in caps])
        upper = np.concatenate(self._upper)
        integer = np.concatenate(self._integer)
        return Program(
            cost, offset, upper, integer, matrix.indptr, matrix.indices, matrix.data, *bounds.T.copy()
        )
