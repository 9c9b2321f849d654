"""Defines and builds sparse mixed-integer programs. Variables run from 0 to an upper bound, and cost is minimised."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Indices = NDArray[np.int64]
Numbers = NDArray[np.float64]


class HighsError(Exception):
    """HiGHS gave no answer. The message says why, as a clause for a user to read."""


@dataclass(frozen=True)
class Program:
    """A mixed-integer program, with its constraint matrix in compressed sparse row form."""

    cost: Numbers
    offset: float
    upper: Numbers
    integer: NDArray[np.bool_]
    row_starts: Indices
    columns: Indices
    values: Numbers
    row_lower: Numbers
    row_upper: Numbers

    @cached_property
    def rows(self) -> Indices:
        """The row number of each coefficient in the constraint matrix."""
        return np.arange(len(self.row_lower)).repeat(np.diff(self.row_starts))

    def row_sums(self, amounts: Numbers) -> Numbers:
        """Returns the sum over each row of `amounts`, which has a value for each coefficient in the matrix."""
        return np.bincount(self.rows, amounts, len(self.row_lower)).astype(float)

    def with_rows(self, values: Numbers, lower: Numbers, upper: Numbers) -> Self:
        """Returns a copy of the program with new coefficients and row limits. Coefficients of 0 are dropped."""
        kept = values != 0
        return replace(
            self,
            row_starts=np.append(0, np.cumsum(kept))[self.row_starts],
            columns=self.columns[kept],
            values=values[kept],
            row_lower=lower,
            row_upper=upper,
        )

    def load_into(self, highs: Any) -> None:
        """Passes the program to a `highspy.Highs`. Raises HighsError if HiGHS refuses it."""
        sizes = len(self.cost), len(self.row_lower), len(self.values)
        rowwise = 2
        minimise = 1
        status = highs.passModel(
            *(*sizes, rowwise, minimise, self.offset, self.cost, np.zeros(len(self.cost)), self.upper),
            *(
                self.row_lower,
                self.row_upper,
                self.row_starts.astype(np.int32),
                self.columns.astype(np.int32),
            ),
            *(self.values, self.integer.astype(np.int32)),
        )
        if status.name == "kError":
            raise HighsError("HiGHS refused the model")


@dataclass(frozen=True)
class Outcome:
    """A progress report from HiGHS. The last one is `finished`, and has a `failure` if HiGHS gave no answer.

    `bound` is infinite if the program is infeasible. `retracts` means that the bounds reported so far are void.
    """

    solution: Numbers | None = None
    bound: float = -np.inf
    finished: bool = False
    retracts: bool = False
    failure: str | None = None

    @classmethod
    def failed(cls, cause: str) -> Self:
        return cls(finished=True, retracts=True, failure=cause)

    def bound_after(self, earlier: float) -> float:
        """Returns the best valid bound after this report, given the best bound before it."""
        return self.bound if self.retracts else max(earlier, self.bound)


Entries = tuple[ArrayLike, ArrayLike, ArrayLike]  # rows, variables and coefficients, broadcast together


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
        """Adds `count` constraint rows, which the entries number from 0. By default each row's sum is at most 0."""
        for entry in entries:
            rows, columns, values = (part.ravel() for part in np.broadcast_arrays(*entry))
            used = values != 0
            self._entries.append([rows[used] + self._rows, columns[used], values[used].astype(float)])
        self._row_bounds.append(
            np.column_stack([np.broadcast_to(lower, count), np.broadcast_to(upper, count)])
        )
        self._rows += count

    def program(self, cost: Numbers, offset: float, caps: Sequence[tuple[Numbers, float]] = ()) -> Program:
        """Returns the program so far, with one more row for each cap: a coefficient vector and its upper limit."""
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
