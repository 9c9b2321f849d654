"""The one way in to every algorithm for schedules."""

from solvers.scheduling.expand import expand
from solvers.scheduling.model import Problem
from solvers.scheduling.options import ALGORITHMS, ScheduleOptions, resolve_options
from solvers.search.front import Front, OnProgress, ShouldStop
from solvers.search.options import load_algorithms
from solvers.search.solver import Solver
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
    return _SOLVER.solve(problem, options or ScheduleOptions(), on_progress, should_stop, threads)


def kernels_for(options: ScheduleOptions | None = None) -> Kernels:
    """The kernels that a job with these resolved options may call, or those of any job."""
    return kernels_reached(_load_search(), *load_algorithms(ALGORITHMS, options))


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that the first `solve` need not."""
    prepare(kernels_for())


def _load_search() -> type:
    from solvers.scheduling.algorithms import Search

    return Search


_SOLVER = Solver[Problem, ScheduleOptions](
    algorithms=ALGORITHMS,
    check_problem=None,
    resolve_options=resolve_options,
    prepare_kernels=lambda _, options: prepare(kernels_for(options)),
    load_search=_load_search,
    verify=expand,
)
