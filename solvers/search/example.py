"""Defines the type of the built-in example problems."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from solvers.validation import Model

ProblemT = TypeVar("ProblemT", bound=Model)


@dataclass(frozen=True)
class Example(Generic[ProblemT]):
    """An example problem with solver options that suit it. `problem()` builds a new, identical copy on each call."""

    name: str
    description: str
    problem: Callable[[], ProblemT]
    solver: Mapping[str, Any]

    def body(self) -> dict[str, Any]:
        """Returns the problem and its `solver` options as JSON, ready to submit as a job."""
        problem = self.problem().model_dump(mode="json", exclude_defaults=True)
        return problem | {"solver": deepcopy(dict(self.solver))}
