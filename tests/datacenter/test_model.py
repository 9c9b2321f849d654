"""Fabrics, routes and queueing formulas against independent oracles."""

from collections import Counter
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from benchmarks.queue_simulation import simulate
from solvers.chains.generator import generate_problem as generate_chains
from solvers.compiled import Floats, entry
from solvers.datacenter import DatacenterOptions, expand, parse_problem, solve
from solvers.datacenter.arrays import problem_arrays
from solvers.datacenter.fabrics import build
from solvers.datacenter.generator import generate_problem
from solvers.datacenter.kernels.local_search import descend
from solvers.datacenter.kernels.queues import BOUNDED, MODELS, bounded_queue
from solvers.datacenter.kernels.routes import route_between
from solvers.datacenter.kernels.state import Workspace
from solvers.datacenter.model import Fabric
from solvers.datacenter.thread_solver import ThreadSolver
from tests.datacenter import oracle

FABRICS = [("fat_tree", 4), ("leaf_spine", 6), ("dcell", 4), ("topology", None)]


def small_problem(fabric, ports, congested=False):
    problem = generate_problem("fat_tree", 4).model_dump()
    problem["services"] = generate_problem("fat_tree", 6, seed=3).model_dump()["services"][:3]
    topology = generate_chains("nobel-us", "benitez", 1).topology.model_dump() if ports is None else None
    problem["fabric"] = {"type": fabric, "ports": ports, "topology": topology}
    if congested:
        problem["switch"] |= {"service_rate": 9.0, "queue_length": 5}
        problem["server"] |= {"service_rate": 14.0, "queue_length": 4}
    return parse_problem(problem)


def solver_for(problem, model=BOUNDED):
    return ThreadSolver(problem, problem_arrays(problem), [0, 1, 2], model, np.zeros(1, np.int64))


@pytest.fixture(scope="module")
def probes():
    """Ways in to two inner kernels."""

    def queue_of(arrivals: float, rate: float, length: int, out: Floats) -> None:
        out[0], out[1], out[2] = bounded_queue(arrivals, rate, length)

    def route_of(workspace: Workspace, start: int, goal: int) -> int:
        return route_between(workspace, start, goal)

    return entry(queue_of, cached=False), entry(route_of, cached=False)


@pytest.mark.parametrize(
    ("fabric", "ports", "servers", "switches"),
    [("fat_tree", 12, 432, 180), ("leaf_spine", 8, 32, 12), ("dcell", 5, 30, 6)],
)
def test_a_fabric_has_its_size_and_uses_every_port(fabric, ports, servers, switches):
    network = Fabric(type=fabric, ports=ports)
    graph = oracle.graph_of(network)
    assert (build(network).servers, len(graph)) == (servers, servers + switches)
    assert nx.is_connected(graph)
    assert Counter(degree for _, degree in graph.degree) == {
        2 if fabric == "dcell" else 1: servers,
        ports: switches,
    }


@pytest.mark.parametrize(
    "load", [1e-9, 0.3, 0.98, 0.99, 1 - 1e-4, 1 - 1e-7, 1 - 1e-13, 1, 1 + 1e-13, 1 + 1e-6, 1.02, 7, 1e9]
)
@pytest.mark.parametrize("length", [1, 20, 120])
def test_the_queue_formulas_hold_at_any_load(probes, load, length):
    found = np.zeros(3)
    probes[0](3 * load, 3.0, length, found)
    assert found == pytest.approx(oracle.exact_queue(3 * load, 3.0, length), rel=1e-9, abs=1e-140)


@pytest.mark.parametrize(("fabric", "ports"), FABRICS)
def test_ecmp_shares_equal_an_enumeration_of_shortest_paths(probes, fabric, ports):
    problem = small_problem(fabric, ports)
    workspace = solver_for(problem).workspace
    graph = oracle.graph_of(problem.fabric)
    for start, goal in combinations(np.unique(workspace.arrays.gateway).tolist(), 2):
        paths = list(nx.all_shortest_paths(graph, start, goal))
        passes = Counter(node for path in paths for node in path)
        stops = slice(*workspace.routes.spans[probes[1](workspace, start, goal), :2])
        shares = dict(
            zip(workspace.routes.stop_node[stops].tolist(), workspace.routes.stop_share[stops], strict=True)
        )
        assert shares == pytest.approx({node: count / len(paths) for node, count in passes.items()})


@pytest.mark.parametrize("congested", [False, True])
@pytest.mark.parametrize(("fabric", "ports"), FABRICS)
def test_reported_objectives_are_the_accurate_models_whatever_steers(fabric, ports, congested):
    problem = small_problem(fabric, ports, congested)
    model = MODELS[(ports or 5) % 3]
    for solution in solve(
        problem, DatacenterOptions(model=model, max_evaluations=400, max_front_size=3, seed=1)
    ).solutions:
        truth = oracle.objectives(problem, expand(problem, solution).placement)
        assert solution.objectives == pytest.approx(truth, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("model", range(3))
@pytest.mark.parametrize("congested", [False, True])
@pytest.mark.parametrize(("fabric", "ports"), FABRICS)
def test_values_by_difference_equal_a_full_evaluation(fabric, ports, congested, model):
    solver = solver_for(small_problem(fabric, ports, congested), model)
    solver.span(0.6)
    seen = set()
    for round_number in range(12):
        weights = np.roll([0.0, 0.0, 1.0], round_number) / (solver.evaluate() + 1e-9)
        descend(solver.workspace, 15, weights, np.zeros(3))
        by_difference = solver.workspace.traffic.totals.copy()
        assert by_difference == pytest.approx(solver.evaluate(), rel=1e-8, abs=1e-9)
        seen.add(tuple(by_difference.round(6)))
    assert len(seen) > 1


def test_the_formulas_are_near_a_simulation():
    problem = small_problem("fat_tree", 4)
    solution = solve(problem, DatacenterOptions(max_evaluations=500, seed=1)).solutions[0]
    measured = simulate(problem, expand(problem, solution).placement, packets=12_000)
    assert measured == pytest.approx(solution.objectives, rel=0.1, abs=0.005)
