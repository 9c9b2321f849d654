"""A sparse mixed-integer program. Variables run from 0 to an upper bound, and the objective is minimised."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Indices = NDArray[np.int64]
Numbers = NDArray[np.float64]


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

    def load_into(self, highs: Any) -> None:
        """Pass it to a `highspy.Highs`."""
        sizes = len(self.cost), len(self.row_lower), len(self.values)
        rowwise, minimise = 2, 1
        highs.passModel(
            *(*sizes, rowwise, minimise, self.offset, self.cost, np.zeros(len(self.cost)), self.upper),
            *(
                self.row_lower,
                self.row_upper,
                self.row_starts.astype(np.int32),
                self.columns.astype(np.int32),
            ),
            *(self.values, self.integer.astype(np.int32)),
        )


@dataclass(frozen=True)
class Outcome:
    """`bound` is infinite if there is no solution at all; `finished` says that the search ran to its end."""

    solution: Numbers | None = None
    bound: float = -np.inf
    finished: bool = False


Entries = tuple[ArrayLike, ArrayLike, ArrayLike]  # rows, variables and coefficients, broadcast together
