"""How a chain problem is to be solved."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from solvers.chains.algorithm_table import ALGORITHMS
from solvers.chains.model.problem import Problem
from solvers.chains.objectives import MIGRATIONS, default_objectives, objectives_of
from solvers.search.options import SearchOptions, resolved
from solvers.validation import FieldError, Id, InputError, pointer_to, refuse, unknown

# By encoding. The dearer an individual is to vary, the fewer there are.
_POPULATION_SIZES = {"permutation": 100, "placement": 40, None: 16}
_MOST_EXACT_OBJECTIVES = 3
_FOR_PLAIN_CHAINS = ("psa", "first_fit")


class SolverOptions(SearchOptions):
    """How to search. An option that the algorithm can't honour is refused."""

    kind: Literal["chains"] = "chains"
    """Tells it from those of the other kinds of job. It may be left out."""
    admission: Literal["maximize", "trade_off"] = "maximize"
    """`maximize` keeps only placements that serve all, or nearly the most; `trade_off` keeps any."""
    encoding: Literal["placement", "permutation"] | None = None
    """What is varied: whole placements (the default), or the order in which requests are placed."""
    weights: dict[Id, Annotated[float, Field(ge=0)]] | None = None
    """A selection's weights, given beforehand. Most of the search goes where they will pick, they are the
    objectives if none are named, and a selection that gives no weights uses them."""
    patience: Annotated[int, Field(ge=1, le=10**12)] | None = None
    """For `lns`: stop once this many solutions in a row have added nothing to the front."""


def _best_for(options: SolverOptions) -> str:
    """The benchmark's winner among the algorithms that take these options."""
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


def _service_errors(options: SolverOptions) -> Iterator[FieldError]:
    if options.algorithm in _FOR_PLAIN_CHAINS:
        yield FieldError(
            "/algorithm", f"{options.algorithm!r} can't place network services; use 'auto' or 'ilp'"
        )
    elif options.encoding == "permutation":
        yield FieldError(
            "/encoding", "the permutation encoding can't place network services; use 'placement'"
        )


def _protection_errors(options: SolverOptions) -> Iterator[FieldError]:
    if options.algorithm in _FOR_PLAIN_CHAINS:
        yield FieldError(
            "/algorithm", f"{options.algorithm!r} can't give requests protection; use 'auto' or 'ilp'"
        )


def _weight_errors(problem: Problem, options: SolverOptions) -> Iterator[FieldError]:
    known = objectives_of(problem)
    for name, weight in (options.weights or {}).items():
        at = pointer_to("weights", name)
        if name == MIGRATIONS.name:
            if problem.previous is None:
                yield FieldError(at, "'migrations' needs a placement that is being replaced")
        elif name not in known:
            yield FieldError(at, unknown("objective", name, known))
        elif weight and options.objectives and name not in options.objectives:
            yield FieldError(at, f"{name!r} is not among the objectives; add it there, or leave those out")
    if options.weights is not None and not any(options.weights.values()):
        yield FieldError("/weights", "at least one weight must be above 0")


def _with_weighted_objectives(problem: Problem, options: SolverOptions) -> SolverOptions:
    """A weight of 0 says no more than leaving the name out."""
    refuse(_weight_errors(problem, options))
    if options.weights is None:
        return options
    weights = {name: weight for name, weight in options.weights.items() if weight}
    return options.model_copy(update={"weights": weights, "objectives": options.objectives or list(weights)})


def resolve_options(problem: Problem, options: SolverOptions) -> SolverOptions:
    """Check the options, and fill in what they leave open. Raises InputError."""
    options = _with_weighted_objectives(problem, options)
    if problem.previous is None and MIGRATIONS.name in (options.objectives or ()):
        at = f"/objectives/{(options.objectives or []).index(MIGRATIONS.name)}"
        raise InputError([FieldError(at, "'migrations' needs a placement that is being replaced")])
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
    if problem.network_services:
        refuse(_service_errors(options))
    if any(request.protection for request in problem.requests):
        refuse(_protection_errors(options))
    objectives = options.objectives or []
    if problem.previous and MIGRATIONS.name not in objectives[: options.max_front_size]:
        # First, so that even the smallest front keeps the least disruptive placement.
        objectives = list(dict.fromkeys([MIGRATIONS.name, *objectives]))
    if algorithm.name == "ilp":
        refuse(_exact_errors(options, len(objectives)))
    filled: dict[str, object] = {"objectives": objectives}
    if "population_size" in algorithm.options:
        filled["population_size"] = options.population_size or _POPULATION_SIZES[options.encoding]
    return options.model_copy(update=filled)
