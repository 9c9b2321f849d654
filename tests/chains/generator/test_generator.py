import os
import subprocess
import sys
from collections import Counter
from statistics import fmean

import pytest
from scipy.sparse.csgraph import floyd_warshall

from solvers.chains import SolverOptions, resolve_options
from solvers.chains.checks import check_problem, parse_problem
from solvers.chains.examples import EXAMPLES
from solvers.chains.generator import (
    NETWORKS,
    PROFILES,
    generate_problem,
    generate_requests,
    generate_topology,
)
from solvers.chains.model.problem import Topology
from solvers.validation import InputError

ISLANDS = Topology(
    nodes=[{"id": name} for name in "abcxyz"],
    links=[{"id": a + b, "source": a, "target": b, "delay_ms": 1} for a, b in ("ab", "bc", "xy")],
)


def stretches(problem):
    """Each request's delay bound over its least possible delay, by Floyd-Warshall."""
    topology = problem.topology
    index = {node.id: number for number, node in enumerate(topology.nodes)}
    matrix = [[0.0] * len(index) for _ in index]
    for link in topology.links:
        matrix[index[link.source]][index[link.target]] = link.delay_ms
    delays = floyd_warshall(matrix, directed=False)
    processing = {v.id: v.delay_ms for v in problem.vnfs}
    for request in problem.requests:
        stops = [server.node for server in topology.servers] if request.chain else [request.source]
        ways = delays[index[request.source]] + delays[index[request.target]]
        least = min(ways[index[stop]] for stop in stops) + sum(processing[s.vnf] for s in request.chain)
        yield request.max_delay_ms / least


@pytest.mark.parametrize("network", NETWORKS)
def test_every_network_gives_sound_problems_with_earthly_links(network):
    for profile in PROFILES:
        problem = generate_problem(network, profile, 5)
        check_problem(problem)
    assert all(0 < link.length_km < 7000 for link in problem.topology.links)


def test_real_coordinates_are_kept_and_drawn_ones_are_not():
    polska = generate_topology("polska", "vieira")
    india = generate_topology("india35", "vieira")
    assert (polska.nodes[0].id, polska.nodes[0].latitude, polska.nodes[0].longitude) == ("Gdansk", 54.2, 18.6)
    assert (polska.links[0].length_km, polska.links[0].delay_ms) == (274, 1.37)
    assert {node.latitude for node in india.nodes} == {None}
    assert fmean(link.length_km for link in india.links) == pytest.approx(500, abs=1)


def test_benitez_traffic():
    problem = generate_problem("zib54", "benitez", 600)
    requests = problem.requests
    assert (len(problem.topology.servers), len(requests)) == (54, 600)
    assert {request.bandwidth_mbps for request in requests} == {2, 3, 4, 5}
    assert {request.slo_penalty for request in requests} == {1, 2}
    assert {len(request.chain) for request in requests} == {2, 3, 4}
    assert list(stretches(problem)) == pytest.approx([2] * 600, rel=1e-5)


def test_lange_traffic():
    problem = generate_problem("geant", "lange", "all_to_all", servers=6)
    requests = problem.requests
    relative_bounds = list(stretches(problem))
    assert len(problem.topology.servers) == 6
    assert len({(request.source, request.target) for request in requests}) == len(requests) == 462
    assert {len(request.chain) for request in requests} == {0, 1, 2, 3, 4}
    assert all(len({step.vnf for step in request.chain}) == len(request.chain) for request in requests)
    assert fmean(request.bandwidth_mbps for request in requests) == pytest.approx(6.5, rel=0.15)
    assert fmean(relative_bounds) == pytest.approx(3.5, rel=0.05)
    assert min(relative_bounds) > 1.99


def test_vieira_traffic():
    problem = generate_problem("abilene", "vieira", 3000)
    services = Counter((request.bandwidth_mbps, request.max_delay_ms) for request in problem.requests)
    shares = {(0.1, 500): 0.182, (0.064, 100): 0.118, (4, 100): 0.699, (0.05, 60): 0.001}
    assert {service: services[service] / 3000 for service in shares} == pytest.approx(shares, abs=0.025)
    assert all(request.source != request.target for request in problem.requests)
    assert (problem.rules.simple_paths, problem.rules.distinct_instances) == (True, True)


@pytest.mark.parametrize("requests", [200, "all_to_all"])
def test_requests_on_any_topology_join_connected_nodes(requests):
    pairs = {request.source + request.target for request in generate_requests(ISLANDS, "lange", requests)}
    assert pairs == {"ab", "ba", "ac", "ca", "bc", "cb", "xy", "yx"}


def test_the_seed_alone_decides_even_in_another_process():
    call = "generate_problem('polska', 'benitez', 20, servers=5, seed=3).model_dump_json()"
    script = f"from solvers.chains.generator import generate_problem; print({call})"
    printed = subprocess.check_output(
        [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": "1"}
    )
    same, other = (generate_problem("polska", "benitez", 20, servers=5, seed=seed) for seed in (3, -3))
    assert printed.decode().strip() == same.model_dump_json()
    assert other.requests != same.requests


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"network": "polsca"}, "/network: unknown network 'polsca'; did you mean 'polska'"),
        ({"profile": "viera"}, "/profile: unknown profile 'viera'; did you mean 'vieira'"),
        ({"requests": 0}, "/requests: must be a whole number from 1"),
        ({"requests": "all"}, "/requests: .* or 'all_to_all'"),
        ({"servers": 13}, "/servers: must be between 1 and 12"),
    ],
)
def test_bad_arguments_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        generate_problem(**{"network": "polska", "profile": "vieira", "requests": 1} | change)


def test_a_topology_without_links_has_no_traffic():
    with pytest.raises(InputError, match="no two nodes are linked"):
        generate_requests(Topology(nodes=[{"id": "a"}, {"id": "b"}]), "lange", 1)


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_a_sound_body_that_its_reader_cannot_spoil(name):
    example = EXAMPLES[name]
    body = example.body()
    body.pop("solver").clear()
    example.problem().vnfs[0].resources.clear()
    assert parse_problem(body) == example.problem()
    options = resolve_options(example.problem(), SolverOptions(**example.body()["solver"]))
    assert options.time_limit_s == example.body()["solver"]["time_limit_s"]
