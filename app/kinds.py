"""The kinds of job. The store, the workers and the shared job calls know a kind only through this table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from app import footprint
from solvers import chains
from solvers.search.front import Front, OnProgress, ShouldStop, Solution
from solvers.validation import parse

ProblemT = TypeVar("ProblemT")
OptionsT = TypeVar("OptionsT")
Problem_contra = TypeVar("Problem_contra", contravariant=True)
Options_contra = TypeVar("Options_contra", contravariant=True)


class Solve(Protocol[Problem_contra, Options_contra]):
    def __call__(
        self,
        problem: Problem_contra,
        options: Options_contra,
        on_progress: OnProgress | None = None,
        *,
        should_stop: ShouldStop | None = None,
        threads: int | None = None,
    ) -> Front: ...


@dataclass(frozen=True)
class Kind(Generic[ProblemT, OptionsT]):
    """`parse_problem` and `parse_options` read a job's stored JSON; `expand` spells out and checks a solution.

    `table_bytes` estimates the memory that one thread needs for a problem.
    """

    parse_problem: Callable[[Any], ProblemT]
    parse_options: Callable[[Any], OptionsT]
    solve: Solve[ProblemT, OptionsT]
    expand: Callable[[ProblemT, Solution], Any]
    warm_up: Callable[[], None]
    table_bytes: Callable[[ProblemT], int] = lambda _: 0


KINDS: dict[str, Kind[Any, Any]] = {
    "chains": Kind(
        parse_problem=chains.parse_problem,
        parse_options=lambda stored: parse(chains.SolverOptions, stored),
        solve=chains.solve,
        expand=chains.expand,
        warm_up=chains.warm_up,
        table_bytes=footprint.table_bytes,
    ),
}
