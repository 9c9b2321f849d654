"""The brute force finds what counting says it must, and the tiny problems are worth solving."""

import pytest

from solvers.chains import OBJECTIVES, parse_problem
from tests.chains.exact.brute_force import brute_force, valid_placements
from tests.chains.exact.tiny_problems import SEEDS, tiny_truth


def triangle(rates, servers, capacity_mbps=None):
    """Requests from a to b through one VNF, with the servers on c."""
    links = [{"id": a + b, "source": a, "target": b, "delay_ms": 1} for a, b in ("ab", "bc", "ca")]
    hosts = [{"id": f"s{n}", "node": "c", "resources": {"cpu": 3}} for n in range(servers)]
    limit = {"capacity_mbps": capacity_mbps, "max_instances": 1} if capacity_mbps else {}
    return parse_problem(
        {
            "topology": {"nodes": [{"id": node} for node in "abc"], "servers": hosts, "links": links},
            "vnfs": [{"id": "f", "resources": {"cpu": 1}} | limit],
            "requests": [
                {"id": f"r{n}", "source": "a", "target": "b", "bandwidth_mbps": mbps, "chain": ["f"]}
                for n, mbps in enumerate(rates)
            ],
        }
    )


def test_every_subset_partition_server_and_path_is_tried_once():
    # One, two and three steps go on two servers in 2, 6 and 22 ways, and each request has 2 x 2 paths.
    placements = {placement.model_dump_json() for placement, _ in valid_placements(triangle([1, 1, 1], 2))}
    assert len(placements) == 1 + 3 * 2 * 4 + 3 * 6 * 4**2 + 22 * 4**3


def test_only_the_placements_that_serve_the_most_count():
    truth = brute_force(triangle([4, 3, 3, 0], 1, capacity_mbps=6))
    assert not truth.complete
    assert truth.front(["throughput", "allocated_vnfs", "hops"]) == [(-0.6, -0.75, 6)]


def share(holds):
    return sum(bool(holds(tiny_truth(seed))) for seed in SEEDS) / len(SEEDS)


@pytest.mark.outside
def test_the_problems_range_from_roomy_to_overloaded():
    assert share(lambda truth: truth.complete) > 0.45
    assert share(lambda truth: not truth.complete and truth.least("throughput") < 0) > 0.2
    assert share(lambda truth: len(truth.points) >= 10) > 0.5


@pytest.mark.parametrize("name", [name for name in OBJECTIVES if OBJECTIVES[name].sense == "min"])
@pytest.mark.outside
def test_each_cost_leaves_a_choice_in_many_problems(name):
    assert share(lambda truth: len({round(point[name], 9) for point in truth.points}) > 1) > 0.15
