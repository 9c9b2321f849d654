"""The one way in to every algorithm for schedules."""

from solvers.scheduling.expand import expand
from solvers.scheduling.model import Problem
from solvers.scheduling.options import ALGORITHMS, ScheduleOptions, resolve_options
from solvers.search.front import Front, OnProgress, ShouldStop
from solvers.search.options import load_all
from solvers.warmup import Kernels, kernels_reached, prepare


def solve(
    problem: Problem,
    options: ScheduleOptions | None = None,
    on_progress: OnProgress | None = None,
    *,
    should_stop: ShouldStop | None = None,
    threads: int | None = None,
) -> Front:
    """As `solvers.chains.solve`."""
    options = resolve_options(problem, options or ScheduleOptions())
    algorithm = ALGORITHMS[options.algorithm].load()
    from solvers.scheduling.algorithms import Search  # imports numba, so not before it is needed

    prepare(kernels_for(options))
    search = Search(problem, options, on_progress, should_stop, threads)
    with search.run:
        front: Front = algorithm(search)
    expand(problem, front.solutions[0])  # the others are checked when they are read
    return front


def kernels_for(options: ScheduleOptions | None = None) -> Kernels:
    """The kernels that a job with these resolved options may call, or those of any job."""
    from solvers.scheduling.algorithms import Search

    algorithms = [ALGORITHMS[options.algorithm].load()] if options else load_all(ALGORITHMS)
    return kernels_reached(Search, *algorithms)


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that the first `solve` need not."""
    prepare(kernels_for())
