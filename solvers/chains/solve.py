"""The one way in to every algorithm for chains."""

from dataclasses import replace

from solvers.chains.algorithms import ALGORITHMS
from solvers.chains.checks import check_problem
from solvers.chains.expand import verify
from solvers.chains.model import Problem
from solvers.chains.options import SolverOptions, resolve_options
from solvers.search.front import Front, OnProgress, ShouldStop
from solvers.search.options import load_all


def solve(
    problem: Problem,
    options: SolverOptions | None = None,
    on_progress: OnProgress | None = None,
    *,
    should_stop: ShouldStop | None = None,
    threads: int | None = None,
) -> Front:
    """Search for the Pareto front of placements, on all cores unless `threads` says otherwise.

    The front always has a solution, however soon `should_stop` says yes. Both callbacks are called often,
    from the calling thread. Raises InputError for a bad problem or options.
    """
    check_problem(problem)
    options = resolve_options(problem, options or SolverOptions())
    algorithm = ALGORITHMS[options.algorithm].load()
    # These compile kernels, so not before they are needed.
    from solvers.chains.algorithms.repair import repair
    from solvers.chains.bounds import cheap_bounds
    from solvers.chains.search import Search

    search = Search(problem, options, on_progress, should_stop, threads)
    bounds = [cheap_bounds(search.flat, options.objectives or [], complete) for complete in (False, True)]
    with search.run:
        if problem.previous:
            repair(search)
        front: Front = algorithm(search)
    verify(problem, front.solutions[0])  # the others are checked when they are read
    return replace(front, bounds=bounds[all(member.complete for member in search.run.archive.members)])


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that the first `solve` need not."""
    load_all(ALGORITHMS)
