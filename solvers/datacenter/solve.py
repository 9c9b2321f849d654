"""The one way in to every algorithm for data centres."""

from solvers.datacenter.checks import check_problem
from solvers.datacenter.expand import expand
from solvers.datacenter.model import Problem
from solvers.datacenter.options import ALGORITHMS, DatacenterOptions, resolve_options
from solvers.search.front import Front, OnProgress, ShouldStop
from solvers.search.options import load_all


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
    from solvers.datacenter.algorithms import Search  # compiles kernels, so not before it is needed

    search = Search(problem, options, on_progress, should_stop, threads)
    with search.run:
        front: Front = algorithm(search)
    expand(problem, front.solutions[0])  # the others are checked when they are read
    return front


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that the first `solve` need not."""
    load_all(ALGORITHMS)
