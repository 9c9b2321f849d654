"""Throughput when only the links are scarce, against the bound of a linear program.

After the bandwidth blocking of table 15 in Benitez Dominguez et al., "Many-objective Placement Optimization in
Virtual Network Functions": all-to-all requests of one rate, and servers too large to fill. The rates are the
paper's. The link capacities are ours, such that the low load just overfills each network.
"""

import argparse
from collections.abc import Iterator, Sequence
from statistics import fmean

from benchmarks.flags import positive
from benchmarks.flow_bound import throughput_bound
from benchmarks.report import print_table
from solvers.chains import Problem, SolverOptions, solve, warm_up
from solvers.chains.generator import generate_problem

LOADS = ("low", "medium", "high", "saturated")
REQUEST_MBPS = {"nobel-us": (25, 65, 200, 600), "nobel-eu": (4, 9, 50, 150), "india35": (15, 25, 150, 300)}
LINK_MBPS = {"nobel-us": 450, "nobel-eu": 330, "india35": 650}
SERVER_GROWTH = 100
CONTENDERS = {
    "Greedy": SolverOptions(algorithm="greedy"),
    "Permutation (NSGA-III)": SolverOptions(algorithm="nsga3", encoding="permutation"),
    "Default": SolverOptions(),
}


def link_bound_problem(network: str, load: str, seed: int = 0) -> Problem:
    problem = generate_problem(network, "benitez", "all_to_all", seed=seed).model_dump()
    for server in problem["topology"]["servers"]:
        server["resources"] = {name: SERVER_GROWTH * amount for name, amount in server["resources"].items()}
    for link in problem["topology"]["links"]:
        link["capacity_mbps"] = LINK_MBPS[network]
    for request in problem["requests"]:
        request["bandwidth_mbps"] = REQUEST_MBPS[network][LOADS.index(load)]
    return Problem.model_validate(problem)


def _reached_and_bound(
    problem: Problem, options: SolverOptions, seconds: float, seed: int
) -> tuple[float, float]:
    front = solve(problem, options.model_copy(update={"time_limit_s": seconds, "seed": seed}))
    return max(solution.objectives["throughput"] for solution in front.solutions), front.bounds["throughput"]


def _cells(problem: Problem, seconds: float, seeds: int) -> Iterator[object]:
    bound = throughput_bound(problem)
    yield from (len(problem.requests), f"{problem.requests[0].bandwidth_mbps:g}", f"{bound:.3f}")
    for options in CONTENDERS.values():
        runs = [_reached_and_bound(problem, options, seconds, seed) for seed in range(seeds)]
        reached, own_bound = map(fmean, zip(*runs, strict=True))
        yield f"{reached:.3f} ({reached / bound:.1%})"
    yield f"{own_bound:.3f} ({reached / own_bound:.1%})"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.link_bound", description=__doc__)
    parser.add_argument("--networks", nargs="+", choices=list(LINK_MBPS), default=list(LINK_MBPS))
    parser.add_argument("--loads", nargs="+", choices=LOADS, default=LOADS)
    parser.add_argument("--seconds", type=positive(float), default=3, help="for each run")
    parser.add_argument("--seeds", type=positive(int), default=1, help="runs to average")
    flags = parser.parse_args(arguments)
    warm_up()
    print_table(
        f"Best throughput in {flags.seconds:g} s, and its share of the bound (seeds: {flags.seeds})",
        ["Scenario", "Requests", "Mbps each", "LP bound", *CONTENDERS, "Its own bound"],
        (
            [f"{network}, {load}", *_cells(link_bound_problem(network, load), flags.seconds, flags.seeds)]
            for network in flags.networks
            for load in flags.loads
        ),
    )


if __name__ == "__main__":
    main()
