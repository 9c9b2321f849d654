"""How long the shopping list takes on overloaded networks, beside the bottlenecks, and what buying it achieves."""

import argparse
import time
from collections.abc import Sequence

from benchmarks.flags import positive
from benchmarks.report import print_table
from benchmarks.scale import large_problem
from solvers.chains import Placement, Problem, SolverOptions, bottlenecks, expand, shopping_list, solve
from solvers.chains.explanations.capacities import Capacity, Sizes

REQUESTS_PER_SERVER = 20


def _planned(problem: Problem, seconds: float) -> Placement:
    front = solve(problem, SolverOptions(objectives=["throughput"], time_limit_s=seconds, seed=0))
    return expand(problem, front.solutions[0]).placement


def _row(servers: int, seconds: float) -> list[str]:
    problem = large_problem(servers, servers * REQUESTS_PER_SERVER)
    placement = _planned(problem, seconds)
    started = time.perf_counter()
    bottlenecks(problem, placement)
    baseline_s = time.perf_counter() - started
    found = shopping_list(problem, placement)
    took_s = time.perf_counter() - started - baseline_s
    larger = Sizes(problem)
    for item in found.items:
        larger[Capacity(item.kind, item.id, item.resource, item.numa)] = item.needed
    gained = len(placement.rejected) - len(_planned(larger.problem, seconds).rejected)
    counts = (
        servers,
        len(placement.rejected),
        len(found.admitted),
        len(found.not_examined),
        len(found.items),
        gained,
    )
    return [*(f"{each:,}" for each in counts), f"{took_s:.1f} s", f"{took_s / baseline_s:.1f}"]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--servers", type=positive(int), nargs="+", default=[20, 50, 500])
    parser.add_argument("--seconds", type=positive(float), default=3.0, help="for each search")
    given = parser.parse_args(arguments)
    header = ["Servers", "Rejected", "Admitted", "Not examined", "Items", "More served by a new search"]
    rows = (_row(servers, given.seconds) for servers in given.servers)
    print_table("The shopping list", [*header, "Time", "Ratio to the bottlenecks"], rows)


if __name__ == "__main__":
    main()
