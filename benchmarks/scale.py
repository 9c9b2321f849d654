"""Time and memory on networks of up to ten times the usual size, and how well time limits are kept."""

import argparse
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from random import Random

import networkx as nx

from benchmarks.cases import USUAL_EXAMPLES
from benchmarks.flags import positive
from benchmarks.processes import afresh, peak_mb
from benchmarks.report import print_table
from solvers.chains import Problem, SolverOptions, Topology, solve, warm_up
from solvers.chains.examples import EXAMPLES
from solvers.chains.generator import PROFILES, generate_requests
from solvers.chains.model.problem import Link, Node

SIDE_KM = 4000
NEAREST_LINKED = 3
LINK_MBPS_PER_NODE = 40.0
FITTING_REQUESTS_PER_SERVER = 8


def large_problem(nodes: int, requests: int, seed: int = 0) -> Problem:
    """A random backbone with a server on every node, and equipment and traffic after Benitez et al.

    Links grow with the network, whose middle would otherwise choke long before its servers fill.
    """
    profile = PROFILES["benitez"]
    draw = Random(seed)
    places = {f"n{index}": (draw.uniform(0, SIDE_KM), draw.uniform(0, SIDE_KM)) for index in range(nodes)}
    capacity = {"capacity_mbps": LINK_MBPS_PER_NODE * nodes}
    topology = Topology(
        name=f"random-{nodes}",
        nodes=[profile.node(draw, Node(id=name)) for name in places],
        servers=[profile.server(draw, f"s-{name}", name) for name in places],
        links=[profile.link(draw, link).model_copy(update=capacity) for link in _links(places)],
    )
    return Problem(
        topology=topology,
        vnfs=list(profile.vnfs),
        requests=generate_requests(topology, "benitez", requests, seed=seed),
        idle_prices=profile.idle_prices,
    )


def _links(places: dict[str, tuple[float, float]]) -> Iterator[Link]:
    """The shortest spanning tree, so that all is connected, and each node's links to its nearest."""
    complete = nx.complete_graph(places)
    for source, target, edge in complete.edges(data=True):
        edge["weight"] = math.dist(places[source], places[target])
    backbone = nx.minimum_spanning_tree(complete)
    for source in places:
        nearest = sorted(complete[source].items(), key=lambda item: item[1]["weight"])[:NEAREST_LINKED]
        backbone.add_edges_from((source, target, edge) for target, edge in nearest)
    for index, (source, target, km) in enumerate(backbone.edges(data="weight")):
        yield Link(id=f"l{index}", source=source, target=target, delay_ms=0, length_km=math.ceil(km))


@dataclass(frozen=True)
class Measured:
    seconds: float
    peak_mb: float
    throughput: float


def _measure(problem: Problem, options: SolverOptions) -> Measured:
    """One `solve`, with its checks of the problem and the answer, but not the loading of the kernels."""
    warm_up()
    start = time.perf_counter()
    front = solve(problem, options)
    seconds = time.perf_counter() - start
    return Measured(seconds, peak_mb(), max(found.objectives["throughput"] for found in front.solutions))


def _size_rows(problems: Sequence[Problem], seconds: float) -> Iterator[list[object]]:
    for problem in problems:
        first = afresh(_measure, problem, SolverOptions(max_evaluations=1, seed=0))
        full = afresh(_measure, problem, SolverOptions(time_limit_s=seconds, seed=0))
        yield [
            len(problem.topology.servers),
            len(problem.requests),
            f"{first.seconds:.2f}",
            f"{full.seconds:.2f}",
            f"{full.peak_mb:.0f}",
            f"{first.throughput:.3f} → {full.throughput:.3f}",
        ]


def _greedy_rows(sizes: Sequence[int]) -> Iterator[list[object]]:
    """At a load that fits, as rejections would blur the trend. The time includes set-up and checks."""
    greedy = SolverOptions(algorithm="greedy", seed=0)
    baseline = None
    for servers in sizes:
        requests = FITTING_REQUESTS_PER_SERVER * servers
        problem = large_problem(servers, requests)
        best = min((_measure(problem, greedy) for _ in range(3)), key=lambda run: run.seconds)
        each_s = best.seconds / requests
        baseline = baseline or each_s
        yield [
            servers,
            requests,
            f"{best.throughput:.3f}",
            f"{1e6 * each_s:.0f}",
            f"{each_s / baseline:.1f}",
            f"{(servers / sizes[0]) ** 2:.0f}",
        ]


def _anytime_rows(limits: Sequence[float]) -> Iterator[list[object]]:
    for name in USUAL_EXAMPLES:
        problem = EXAMPLES[name].problem()
        first = _measure(problem, SolverOptions(max_evaluations=1, seed=0))
        spent = [_measure(problem, SolverOptions(time_limit_s=s, seed=0)).seconds / s for s in limits]
        yield [name, len(problem.requests), f"{first.seconds:.3f}", *(f"{share - 1:+.1%}" for share in spent)]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale", description=__doc__)
    parser.add_argument(
        "--nodes", type=positive(int), nargs="+", default=[125, 250, 500], help="each has a server"
    )
    parser.add_argument("--requests-per-node", type=positive(int), default=20)
    parser.add_argument(
        "--seconds", type=positive(float), default=10, help="the time limit on the large networks"
    )
    parser.add_argument(
        "--limits", type=positive(float), nargs="+", default=[1, 3], help="those on the usual sizes"
    )
    flags = parser.parse_args(arguments)
    sizes = sorted(flags.nodes)
    warm_up()
    print_table(
        f"Default solve with a limit of {flags.seconds:g} s, each in a fresh process",
        ["Servers", "Requests", "First front, s", "Wall time, s", "Peak MB", "Throughput, first → last"],
        _size_rows([large_problem(n, n * flags.requests_per_node) for n in sizes], flags.seconds),
    )
    print_table(
        "Greedy as the servers grow, best of three",
        ["Servers", "Requests", "Throughput", "µs a request", "Ratio to the first row", "Ratio if quadratic"],
        _greedy_rows(sizes),
    )
    print_table(
        "Default solve on the usual sizes",
        ["Example", "Requests", "First front, s", *(f"Overshoot of {limit:g} s" for limit in flags.limits)],
        _anytime_rows(flags.limits),
    )


if __name__ == "__main__":
    main()
