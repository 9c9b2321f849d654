"""A deployment that follows an IGP, while links fail and return and metrics change."""

import random

import networkx as nx
import pytest

from tests.api.deployments.calling import PATH
from tests.api.deployments.lines import deploy, down, flow, link, network, paths, replan, server
from tests.api.walk import oracles

IGP = {"routing": "igp"}
VNFS = [{"id": "fw", "resources": {"cpu": 1}, "capacity_mbps": 30}]


@pytest.fixture
def api(start_api):
    """On SQLite alone, as nothing here depends on the database."""
    return start_api()


def triangle(api):
    return network(api, link("ab", delay_ms=9), link("ac", "ac"), link("cb", "cb"))


def test_a_replan_follows_the_igp_when_a_link_fails_and_when_it_returns(working):
    running = deploy(working, topology_id := triangle(working), flow("r"), rules=IGP)
    assert paths(running) == {"r": "ab"}
    for edit, path in ("mark_down", "ac cb"), ("mark_up", "ab"):
        patched = working.call("PATCH", f"/v1/topologies/{topology_id}", {edit: {"links": ["ab"]}})
        assert patched["affected_deployments"] == [running["id"]]
        running = replan(working, running)
        assert paths(running) == {"r": path}
    assert paths(replan(working, running, **down("ab"))) == {"r": "ac cb"}


def test_a_link_that_spreading_would_overload_is_named(working):
    topology_id = network(working, link("wide", capacity_mbps=100), link("narrow", capacity_mbps=10))
    [warning] = deploy(working, topology_id, flow("r", 50), rules=IGP)["warnings"]
    assert (warning["code"], "'narrow' (25 of 10 Mbps)" in warning["detail"]) == ("equal_cost_paths", True)


def test_an_adoption_without_links_gets_those_of_the_igp(working):
    adoption = {"topology_id": triangle(working), "requests": [flow("r")], "rules": IGP, "placement": {}}
    assert paths(working.call("POST", PATH, {"adopt": adoption}, 201)) == {"r": "ab"}


@pytest.mark.parametrize("seed", range(6))
def test_after_any_edits_every_segment_has_the_least_metric(working, seed):
    draw, out = random.Random(seed), set()
    ends = ["ab", "bc", "ca", "ab", "bc"]
    links = {
        f"l{n}": link(f"l{n}", each, draw.randint(1, 5), metric=draw.randint(1, 3))
        for n, each in enumerate(ends)
    }
    topology_id = network(working, *links.values(), servers=[server(f"s{at}", at, 8) for at in "abc"])

    def drawn(name):
        more = draw.choice([{}, {"return_mbps": 5}, {"max_part_mbps": 6}])
        return flow(name, ends=draw.sample("abc", 2), chain=["fw"] * draw.randint(0, 2), **more)

    running, count = deploy(working, topology_id, drawn("a"), drawn("b"), vnfs=VNFS, rules=IGP), 2
    for step in range(10):
        name = draw.choice([*links])
        if draw.random() < 0.5:
            links[name] |= {"metric": draw.randint(1, 4)}
            patch = {"links": [links[name]]}
        else:
            out = set() if out else {name}
            patch = {"unavailable": {"links": [*out]}}
        working.call("PATCH", f"/v1/topologies/{topology_id}", patch)
        added = [drawn(f"r{step}")] * (step % 2)
        before, running = running, replan(working, running, added_requests=added)
        oracles.check_changes(before["placement"], running["placement"], running["changes"])
        assert len(paths(running)) == (count := count + len(added))
        up = [each for each in links.values() if each["id"] not in out]
        graph = nx.MultiGraph([(each["source"], each["target"], {"weight": each["metric"]}) for each in up])
        for route in running["placement"]["routes"]:
            nodes = route["nodes"]
            for segment in route["segments"]:
                least = nx.dijkstra_path_length(graph, nodes[0], nodes[len(segment)])
                assert sum(links[each]["metric"] for each in segment) == least
                nodes = nodes[len(segment) :]


@pytest.mark.parametrize("more", [{"max_delay_ms": 5}, {"bandwidth_mbps": 20}])
def test_a_rejection_names_the_igp_if_another_path_would_do(working, more):
    links = link("ab", delay_ms=9, capacity_mbps=10), link("ac", "ac"), link("cb", "cb")
    running = deploy(
        working, network(working, *links), flow("fits", 0), flow("r") | more, rules=IGP, partial=True
    )
    [rejection] = running["placement"]["rejected"]
    assert (rejection["reason"], "igp" in rejection["detail"].lower()) == ("rule_conflict", True)
