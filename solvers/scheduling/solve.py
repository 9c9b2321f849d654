"""The entry point of the search for schedules."""

from solvers.scheduling.expand import expand
from solvers.scheduling.model import Problem
from solvers.scheduling.options import ScheduleOptions, resolve_options
from solvers.search.front import Front, OnProgress, ShouldStop
from solvers.warmup import Kernels, kernels_reached, prepare


def solve(
    problem: Problem,
    options: ScheduleOptions | None = None,
    on_progress: OnProgress | None = None,
    *,
    should_stop: ShouldStop | None = None,
    threads: int | None = None,
) -> Front:
    """Searches for the Pareto front of schedules. The arguments work as in `solvers.chains.solve`."""
    from solvers.scheduling.algorithms import FUNCTIONS, Search  # here, because it imports numba

    options = resolve_options(problem, options or ScheduleOptions())
    prepare(kernels_for(options))
    search = Search(problem, options, on_progress, should_stop, threads)  # this also checks the problem
    with search.run:
        front = FUNCTIONS[options.algorithm](search)
    expand(problem, front.solutions[0])  # the other solutions are checked when they are read
    return front


def kernels_for(options: ScheduleOptions | None = None) -> Kernels:
    """Returns the kernels that a job with these resolved options may call, or by default those of any job."""
    from solvers.scheduling.algorithms import FUNCTIONS, Search

    functions = [FUNCTIONS[options.algorithm]] if options else FUNCTIONS.values()
    return kernels_reached(Search, *functions)


def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache, so that the first `solve` need not."""
    prepare(kernels_for())
