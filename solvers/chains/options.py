"""Lists the algorithms for chains, and checks and completes the options of a job. It imports no algorithm."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from solvers.chains.model.problem import Problem
from solvers.chains.objectives import (
    MIGRATIONS,
    REPLAN_OBJECTIVES,
    counts_reassignments,
    default_objectives,
    objectives_of,
)
from solvers.search.options import COMMON_OPTIONS, Algorithm, SearchOptions, resolved
from solvers.validation import FieldError, Id, InputError, pointer_to, refuse, unknown

_PLAIN = (*COMMON_OPTIONS, "admission", "weights")
_EVOLUTIONARY = (*_PLAIN, "population_size", "encoding")
_ENCODINGS = ("placement", "permutation")


def _evolutionary(name: str, description: str) -> Algorithm:
    return Algorithm(name, description, _EVOLUTIONARY, _ENCODINGS)


ALGORITHMS: dict[str, Algorithm] = {
    algorithm.name: algorithm
    for algorithm in (
        Algorithm(
            "auto",
            "The best algorithm that honours the other options",
            (*_EVOLUTIONARY, "patience"),
            _ENCODINGS,
        ),
        Algorithm(
            "lns",
            "Ruin and recreate of the best placements so far, under ever new weights",
            (*_PLAIN, "encoding", "patience"),
            ("placement",),
        ),
        _evolutionary("rvea", "Reference vector guided evolution"),
        _evolutionary("nsga3", "Non-dominated sorting with reference directions"),
        _evolutionary("moead", "Decomposition into neighbouring subproblems"),
        _evolutionary("nsga2", "Non-dominated sorting with crowding distance"),
        Algorithm("psa", "Pareto simulated annealing", (*_PLAIN, "population_size")),
        Algorithm(
            "ilp",
            "Integer programming: proved optima, or a bound",
            ("objectives", "time_limit_s", "seed", "max_front_size", "admission", "weights"),
        ),
        Algorithm("greedy", "One pass: each request where it adds least", _PLAIN),
        Algorithm("first_fit", "One pass: each step on the first server with room", _PLAIN),
    )
}

# By encoding. The slower an encoding's variation is, the smaller its population is.
_POPULATION_SIZES = {"permutation": 100, "placement": 40, None: 16}
_MOST_EXACT_OBJECTIVES = 3
_MOST_EXACT_PRIORITIES = 50  # each needs a proof of its own
_FOR_PLAIN_CHAINS = ("psa", "first_fit")


class SolverOptions(SearchOptions):
    """The options of a search for placements. An option that the algorithm cannot honour is refused."""

    kind: Literal["chains"] = "chains"
    """The kind of job that these options are for. It may be left out."""
    admission: Literal["maximize", "trade_off"] = "maximize"
    """`maximize` keeps only placements that serve all requests, or nearly the most traffic. `trade_off` keeps any."""
    encoding: Literal["placement", "permutation"] | None = None
    """What the algorithm varies: whole placements (the default), or the order in which requests are placed."""
    weights: dict[Id, Annotated[float, Field(ge=0)]] | None = None
    """A selection's weights, given in advance. Most of the search is spent near the solution that they would pick.
    They also give the objectives if none are named, and are the default weights of a selection."""
    patience: Annotated[int, Field(ge=1, le=10**12)] | None = None
    """For `lns`: stop once this many solutions in a row have added nothing to the front."""


def _best_for(options: SolverOptions) -> str:
    """Returns the algorithm that did best in the benchmarks, among those that take these options."""
    if options.encoding == "permutation":
        return "nsga3"
    return "lns" if options.population_size is None else "moead"


def _exact_errors(options: SolverOptions, objectives: int) -> Iterator[FieldError]:
    if objectives > _MOST_EXACT_OBJECTIVES:
        detail = f"'ilp' takes at most {_MOST_EXACT_OBJECTIVES} objectives, not {objectives}; name fewer, or use 'auto'"
        yield FieldError("/objectives", detail)
    if options.admission != "maximize":
        yield FieldError(
            "/admission", "'ilp' always serves the most traffic first; use 'auto' for 'trade_off'"
        )


def _unsupported_errors(problem: Problem, options: SolverOptions) -> Iterator[FieldError]:
    """Yields an error if the algorithm, the encoding or the admission rule cannot handle a feature of the problem."""
    priorities = len({each.priority for each in problem.all_requests})
    if priorities > 1 and options.admission != "maximize":
        yield FieldError("/admission", "'trade_off' can't serve requests by their priority; use 'maximize'")
    if options.algorithm == "ilp" and priorities > _MOST_EXACT_PRIORITIES:
        detail = (
            f"'ilp' takes at most {_MOST_EXACT_PRIORITIES} different priorities, not {priorities}; use 'auto'"
        )
        yield FieldError("/algorithm", detail)
    if options.algorithm == "ilp" and counts_reassignments(problem, options.objectives or ()):
        yield FieldError(
            "/algorithm", "'ilp' can't count 'reassignments', as an objective or a limit; use 'auto'"
        )
    if options.algorithm == "psa" and priorities > 1:
        yield FieldError("/algorithm", "'psa' can't serve requests by their priority; use 'auto' or 'ilp'")
    if options.algorithm == "psa" and any(len(each.targets or ()) > 1 for each in problem.requests):
        yield FieldError("/algorithm", "'psa' can't choose among a request's targets; use 'auto' or 'ilp'")
    if options.algorithm in _FOR_PLAIN_CHAINS:
        advice = "use 'auto' or 'ilp'"
        if problem.network_services:
            yield FieldError("/algorithm", f"{options.algorithm!r} can't place network services; {advice}")
        elif any(request.protection for request in problem.requests):
            yield FieldError("/algorithm", f"{options.algorithm!r} can't give requests protection; {advice}")
    elif problem.network_services and options.encoding == "permutation":
        yield FieldError(
            "/encoding", "the permutation encoding can't place network services; use 'placement'"
        )


def _only_for_replans(name: str) -> str | None:
    return f"{name!r} needs a placement that is being replaced" if name in REPLAN_OBJECTIVES else None


def _weight_errors(problem: Problem, options: SolverOptions) -> Iterator[FieldError]:
    known = objectives_of(problem)
    for name, weight in (options.weights or {}).items():
        at = pointer_to("weights", name)
        if name not in known:
            yield FieldError(at, _only_for_replans(name) or unknown("objective", name, known))
        elif weight and options.objectives and name not in (*options.objectives, MIGRATIONS.name):
            yield FieldError(at, f"{name!r} is not among the objectives; add it there, or leave those out")
    if options.weights is not None and not any(options.weights.values()):
        yield FieldError("/weights", "at least one weight must be above 0")


def _with_weighted_objectives(problem: Problem, options: SolverOptions) -> SolverOptions:
    """Drops the weights that are 0, and makes the weighted objectives the job's if it names none."""
    refuse(_weight_errors(problem, options))
    if options.weights is None:
        return options
    weights = {name: weight for name, weight in options.weights.items() if weight}
    return options.model_copy(update={"weights": weights, "objectives": options.objectives or list(weights)})


def resolve_options(problem: Problem, options: SolverOptions) -> SolverOptions:
    """Checks the options and fills in their defaults. Raises InputError."""
    options = _with_weighted_objectives(problem, options)
    for index, name in enumerate(options.objectives or ()):
        if name not in objectives_of(problem) and (detail := _only_for_replans(name)):
            raise InputError([FieldError(f"/objectives/{index}", detail)])
    options = resolved(
        options,
        ALGORITHMS,
        objectives_of(problem),
        algorithm=_best_for(options),
        objectives=options.objectives or default_objectives(problem),
        encoding="placement",
    )
    algorithm = ALGORITHMS[options.algorithm]
    if options.patience and "patience" not in algorithm.options:
        detail = f"only 'lns' takes patience, and the other options call for {algorithm.name!r}"
        raise InputError([FieldError("/patience", detail)])
    if options.encoding and options.encoding not in algorithm.encodings:
        detail = f"{algorithm.name!r} can't use the {options.encoding} encoding"
        raise InputError([FieldError("/encoding", detail)])
    refuse(_unsupported_errors(problem, options))
    objectives = options.objectives or []
    if problem.previous and MIGRATIONS.name not in objectives[: options.max_front_size]:
        # `migrations` goes first, so that even the smallest front keeps the least disruptive placement.
        objectives = list(dict.fromkeys([MIGRATIONS.name, *objectives]))
    if algorithm.name == "ilp":
        refuse(_exact_errors(options, len(objectives)))
    filled: dict[str, object] = {"objectives": objectives}
    if "population_size" in algorithm.options:
        filled["population_size"] = options.population_size or _POPULATION_SIZES[options.encoding]
    return options.model_copy(update=filled)
