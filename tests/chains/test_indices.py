import networkx as nx
import numpy as np
import pytest

from solvers.chains import SolverOptions, expand, parse_problem, solve
from solvers.chains.generator import generate_problem
from solvers.chains.indices import weighted_sum_index
from solvers.search.front import Solution
from solvers.search.packing import pack


def stored(*parts):
    return Solution({}, pack(np.concatenate(parts)))


def triangle(requests, **vnf):
    """The only server that is large enough is at c, a hop off the direct way from a to b."""
    links = [("a", "b", 2), ("a", "c", 2), ("c", "b", 0), ("a", "c", 5)]
    return parse_problem(
        {
            "topology": {
                "nodes": [{"id": node} for node in "abc"],
                "servers": [
                    {"id": n, "node": n, "resources": {"cpu": cpu}} for n, cpu in (("c", 8), ("a", 1))
                ],
                "links": [
                    {"id": str(i), "source": a, "target": b, "delay_ms": ms}
                    for i, (a, b, ms) in enumerate(links)
                ],
            },
            "vnfs": [{"id": "fw", "resources": {"cpu": 2}, "delay_ms": 1, "capacity_mbps": 100} | vnf],
            "requests": [
                {"id": str(i), "source": "a", "target": target, "bandwidth_mbps": mbps, "chain": chain}
                for i, (target, mbps, chain) in enumerate(requests)
            ],
        }
    )


PAIR = [("b", 50, ["fw"]), ("b", 25, ["fw"])]
SHORTEST = [1, 0, 1, 2, 1, 4]
SHARED = stored([1, 0, 0], SHORTEST, SHORTEST)
APART = stored([2, 0, 0, 0, 0], SHORTEST, [1, 1, 1, 6, 2, 3, 0])  # the second goes a, c, a, b in 10 ms
REJECTING = stored([1, 0, 0], SHORTEST, [0])


def test_the_index_is_that_worked_on_paper():
    delay = (1 + 10 / 3) / 2
    hops = (1 + 3 / 2) / 2
    inverse_load = (2 + 4) / 2
    cpu = 2
    assert weighted_sum_index(triangle(PAIR), [APART]) == pytest.approx(
        (delay + hops + inverse_load + cpu) / 4
    )
    assert weighted_sum_index(triangle(PAIR), [APART, SHARED]) == pytest.approx((3 + 100 / 75) / 4)


def test_a_placement_that_rejects_does_not_count():
    assert weighted_sum_index(triangle(PAIR), [REJECTING]) is None
    assert weighted_sum_index(triangle(PAIR), [REJECTING, APART]) > 2


def test_a_step_is_loaded_by_what_the_one_before_lets_through():
    problem = triangle([("b", 100, ["fw", "fw"])], bandwidth_factor=0.5)
    placement = stored([2, 0, 0, 0, 0], [1, 0, 1, 1, 2, 0, 1, 4])
    assert weighted_sum_index(problem, [placement]) == (3 + 1.5) / 4


def test_ratios_without_an_ideal_are_left_out():
    assert weighted_sum_index(triangle(PAIR, capacity_mbps=None), [SHARED]) == 1
    assert weighted_sum_index(triangle([("b", 1, []), ("a", 1, [])]), [stored([0], [1, 1, 0], [1, 0])]) == 1
    assert weighted_sum_index(triangle([("a", 1, [])]), [stored([0], [1, 0])]) is None


def test_a_network_of_one_node_has_an_index():
    problem = triangle([("a", 50, ["fw"])], resources={"cpu": 1})
    problem.topology.links = []
    assert weighted_sum_index(problem, [stored([1, 0, 1], [1, 0, 0, 0])]) == pytest.approx(4 / 3)


def test_a_solvers_placements_are_read_as_the_evaluator_reads_them():
    problem = generate_problem("nobel-us", "lange", 30)
    problem.vnfs = [vnf.model_copy(update={"capacity_mbps": None, "resources": {}}) for vnf in problem.vnfs]
    graph = nx.Graph((link.source, link.target, {"ms": link.delay_ms}) for link in problem.topology.links)
    processing = {vnf.id: vnf.delay_ms for vnf in problem.vnfs}
    requests = {request.id: request for request in problem.requests}

    def ratios(route):  # every node has a server, so the ideal is the shortest path
        request = requests[route.request]
        ends = graph, request.source, request.target
        least_ms = nx.shortest_path_length(*ends, "ms") + sum(processing[s.vnf] for s in request.chain)
        return route.delay_ms / least_ms, (len(route.nodes) - 1) / nx.shortest_path_length(*ends)

    for solution in solve(problem, SolverOptions(max_evaluations=10, seed=0)).solutions:
        expected = np.mean([ratios(route) for route in expand(problem, solution).placement.routes])
        assert weighted_sum_index(problem, [solution]) == pytest.approx(expected)
