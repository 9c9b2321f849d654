"""The algorithms for chains, by name. Listing them imports none."""

from solvers.search.options import COMMON_OPTIONS, Algorithm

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
