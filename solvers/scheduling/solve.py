"""The one way in to every algorithm for schedules."""

from solvers.scheduling.expand import expand
from solvers.scheduling.model import Problem
from solvers.scheduling.options import ALGORITHMS, ScheduleOptions, resolve_options
from solvers.search.front import Front, OnProgress, ShouldStop
from solvers.search.options import load_all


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
    from solvers.scheduling.algorithms import Search  # compiles kernels, so not before it is needed

    search = Search(problem, options, on_progress, should_stop, threads)
    with search.run:
        front: Front = algorithm(search)
    expand(problem, front.solutions[0])  # the others are checked when they are read
    return front


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that the first `solve` need not."""
    load_all(ALGORITHMS)
