"""How well the search follows a planner's goals, each against a baseline of the same run.

The networks are SNDlib's, with requests after Benitez et al. and a price on every link and site.
"""

import argparse
import random
from collections.abc import Iterator, Sequence
from typing import Any

from benchmarks.flags import positive
from benchmarks.report import print_table
from solvers import decision
from solvers.chains import Problem, SolverOptions, resolve_options, solve, warm_up
from solvers.chains.exact.plain import solve_plain
from solvers.chains.generator import generate_problem
from solvers.chains.generator.networks import NETWORKS
from solvers.chains.model.problem import Ceiling
from solvers.search.front import Front

CEILINGS = (("instances", "latency"), ("total_cost", "latency"), ("max_latency", "total_cost"))
WEIGHTED = (("max_link_load", "instances"), ("total_cost", "latency"))


def leased_problem(network: str, requests: int, seed: int) -> Problem:
    """A link's lease grows with its length. Leases and sites make up about half of `total_cost`."""
    problem = generate_problem(network, "benitez", requests, seed=seed)
    draw = random.Random(seed)
    mean_km = sum(link.length_km for link in problem.topology.links) / len(problem.topology.links)
    for link in problem.topology.links:
        link.deploy_cost = float(round(50 + 150 * link.length_km / mean_km))
    for node in problem.topology.nodes:
        node.deploy_cost = float(draw.randint(50, 300))
    return problem


def _search(problem: Problem, flags: argparse.Namespace, **options: Any) -> Front:
    return solve(problem, SolverOptions(time_limit_s=flags.seconds, seed=flags.seed, **options))


def _cheapest(problem: Problem, flags: argparse.Namespace) -> list[str]:
    (found,) = _search(problem, flags, objectives=["total_cost"]).solutions
    cost = found.objectives["total_cost"]
    plain = solve_plain(problem, "total_cost", time_limit_s=flags.plain_seconds)
    ratios = ("-" if not figure else f"{cost / figure:.4f}" for figure in (plain.value, plain.bound))
    return [f"{cost:.0f}", *ratios]


def _under_ceilings(problem: Problem, flags: argparse.Namespace) -> Iterator[str]:
    for limited, objective in CEILINGS:
        front = _search(problem, flags, objectives=[limited, objective])
        middle = front.solutions[len(front.solutions) // 2].objectives
        capped = problem.model_copy(update={"limits": {limited: Ceiling(max=middle[limited])}})
        (found,) = _search(capped, flags, objectives=[objective]).solutions
        yield f"{found.objectives[objective] / middle[objective]:.4f}" if found.throughput == 1 else "rejects"


def _aimed(problem: Problem, flags: argparse.Namespace) -> Iterator[str]:
    defaults = resolve_options(problem, SolverOptions()).objectives or []
    for pair in WEIGHTED:
        weights = dict.fromkeys(pair, 1.0)
        objectives = list(dict.fromkeys([*defaults, *pair]))
        rivals = [each.objectives for each in _search(problem, flags, objectives=list(pair)).solutions]
        for given in (None, weights):
            front = _search(problem, flags, objectives=objectives, weights=given)
            pick = decision.choose(front, decision.Preferences(weights=weights)).objectives
            yield f"{max(min(pick[name] / rival[name] for name in pair) for rival in rivals):.4f}"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.goals", description=__doc__)
    parser.add_argument("--networks", nargs="+", choices=NETWORKS, default=["nobel-us"], metavar="NAME")
    parser.add_argument("--requests", nargs="+", type=positive(int), default=[15, 100])
    parser.add_argument("--seconds", type=positive(float), default=2, help="each search's time limit")
    parser.add_argument("--plain-seconds", type=positive(float), default=30, help="the plain model's")
    parser.add_argument("--seed", type=int, default=0)
    flags = parser.parse_args(arguments)
    warm_up()
    problems = {
        f"{network}, {requests} requests": leased_problem(network, requests, flags.seed)
        for network in flags.networks
        for requests in flags.requests
    }
    tables = {
        "The least total_cost": (["Search", "Over HiGHS's best", "Over its bound"], _cheapest),
        "Under a ceiling, over the front's point there": (
            [f"{objective}, with {limited} limited" for limited, objective in CEILINGS],
            _under_ceilings,
        ),
        "The pick among all objectives, over a search for only the weighted two": (
            [f"{' and '.join(pair)}, weights {when}" for pair in WEIGHTED for when in ("after", "before")],
            _aimed,
        ),
    }
    for title, (header, cells) in tables.items():
        print_table(
            title, ["Problem", *header], ([name, *cells(each, flags)] for name, each in problems.items())
        )


if __name__ == "__main__":
    main()
