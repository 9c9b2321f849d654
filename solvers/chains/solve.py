"""Solves a problem of chains: checks it, runs the chosen algorithm, and adds the bounds to the front.

Modules that import numba, pymoo or HiGHS are imported inside the functions, as the API process needs none of them.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from solvers.chains.checks import check_problem
from solvers.chains.checks.goals import can_be_limited
from solvers.chains.model.parts import in_parts
from solvers.chains.model.problem import Problem
from solvers.chains.objectives import OBJECTIVES
from solvers.chains.options import ALGORITHMS, SolverOptions, resolve_options
from solvers.chains.solutions.expand import verify
from solvers.search.front import Front, OnProgress, ShouldStop
from solvers.warmup import Kernels, kernels_reached, prepare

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
    """Searches for the Pareto front of placements, on all cores unless `threads` says otherwise.

    The front always has a solution, however soon `should_stop` returns True. Both callbacks are called often, from the
    calling thread. Raises InputError for a bad problem or options, and its subclass NoPlacementWithinLimits.
    """
    from solvers.chains.replanning.repair import repaired, with_fewest_reassignments
    from solvers.chains.search.search import Search

    check_problem(problem)
    problem = in_parts(problem)
    options = resolve_options(problem, options or SolverOptions())
    algorithm = _load_algorithm(options.algorithm)
    kernels = kernels_for(
        options,
        replan=bool(problem.previous),
        services=bool(problem.network_services),
        leases=any(link.deploy_cost for link in problem.topology.links),
    )
    prepare(kernels)  # before the search starts its clock
    search = Search(problem, options, on_progress, should_stop, threads)
    with search.run:
        if problem.previous:
            search = repaired(search, _find_start)
        else:
            _find_start(search)
        with search.run:  # a repair may return another search, which has threads of its own
            front = algorithm(search)
        if problem.previous:
            front = with_fewest_reassignments(front, search)
        front = _with_bounds(front, search)
    verify(problem, front.solutions[0])  # the other solutions are checked when they are read
    return front


def kernels_for(
    options: SolverOptions | None = None, *, replan: bool = True, services: bool = True, leases: bool = True
) -> Kernels:
    """Returns the kernels that a job with these resolved options may call, or by default those of any job.

    The flags say whether its problem has a previous placement, network services, and links with a fixed cost.
    """
    from solvers.chains.algorithms.permutation import permutation_encoding
    from solvers.chains.bounds.leases import least_lease_cost
    from solvers.chains.replanning.quick_repair import QuickRepair
    from solvers.chains.replanning.repair import repaired
    from solvers.chains.search.burst_tasks import BurstTasks
    from solvers.chains.search.search import Search
    from solvers.chains.subproblems import assignment, covering, steiner

    names = [options.algorithm] if options else [name for name in ALGORITHMS if name != "auto"]
    encoding = options.encoding if options else None
    # A custom objective may have the slowest route among its parts.
    others = OBJECTIVES.keys() - {"max_latency"}
    is_used = {
        BurstTasks: encoding != "permutation",
        permutation_encoding: encoding != "placement",
        assignment.reassign_functions: services,
        covering.lower_slowest_route: not (
            options and options.objectives and others >= {*options.objectives}
        ),
        steiner.choose_leases: leases,
        least_lease_cost: leases,
    }
    unused = tuple(start for start, used in is_used.items() if not used)
    kernels = kernels_reached(Search, *map(_load_algorithm, names), avoiding=unused)
    if options is None:
        kernels |= kernels_reached(QuickRepair)
    return kernels | kernels_reached(repaired, avoiding=unused) if replan else kernels


def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache, so that the first `solve` need not."""
    prepare(kernels_for())


def _load_algorithm(name: str) -> Callable[["Search"], Front]:
    match name:
        case "lns":
            from solvers.chains.algorithms.lns import search
        case "rvea" | "nsga3" | "moead" | "nsga2":
            from solvers.chains.algorithms.evolutionary import search
        case "psa":
            from solvers.chains.algorithms.psa import search
        case "ilp":
            from solvers.chains.exact.search import search
        case "greedy":
            from solvers.chains.algorithms.baselines import greedy as search
        case "first_fit":
            from solvers.chains.algorithms.baselines import first_fit as search
    return search


def _find_start(search: "Search") -> None:
    """Computes the counting bounds, and finds a first placement that keeps the problem's limits."""
    from solvers.chains.exact.placements import any_placement
    from solvers.chains.search.start import find_feasible_start

    search.proofs.count(search.columns.tolist())  # early, so that it counts against the time limit
    find_feasible_start(search, any_placement)


def _with_bounds(front: Front, search: "Search") -> Front:
    """Adds the proved bounds to a front, and the options that a selection from it needs to know."""
    from solvers.chains.bounds.proofs import ServiceLevel

    names = [objective.name for objective in front.objectives]
    service = ServiceLevel.of(search.run.archive.front())
    return replace(
        front,
        weights=search.options.weights,
        serve_most=search.options.admission == "maximize",
        limitable=tuple(each.name for each in front.objectives if can_be_limited(each)),
        bounds=search.proofs.bounds(names, service),
        weighted_bounds=search.proofs.weighted_bounds(names, service),
    )
