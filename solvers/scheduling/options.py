"""Lists the algorithms for schedules, and defines their options."""

from typing import Literal

from solvers.scheduling.model import OBJECTIVES, Problem
from solvers.search.options import COMMON_OPTIONS, Algorithm, SearchOptions, resolved

_EVOLUTIONARY = (*COMMON_OPTIONS, "population_size")

ALGORITHMS: dict[str, Algorithm] = {
    algorithm.name: algorithm
    for algorithm in (
        Algorithm("auto", "The same as nsga3", _EVOLUTIONARY),
        Algorithm("nsga3", "VNF-NSGA-III, with local search", _EVOLUTIONARY),
        Algorithm("rvea", "Reference vector guided evolution", _EVOLUTIONARY),
        Algorithm("moead", "Decomposition into neighbouring subproblems", _EVOLUTIONARY),
        Algorithm("nsga2", "Non-dominated sorting with crowding distance", _EVOLUTIONARY),
        Algorithm("first_fit", "One pass: each step on the first VM that can take it"),
        Algorithm("next_fit", "One pass: each step on the last VM used, or the next that can take it"),
        Algorithm("random_fit", "One pass: each step on any VM that can take it"),
    )
}


class ScheduleOptions(SearchOptions):
    """The options of a search for schedules. An option that the algorithm does not support is refused."""

    kind: Literal["schedule"] = "schedule"
    """The kind of job that these options are for. It may be left out."""


def resolve_options(problem: Problem, options: ScheduleOptions) -> ScheduleOptions:
    """Checks the options and fills in their defaults. Raises InputError if an option is invalid."""
    size = 20 if options.objectives == ["makespan"] else 50  # makespan alone runs a long tabu search
    return resolved(
        options,
        ALGORITHMS,
        OBJECTIVES,
        algorithm="nsga3",
        objectives=list(OBJECTIVES)[:3],
        population_size=size,
    )
