"""Lists the algorithms for data centres, and defines their options."""

from typing import Literal

from solvers.datacenter.model import OBJECTIVES, Problem
from solvers.search.options import COMMON_OPTIONS, Algorithm, SearchOptions, resolved

_SIZED = (*COMMON_OPTIONS, "population_size")
_STEERED = (*_SIZED, "model")

ALGORITHMS: dict[str, Algorithm] = {
    algorithm.name: algorithm
    for algorithm in (
        Algorithm("auto", "The best of these, which is epoch_search", _STEERED),
        Algorithm("epoch_search", "Parallel local search on Tchebycheff subproblems", _STEERED),
        Algorithm("nsga2", "Non-dominated sorting with crowding distance", _STEERED),
        Algorithm("moead", "Decomposition into neighbouring subproblems", _STEERED),
        Algorithm("spanning", "Random placements, from one replica each to a full data centre", _SIZED),
    )
}


class DatacenterOptions(SearchOptions):
    """The options of a search in a data centre. An option that the algorithm does not support is refused."""

    kind: Literal["datacenter"] = "datacenter"
    """The kind of job that these options are for. It may be left out."""
    model: Literal["bounded", "unbounded", "utilization"] | None = None
    """The queueing model that steers the search. Reported values always come from `bounded`, the default."""


def resolve_options(problem: Problem, options: DatacenterOptions) -> DatacenterOptions:
    """Checks the options and fills in their defaults. Raises InputError if an option is invalid."""
    defaults = {"objectives": list(OBJECTIVES), "population_size": 48, "model": "bounded"}
    return resolved(options, ALGORITHMS, OBJECTIVES, algorithm="epoch_search", **defaults)
