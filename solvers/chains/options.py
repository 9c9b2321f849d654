"""How a chain problem is to be solved."""

from collections.abc import Iterator
from typing import Literal

from solvers.chains.algorithms import ALGORITHMS
from solvers.chains.model.problem import Problem
from solvers.chains.objectives import MIGRATIONS, default_objectives, objectives_of
from solvers.search.options import SearchOptions, resolved
from solvers.validation import FieldError, InputError, refuse

# By encoding. The dearer an individual is to vary, the fewer there are.
_POPULATION_SIZES = {"permutation": 100, "placement": 40, None: 16}
_MOST_EXACT_OBJECTIVES = 3


class SolverOptions(SearchOptions):
    """How to search. An option that the algorithm can't honour is refused."""

    admission: Literal["maximize", "trade_off"] = "maximize"
    """`maximize` keeps only placements that serve all, or nearly the most; `trade_off` keeps any."""
    encoding: Literal["placement", "permutation"] | None = None
    """What is varied: whole placements (the default), or the order in which requests are placed."""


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


def resolve_options(problem: Problem, options: SolverOptions) -> SolverOptions:
    """Check the options, and fill in what they leave open. Raises InputError."""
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
    if options.encoding and options.encoding not in algorithm.encodings:
        detail = f"{algorithm.name!r} can't use the {options.encoding} encoding"
        raise InputError([FieldError("/encoding", detail)])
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
