"""The one way in to every algorithm for chains."""

from dataclasses import replace
from pkgutil import resolve_name

from solvers.chains.algorithms import ALGORITHMS, ENCODINGS
from solvers.chains.model.checks import check_problem
from solvers.chains.model.problem import Problem
from solvers.chains.options import SolverOptions, resolve_options
from solvers.chains.solutions.expand import verify
from solvers.search.front import Front, OnProgress, ShouldStop
from solvers.search.options import load_all
from solvers.warmup import Kernels, kernels_reached, prepare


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
    # These import numba, so not before they are needed.
    from solvers.chains.bounds.counting import cheap_bounds
    from solvers.chains.replanning.repair import repair
    from solvers.chains.search.search import Search

    prepare(kernels_for(options, replan=bool(problem.previous)))
    search = Search(problem, options, on_progress, should_stop, threads)
    bounds = [
        cheap_bounds(search.lower_bounds, options.objectives or [], complete) for complete in (False, True)
    ]
    with search.run:
        if problem.previous:
            repair(search)
        front: Front = algorithm(search)
    verify(problem, front.solutions[0])  # the others are checked when they are read
    return replace(front, bounds=bounds[all(member.complete for member in search.run.archive.members)])


def kernels_for(options: SolverOptions | None = None, *, replan: bool = True) -> Kernels:
    """The kernels that a job with these resolved options may call, or those of any job."""
    from solvers.chains.bounds.counting import cheap_bounds
    from solvers.chains.replanning.repair import repair
    from solvers.chains.search.search import Search

    algorithms = [ALGORITHMS[options.algorithm].load()] if options else load_all(ALGORITHMS)
    encoding = options.encoding if options else None
    others = [resolve_name(start) for name, start in ENCODINGS.items() if encoding not in (name, None)]
    kernels = kernels_reached(Search, cheap_bounds, *algorithms, avoiding=tuple(others))
    return kernels | kernels_reached(repair) if replan else kernels


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that the first `solve` need not."""
    prepare(kernels_for())
