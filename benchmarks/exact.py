"""The ILP's time to a proof beside the plain full model on HiGHS, and the heuristics' gap to the optimum.

The problems are generated after Vieira et al., and the objectives are that paper's four, each on its own.
The plain model takes most of the time, as it often reaches its limit; it then shows its best value and bound.
A heuristic's gap is how far it is above the proved optimum, and is given only if it routes every request.
"""

import argparse
import math
import time
from collections.abc import Iterator, Sequence

from benchmarks.flags import positive
from benchmarks.report import print_table
from solvers.chains import Problem, SolverOptions, expand, solve, warm_up
from solvers.chains.exact.plain import solve_plain
from solvers.chains.generator import generate_problem
from solvers.chains.generator.networks import NETWORKS, load_network
from solvers.search.front import Front, SolverError

PAPER_NETWORKS = ("abilene", "polska", "dfn-bwin", "newyork")
PAPER_OBJECTIVES = ("servers", "instances", "power", "latency")
HEURISTICS = ("greedy", "first_fit", "auto")
HEADER = ("Problem", "Optimum", "ILP, s", "Plain model, s", "Plain / ILP", *HEURISTICS)
TOLERANCE = 2e-4  # two proofs, each to a gap of 1e-4


def _search(problem: Problem, algorithm: str, objective: str, seconds: float) -> Front:
    return solve(
        problem, SolverOptions(algorithm=algorithm, objectives=[objective], time_limit_s=seconds, seed=0)
    )


def _value(problem: Problem, front: Front, objective: str) -> float | None:
    """None if a request is rejected, as serving less is no fair way to a lower cost."""
    expanded = expand(problem, front.solutions[0])
    return None if expanded.placement.rejected else expanded.objectives[objective]


def _cells(problem: Problem, objective: str, flags: argparse.Namespace) -> Iterator[str]:
    start = time.perf_counter()
    front = _search(problem, "ilp", objective, flags.seconds)
    ilp_s = time.perf_counter() - start
    value = _value(problem, front, objective)
    optimum = value if front.optimality and front.optimality.status == "optimal" else None
    yield _figure(optimum)
    yield _unproved(ilp_s, value, front.bounds.get(objective)) if optimum is None else f"{ilp_s:.2f}"
    yield from _plain_cells(problem, objective, flags.plain_seconds, optimum, ilp_s)
    for algorithm in HEURISTICS:
        found = _value(problem, _search(problem, algorithm, objective, flags.search_seconds), objective)
        yield "rejects" if found is None else f"{found / optimum - 1:z.2%}" if optimum else "-"


def _plain_cells(
    problem: Problem, objective: str, seconds: float, optimum: float | None, ilp_s: float
) -> Iterator[str]:
    start = time.perf_counter()
    plain = solve_plain(problem, objective, detail="full", time_limit_s=seconds)
    plain_s = time.perf_counter() - start
    if plain.proved and optimum and not math.isclose(plain.value or 0, optimum, rel_tol=TOLERANCE):
        raise SolverError(f"the ILP proves {objective} = {optimum}, but the plain model {plain.value}")
    yield f"{plain_s:.2f}" if plain.proved else _unproved(plain_s, plain.value, plain.bound)
    yield "-" if optimum is None else f"{'' if plain.proved else '> '}{plain_s / ilp_s:.1f}"


def _unproved(seconds: float, value: float | None, bound: float | None) -> str:
    return f"> {seconds:.1f} (best {_figure(value)}, bound {_figure(bound)})"


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:g}"


def _rows(network: str, flags: argparse.Namespace) -> Iterator[list[str]]:
    for load in flags.loads:
        requests = load * len(load_network(network).nodes)
        problem = generate_problem(network, "vieira", requests, seed=flags.seed)
        for objective in flags.objectives:
            yield [f"{requests} requests, {objective}", *_cells(problem, objective, flags)]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.exact", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--networks", nargs="+", choices=NETWORKS, default=PAPER_NETWORKS, metavar="NAME")
    parser.add_argument("--loads", nargs="+", type=positive(int), default=[1, 30], help="requests a node")
    parser.add_argument("--objectives", nargs="+", choices=PAPER_OBJECTIVES, default=PAPER_OBJECTIVES)
    parser.add_argument("--seconds", type=positive(float), default=30, help="the ILP's time limit")
    parser.add_argument("--plain-seconds", type=positive(float), default=2, help="the plain model's")
    parser.add_argument("--search-seconds", type=positive(float), default=0.5, help="a heuristic's")
    parser.add_argument("--seed", type=int, default=0, help="of the generated problems")
    flags = parser.parse_args(arguments)
    warm_up()
    print(
        f"Time limits: the ILP {flags.seconds:g} s, the plain model {flags.plain_seconds:g} s, a heuristic"
        f" {flags.search_seconds:g} s. One run each. '>': no proof in that time.\n"
    )
    for network in flags.networks:
        print_table(network, HEADER, _rows(network, flags))


if __name__ == "__main__":
    main()
