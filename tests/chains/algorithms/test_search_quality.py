"""The default search against answers known by brute force or by counting."""

import itertools
import math
import random

import moocore
import networkx as nx
import numpy as np
import pytest

from solvers.chains import OBJECTIVES, SolverOptions, expand, parse_problem, solve
from solvers.chains.generator import generate_problem


def best(problem, objective, evaluations=60, **options):
    options = SolverOptions(objectives=[objective], max_evaluations=evaluations, seed=1, **options)
    (solution,) = solve(problem, options).solutions
    return expand(problem, solution)


def problem_on(graph, requests, *, link=None, vnf=None, cpu=100, rules=None):
    """A server on every node, and one type of VNF."""
    links = [
        {"id": f"{a}-{b}", "source": str(a), "target": str(b), "delay_ms": 1} | data | (link or {})
        for a, b, data in graph.edges(data=True)
    ]
    servers = [{"id": f"s{n}", "node": str(n), "resources": {"cpu": cpu}} for n in graph]
    return parse_problem(
        {
            "topology": {"nodes": [{"id": str(n)} for n in graph], "servers": servers, "links": links},
            "vnfs": [{"id": "f", "resources": {"cpu": 1}} | (vnf or {})],
            "requests": [
                {"id": f"r{n}", "source": str(s), "target": str(t), "bandwidth_mbps": mbps, "chain": ["f"]}
                for n, (s, t, mbps) in enumerate(requests)
            ],
            "rules": rules or {},
        }
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_front_of_latency_and_instances_is_that_of_brute_force(seed):
    draw = random.Random(seed)
    graph = nx.connected_watts_strogatz_graph(9, 3, 0.5, seed=seed)
    nx.set_edge_attributes(graph, {edge: draw.randint(1, 20) for edge in graph.edges}, "delay_ms")
    requests = [(*draw.sample(range(9), 2), 1) for _ in range(25)]
    delay = dict(nx.all_pairs_dijkstra_path_length(graph, weight="delay_ms"))
    points = [
        (sum(min(delay[s][host] + delay[host][t] for host in hosts) for s, t, _ in requests), count)
        for count in range(1, 10)
        for hosts in itertools.combinations(graph, count)
    ]
    options = SolverOptions(objectives=["latency", "instances"], max_evaluations=150, seed=seed)
    found = [tuple(s.objectives.values()) for s in solve(problem_on(graph, requests), options).solutions]
    assert found == sorted(map(tuple, moocore.filter_dominated(np.unique(points, axis=0))))


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_each_objective_steers_the_search(objective):
    problem = generate_problem("nobel-us", "benitez", 40, seed=1)
    sign = -1 if OBJECTIVES[objective].sense == "max" else 1
    other = "latency" if objective in ("servers", "instances", "cpu") else "servers"
    steered, unsteered = (best(problem, aim, 30).objectives[objective] for aim in (objective, other))
    at_random = best(problem, objective, 1, algorithm="first_fit").objectives[objective]
    assert sign * steered <= min(sign * unsteered, sign * at_random)
    assert objective in ("throughput", "allocated_vnfs") or steered < max(unsteered, at_random)


@pytest.mark.parametrize(("objective", "least"), [("max_link_load", 4), ("max_link_utilization", 0.04)])
def test_a_peak_is_levelled_over_all_ways(objective, least):
    problem = problem_on(nx.complete_graph(6), [(0, 1, 1)] * 20, link={"capacity_mbps": 100})
    assert best(problem, objective).objectives[objective] == pytest.approx(least)


def test_instances_are_packed_without_a_gap():
    draw = random.Random(0)
    cuts = [sorted(draw.sample(range(1, 100), 3)) for _ in range(6)]
    sizes = [high - low for cut in cuts for low, high in itertools.pairwise([0, *cut, 100])]
    problem = problem_on(
        nx.path_graph(3),
        [(0, 2, size) for size in draw.sample(sizes, 24)],
        vnf={"capacity_mbps": 100, "max_instances": 6},
    )
    assert best(problem, "latency", 150).objectives["throughput"] == 1


def test_tight_links_are_filled_to_the_maximum_flow():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4))
    nx.set_edge_attributes(graph, {edge: 2 + sum(edge) % 4 for edge in graph.edges}, "capacity_mbps")
    most = nx.maximum_flow_value(graph, 5, 10, capacity="capacity_mbps")
    problem = problem_on(graph, [(5, 10, 1)] * 20)
    assert best(problem, "hops").objectives["throughput"] == pytest.approx(most / 20)


def test_simple_paths_through_one_hub_are_found():
    graph = nx.circular_ladder_graph(5)
    problem = problem_on(
        graph,
        [(s, t, 1) for s, t in itertools.combinations(graph, 2)],
        vnf={"max_instances": 1},
        rules={"simple_paths": True},
    )
    assert best(problem, "latency").objectives["throughput"] == 1


def test_delays_with_no_slack_are_met():
    graph = nx.cycle_graph(12)
    problem = problem_on(graph, [(s, (s + 2) % 12, 1) for s in graph])
    for request in problem.requests:
        request.max_delay_ms = 2.0
    found = best(problem, "instances").objectives
    assert (found["throughput"], found["instances"]) == (1, math.ceil(12 / 3))


def test_under_overload_the_front_keeps_near_the_best_throughput_unless_told_to_trade():
    problem = generate_problem("nobel-us", "benitez", 500, seed=0)
    ranges = {}
    for admission in ("maximize", "trade_off"):
        options = SolverOptions(
            objectives=["throughput", "latency"], admission=admission, max_evaluations=40, seed=1
        )
        served = [solution.objectives["throughput"] for solution in solve(problem, options).solutions]
        ranges[admission] = min(served) / max(served)
    assert ranges["trade_off"] < 0.95 <= ranges["maximize"]
