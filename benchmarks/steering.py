"""The time to export routes for routers and switches, and what planning for an IGP costs beside free routes."""

import argparse
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from app.exports import Export, to_openflow, to_segment_routing
from app.exports.openflow import Numbers
from benchmarks.flags import positive
from benchmarks.report import print_table
from benchmarks.scale import large_problem
from solvers.chains import Placement, Problem, SolverOptions, evaluate, expand, solve, warm_up
from solvers.chains.examples import EXAMPLES
from solvers.chains.model.steering import Match

EXAMPLE_NAMES = ("nsf", "geant", "zib54")
GOALS = ("latency", "max_link_utilization")
METRICS: dict[str, Callable[[float], int]] = {
    "IGP, equal metrics": lambda delay_ms: 1,
    "IGP, metrics by delay": lambda delay_ms: max(1, round(100 * delay_ms)),
}


def steerable(sites: int, requests: int) -> tuple[Problem, Placement]:
    """A placed backbone with all SIDs, whose requests each have a match and return traffic."""
    problem = large_problem(sites, requests)
    for number, node in enumerate(problem.topology.nodes):
        node.sid, node.router_id = 16_000 + number, f"172.16.{number // 256}.{number % 256}"
    for number, link in enumerate(problem.topology.links):
        link.sid, link.capacity_mbps = 100_000 + number, None
    for server in problem.topology.servers:  # so that every request is served
        server.resources = {name: 10 * amount for name, amount in server.resources.items()}
    for number, request in enumerate(problem.requests):
        request.match = Match(source=f"10.{number // 256}.{number % 256}.0/24")
        request.return_mbps = request.bandwidth_mbps / 10
    [solution] = solve(problem, SolverOptions(algorithm="greedy", objectives=["latency"], seed=0)).solutions
    return problem, expand(problem, solution).placement


def export_rows(sites: int, requests: int) -> Iterator[list[str]]:
    problem, placement = steerable(sites, requests)
    started = time.perf_counter()
    evaluate(problem, placement)
    baseline_s = time.perf_counter() - started
    exports: list[Callable[[], Export]] = [
        partial(to_segment_routing, problem, placement, "benchmark"),
        partial(to_openflow, problem, placement, Numbers("benchmark")),
    ]
    for make in exports:
        started = time.perf_counter()
        export = make()
        megabytes = len(export.model_dump_json()) / 1e6
        seconds = time.perf_counter() - started
        figures = [f"{seconds:.1f}", f"{seconds / baseline_s:.1f}", f"{megabytes:.0f}"]
        yield [export.format, f"{len(placement.routes):,}", *figures, _size(export)]


def _size(export: Export) -> str:
    if export.format == "openflow":
        counts, unit = [len(each.flows) for each in export.switches], "rules a switch"
    else:
        assert export.format == "segment_routing"
        counts, unit = [len(each.waypoints) for each in export.policies], "waypoints a list"
    return f"{statistics.median(counts):,.0f} {unit}, at most {max(counts):,}"


def with_igp(problem: Problem, metric_of: Callable[[float], int]) -> Problem:
    problem = problem.model_copy(deep=True)
    problem.rules.routing = "igp"
    for link in problem.topology.links:
        link.metric = metric_of(link.delay_ms)
    return problem


def cost_rows(name: str, seconds: float) -> Iterator[list[str]]:
    """Searches for each goal alone, with free routes and under each IGP."""
    free = EXAMPLES[name].problem()
    problems = {"free": free} | {label: with_igp(free, metric_of) for label, metric_of in METRICS.items()}
    baselines: dict[str, float] = {}
    for label, problem in problems.items():
        cells, served = [], []
        for goal in GOALS:
            best = solve(problem, SolverOptions(objectives=[goal], time_limit_s=seconds, seed=0)).solutions[0]
            value = best.objectives[goal]
            cells.append(f"{value:.4g} ({value / baselines.setdefault(goal, value):.2f})")
            served.append(len(expand(problem, best).placement.routes))
        yield [name, label, f"{min(served)} of {len(free.requests)}", *cells]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.steering", description=__doc__)
    parser.add_argument("--sites", type=positive(int), default=500)
    parser.add_argument("--requests", type=positive(int), default=10_000)
    parser.add_argument("--seconds", type=positive(float), default=2, help="each search's time limit")
    flags = parser.parse_args(arguments)
    warm_up()
    header = ["Export", "Routes", "Seconds", "Ratio to an evaluation", "MB", "Median"]
    print_table("Exporting", header, export_rows(flags.sites, flags.requests))
    header = ["Example", "Routing", "Served", "Least latency", "Fullest link at best"]
    print_table(
        "The cost of an IGP",
        header,
        (row for name in EXAMPLE_NAMES for row in cost_rows(name, flags.seconds)),
    )


if __name__ == "__main__":
    main()
