"""The two ways in which a problem can be put to the evolutionary algorithms."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic

from solvers.search.archive import Candidate, Vector
from solvers.search.run import SolverT, Task


@dataclass(frozen=True)
class RandomKeys(Generic[SolverT]):
    """An individual is `size` numbers from 0 to 1, varied by pymoo's operators. A task gives one candidate."""

    size: int
    decode: Callable[[Vector], Task[SolverT]]


@dataclass(frozen=True)
class WholeSolutions(Generic[SolverT]):
    """An individual is a solution, varied by the problem's own code. A task gives one candidate.

    `create` takes a weight vector over the objectives; `vary` takes a parent, its mate and a weight vector.
    """

    create: Callable[[Vector], Task[SolverT]]
    vary: Callable[[Candidate, Candidate, Vector], Task[SolverT]]
