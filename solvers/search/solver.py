"""The steps from a problem to its front, which are the same for every kind of problem."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from solvers.search.front import Front, OnProgress, ShouldStop, Solution
from solvers.search.options import Algorithm, OptionsT

ProblemT = TypeVar("ProblemT")
AlgorithmFunction = Callable[[Any], Front]
"""Takes its kind's `Search`."""


@dataclass(frozen=True, kw_only=True)
class Solver(Generic[ProblemT, OptionsT]):
    """What one kind of problem does at each step of `solve`."""

    algorithms: Mapping[str, Algorithm]
    check_problem: Callable[[ProblemT], None] | None
    """Raises InputError. None if the `Search` checks the problem as it reads it."""
    resolve_options: Callable[[ProblemT, OptionsT], OptionsT]
    prepare_kernels: Callable[[ProblemT, OptionsT], object]
    """Comes before the `Search` starts its clock."""
    load_search: Callable[[], Any]
    """Imports the kind's `Search` class, and numba with it. It takes the arguments of `solve`, and has a `run`."""
    run_algorithm: Callable[[AlgorithmFunction, Any], Front] = lambda algorithm, search: algorithm(search)
    """For a kind that does something before or after each of its algorithms."""
    verify: Callable[[ProblemT, Solution], object]
    """Raises SolverError for a wrong solution."""

    def solve(
        self,
        problem: ProblemT,
        options: OptionsT,
        on_progress: OnProgress | None,
        should_stop: ShouldStop | None,
        threads: int | None,
    ) -> Front:
        if self.check_problem:
            self.check_problem(problem)
        options = self.resolve_options(problem, options)
        algorithm = self.algorithms[options.algorithm].load()
        self.prepare_kernels(problem, options)
        search = self.load_search()(problem, options, on_progress, should_stop, threads)
        with search.run:
            front = self.run_algorithm(algorithm, search)
        self.verify(problem, front.solutions[0])  # the others are checked when they are read
        return front
