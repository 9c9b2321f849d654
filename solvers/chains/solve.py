"""The one way in to every algorithm for chains."""

from dataclasses import replace
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from solvers.chains.algorithm_table import ALGORITHMS, ENCODINGS
from solvers.chains.checks import check_problem
from solvers.chains.checks.goals import can_be_limited
from solvers.chains.model.problem import Problem
from solvers.chains.options import SolverOptions, resolve_options
from solvers.chains.solutions.expand import verify
from solvers.search.front import Front, OnProgress, ShouldStop
from solvers.search.options import load_algorithms
from solvers.search.solver import AlgorithmFunction, Solver
from solvers.warmup import Kernels, kernels_reached, prepare

# What imports numba is imported only where it is needed.
if TYPE_CHECKING:
    from solvers.chains.search.search import Search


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
    from the calling thread. Raises InputError for a bad problem or options, and its subclass
    NoPlacementWithinLimits.
    """
    return _SOLVER.solve(problem, options or SolverOptions(), on_progress, should_stop, threads)


def kernels_for(options: SolverOptions | None = None, *, replan: bool = True) -> Kernels:
    """The kernels that a job with these resolved options may call, or those of any job."""
    from solvers.chains.replanning.quick_repair import QuickRepair
    from solvers.chains.replanning.repair import repaired

    algorithms = load_algorithms(ALGORITHMS, options)
    encoding = options.encoding if options else None
    others = [resolve_name(start) for name, start in ENCODINGS.items() if encoding not in (name, None)]
    kernels = kernels_reached(_load_search(), *algorithms, avoiding=tuple(others))
    if options is None:
        kernels |= kernels_reached(QuickRepair)
    return kernels | kernels_reached(repaired) if replan else kernels


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that the first `solve` need not."""
    prepare(kernels_for())


def _load_search() -> type:
    from solvers.chains.search.search import Search

    return Search


def _run_algorithm(algorithm: AlgorithmFunction, search: "Search") -> Front:
    """A re-plan starts from the repaired placement, and every front gets bounds."""
    from solvers.chains.bounds.proofs import Service
    from solvers.chains.exact.feasible import any_placement
    from solvers.chains.replanning.repair import repaired
    from solvers.chains.search.start import settle_start

    def settle(search: "Search") -> None:
        search.proofs.count(search.columns.tolist())  # early, so that it counts against the time limit
        settle_start(search, any_placement)

    if search.problem.previous:
        search = repaired(search, settle)
    else:
        settle(search)
    with search.run:
        front = algorithm(search)
    names = [objective.name for objective in front.objectives]
    service = Service.of(search.run.archive.front())
    return replace(
        front,
        weights=search.options.weights,
        serve_most=search.options.admission == "maximize",
        limitable=tuple(each.name for each in front.objectives if can_be_limited(each)),
        bounds=search.proofs.bounds(names, service),
        weighted_bounds=search.proofs.weighted_bounds(names, service),
    )


_SOLVER = Solver[Problem, SolverOptions](
    algorithms=ALGORITHMS,
    check_problem=check_problem,
    resolve_options=resolve_options,
    prepare_kernels=lambda problem, options: prepare(kernels_for(options, replan=bool(problem.previous))),
    load_search=_load_search,
    run_algorithm=_run_algorithm,
    verify=verify,
)
