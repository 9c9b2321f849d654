"""The one way in to every algorithm for data centres."""

from solvers.datacenter.checks import check_problem
from solvers.datacenter.expand import expand
from solvers.datacenter.model import Problem
from solvers.datacenter.options import ALGORITHMS, DatacenterOptions, resolve_options
from solvers.search.front import Front, OnProgress, ShouldStop
from solvers.search.options import load_all
from solvers.warmup import Kernels, kernels_reached, prepare


def solve(
    problem: Problem,
    options: DatacenterOptions | None = None,
    on_progress: OnProgress | None = None,
    *,
    should_stop: ShouldStop | None = None,
    threads: int | None = None,
) -> Front:
    """As `solvers.chains.solve`."""
    check_problem(problem)
    options = resolve_options(problem, options or DatacenterOptions())
    algorithm = ALGORITHMS[options.algorithm].load()
    from solvers.datacenter.algorithms import Search  # imports numba, so not before it is needed

    prepare(kernels_for(options))
    search = Search(problem, options, on_progress, should_stop, threads)
    with search.run:
        front: Front = algorithm(search)
    expand(problem, front.solutions[0])  # the others are checked when they are read
    return front


def kernels_for(options: DatacenterOptions | None = None) -> Kernels:
    """The kernels that a job with these resolved options may call, or those of any job."""
    from solvers.datacenter.algorithms import Search

    algorithms = [ALGORITHMS[options.algorithm].load()] if options else load_all(ALGORITHMS)
    return kernels_reached(Search, *algorithms)


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that the first `solve` need not."""
    prepare(kernels_for())
