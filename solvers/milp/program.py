"""A sparse mixed-integer program. Variables run from 0 to an upper bound, and the objective is minimised."""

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
    """Rows are in compressed sparse form."""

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
        """The row of each coefficient."""
        return np.arange(len(self.row_lower)).repeat(np.diff(self.row_starts))

    def row_sums(self, amounts: Numbers) -> Numbers:
        """Add up an amount for each coefficient, row by row."""
        return np.bincount(self.rows, amounts, len(self.row_lower)).astype(float)

    def with_rows(self, values: Numbers, lower: Numbers, upper: Numbers) -> Self:
        """A copy with other coefficients, less those that are 0, and other limits."""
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
        """Pass it to a `highspy.Highs`. Raises HighsError if that refuses it."""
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
    """News of a solve. `finished` marks the last, which has a `failure` if HiGHS gave no answer.

    `bound` is infinite if there is no solution at all. `retracts` takes back the bounds reported so far.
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
        """The bound that holds now, given that which held before."""
        return self.bound if self.retracts else max(earlier, self.bound)


Entries = tuple[ArrayLike, ArrayLike, ArrayLike]  # rows, variables and coefficients, broadcast together
