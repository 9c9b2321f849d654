"""The one way in to every algorithm for data centres."""

from solvers.datacenter.checks import check_problem
from solvers.datacenter.expand import expand
from solvers.datacenter.model import Problem
from solvers.datacenter.options import ALGORITHMS, DatacenterOptions, resolve_options
from solvers.search.front import Front, OnProgress, ShouldStop
from solvers.search.options import load_algorithms
from solvers.search.solver import Solver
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
    return _SOLVER.solve(problem, options or DatacenterOptions(), on_progress, should_stop, threads)


def kernels_for(options: DatacenterOptions | None = None) -> Kernels:
    """The kernels that a job with these resolved options may call, or those of any job."""
    return kernels_reached(_load_search(), *load_algorithms(ALGORITHMS, options))


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that the first `solve` need not."""
    prepare(kernels_for())


def _load_search() -> type:
    from solvers.datacenter.algorithms import Search

    return Search


_SOLVER = Solver[Problem, DatacenterOptions](
    algorithms=ALGORITHMS,
    check_problem=check_problem,
    resolve_options=resolve_options,
    prepare_kernels=lambda _, options: prepare(kernels_for(options)),
    load_search=_load_search,
    verify=expand,
)
