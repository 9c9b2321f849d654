"""A ready problem, with solver options that suit it."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from solvers.validation import Model

ProblemT = TypeVar("ProblemT", bound=Model)


@dataclass(frozen=True)
class Example(Generic[ProblemT]):
    """`problem()` builds the problem afresh, and always the same."""

    name: str
    description: str
    problem: Callable[[], ProblemT]
    solver: Mapping[str, Any]

    def body(self) -> dict[str, Any]:
        """The problem and its `solver` options as JSON, ready to submit as a job."""
        problem = self.problem().model_dump(mode="json", exclude_defaults=True)
        return problem | {"solver": deepcopy(dict(self.solver))}
