"""Planning for an IGP beside every other feature, against networkx and against brute force."""

import itertools
import random
from collections import Counter

import networkx as nx
import pytest

from solvers.chains import (
    NoPlacementWithinLimits,
    Placement,
    SolverOptions,
    bottlenecks,
    evaluate,
    expand,
    parse_problem,
    solve,
)
from solvers.chains.evaluation.equal_cost import spread_mbps
from solvers.chains.model.situation import Situation
from solvers.chains.tracing.trace import trace
from solvers.validation import InputError
from tests.chains.exact.brute_force import brute_force
from tests.chains.exact.tiny_problems import tiny_problem
from tests.chains.explanations.buying import check_shopping_list
from tests.chains.random_problems import random_problem
from tests.chains.resilience.protecting import overlaid
from tests.chains.services.graphs import with_services
from tests.chains.situations import constrained, under_an_igp, with_hosts, with_traffic
from tests.chains.traffic.test_mixed import WAYS


def graph_of(problem):
    graph, down = nx.MultiGraph(), Situation(problem).down_links
    graph.add_nodes_from(node.id for node in problem.topology.nodes)
    links = (each for each in problem.topology.links if each.id not in down)
    graph.add_edges_from((each.source, each.target, each.id, {"weight": each.metric}) for each in links)
    return graph


def assert_least_metric(problem, placement):
    graph, links = graph_of(problem), {link.id: link for link in problem.topology.links}
    paths = [segment for route in placement.routes for segment in route.segments]
    paths += [path for service in placement.network_services for path in service.links.values()]
    for path in filter(None, paths):
        visits = Counter(end for name in path for end in (links[name].source, links[name].target))
        start, end = (node for node, count in visits.items() if count == 1)
        assert sum(links[name].metric for name in path) == nx.dijkstra_path_length(graph, start, end)


def mixed_problem(seed):
    draw = random.Random(seed)
    problem = random_problem(seed, nodes=draw.randint(3, 8))
    for modulus, overlay in (3, with_services), (5, with_traffic), (7, with_hosts):
        if seed % modulus < 1 + modulus // 4:
            problem = overlay(problem, draw)
    return overlaid(under_an_igp(problem, draw), seed)


@pytest.mark.parametrize("seed", range(112))
def test_every_algorithm_takes_only_paths_of_least_metric(seed):
    problem = mixed_problem(seed)
    for way in {"max_evaluations": 25}, (*WAYS, {"algorithm": "psa", "max_evaluations": 30})[seed // 16]:
        try:
            front = solve(problem, SolverOptions(objectives=["latency", "total_cost"], seed=seed, **way))
        except NoPlacementWithinLimits:
            assert problem.limits
            continue
        except InputError:  # some algorithms refuse services or priorities
            assert "algorithm" in way
            continue
        for solution in front.solutions[:3]:
            placement = expand(problem, solution).placement
            assert evaluate(problem, placement).violations == []
            assert_least_metric(problem, placement)
        bottlenecks(problem, placement)
        check_shopping_list(problem, placement)


@pytest.mark.parametrize("seed", range(30))
def test_the_ilp_finds_the_optimum_and_no_bound_passes_it(seed):
    draw = random.Random(seed)
    problem = under_an_igp(tiny_problem(seed), draw)
    problem = constrained(problem, draw) if seed % 2 else problem
    name = ["latency", "total_cost", "max_link_utilization"][seed % 3]
    least = brute_force(problem).least(name)
    front = solve(problem, SolverOptions(algorithm="ilp", objectives=[name], seed=1))
    assert front.solutions[0].objectives[name] == pytest.approx(least, rel=1e-4, abs=1e-9)
    assert_least_metric(problem, expand(problem, front.solutions[0]).placement)
    searched = solve(problem, SolverOptions(objectives=[name], seed=1, max_evaluations=100))
    if searched.solutions[0].throughput >= front.solutions[0].throughput:
        assert searched.bounds.get(name, 0) <= least * (1 + 1e-6)


def square(**request):
    ends = ["ab", "bd", "ac", "cd"]
    links = [{"id": each, "source": each[0], "target": each[1], "delay_ms": 1} for each in ends]
    return {
        "topology": {"nodes": [{"id": name} for name in "abcd"], "links": links},
        "requests": [{"id": "r", "source": "a", "target": "d", "bandwidth_mbps": 10, "chain": []} | request],
        "rules": {"routing": "igp"},
    }


def test_a_longer_path_is_a_violation_until_the_shorter_one_is_down():
    data, placement = (
        square(),
        Placement(routes=[{"request": "r", "instances": [], "segments": [["ab", "bd"]]}]),
    )
    data["topology"]["links"][0]["metric"] = 2
    assert [each.code for each in evaluate(parse_problem(data), placement).violations] == ["routing"]
    assert evaluate(parse_problem(data | {"unavailable": {"links": ["cd"]}}), placement).valid


@pytest.mark.parametrize(
    ("edit", "pointer", "cause"),
    [
        ({"protection": "link"}, "/requests/0/protection", "igp"),
        ({"match": {"source": "10.1.0.0/33"}}, "/requests/0/match/source", "no IPv4 or IPv6 prefix"),
        ({"match": {"source": "10.1.2.3/16"}}, "/requests/0/match/source", "'10.1.0.0/16'"),
        ({"match": {"source": "10.0.0.0/8", "destination": "::/0"}}, "/requests/0/match/destination", "IPv4"),
        ({"match": {"port": 443}}, "/requests/0/match/port", "needs a 'protocol'"),
        ({}, "/topology/links/0/metric", "1"),
    ],
)
def test_bad_input_gets_a_pointer_and_a_cause(edit, pointer, cause):
    data = square(**edit)
    data["topology"]["links"][0]["metric"] = 1 if edit else 0
    with pytest.raises(InputError) as refusal:
        parse_problem(data)
    [error] = refusal.value.errors
    assert (error.pointer, cause in error.detail) == (pointer, True)


@pytest.mark.parametrize("seed", range(20))
def test_traffic_is_spread_evenly_over_the_next_hops(seed):
    draw = random.Random(seed)
    problem = under_an_igp(random_problem(seed, nodes=7), draw)
    for request in problem.requests:
        request.chain, request.return_mbps = [], draw.choice([0, 3])
    front = solve(problem, SolverOptions(algorithm="greedy", seed=0))
    usage, _ = trace(problem, expand(problem, front.solutions[0]).placement)
    graph, expected = graph_of(problem), Counter()

    def forward(node, goal, mbps):
        far = nx.single_source_dijkstra_path_length(graph, goal)
        hops = [
            (to, link)
            for _, to, link, metric in graph.edges(node, "weight", keys=True)
            if far[to] + metric == far[node]
        ]
        for to, link in hops:
            expected[link, node] += mbps / len(hops)
            forward(to, goal, mbps / len(hops))

    for request in (route.request for route in usage.routes.values()):
        forward(request.source, request.target, request.bandwidth_mbps)
        forward(request.target, request.source, request.return_mbps)
    arcs = itertools.chain(
        *([(each.id, each.source), (each.id, each.target)] for each in problem.topology.links)
    )
    assert spread_mbps(usage, usage.situation.igp).tolist() == pytest.approx([expected[arc] for arc in arcs])
