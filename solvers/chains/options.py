"""How a chain problem is to be solved."""

from typing import Literal

from solvers.chains.algorithms import ALGORITHMS
from solvers.chains.model import Problem
from solvers.chains.objectives import OBJECTIVES, default_objectives
from solvers.search.options import SearchOptions, common_defaults, option_errors
from solvers.validation import refuse

_POPULATION_SIZE = 100


class SolverOptions(SearchOptions):
    """How to search. An option that the algorithm can't honour is refused."""

    admission: Literal["maximize", "trade_off"] = "maximize"
    """`maximize` keeps only placements that serve all, or nearly the most; `trade_off` keeps any."""
    encoding: Literal["permutation"] | None = None
    """What an evolutionary algorithm varies."""


def resolve_options(problem: Problem, options: SolverOptions) -> SolverOptions:
    """Check the options, and fill in what they leave open. Raises InputError."""
    refuse(option_errors(options, ALGORITHMS, OBJECTIVES))
    algorithm = ALGORITHMS["nsga3" if options.algorithm == "auto" else options.algorithm]
    filled = common_defaults(options)
    filled |= {"algorithm": algorithm.name, "objectives": options.objectives or default_objectives(problem)}
    if algorithm.encodings:
        filled["encoding"] = options.encoding or algorithm.encodings[0]
    if "population_size" in algorithm.options:
        filled["population_size"] = options.population_size or _POPULATION_SIZE
    return options.model_copy(update=filled)
