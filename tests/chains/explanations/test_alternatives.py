"""Moving one instance, on networks that can be checked on paper and on random ones."""

import pytest

from solvers.chains import Placement, alternatives, evaluate, parse_problem
from solvers.chains.explanations.alternatives import Move
from solvers.chains.rejections.arcs import Arcs
from solvers.chains.tracing.trace import trace
from solvers.validation import InputError
from tests.chains.partial_placements import partly_served
from tests.chains.small_problem import edited

LINKS = {"ab": 1, "ac": 2, "cb": 2, "ad": 3, "dc": 3}
PLACEMENT = {
    "instances": [{"id": "i", "vnf": "fw", "server": "here"}],
    "routes": [{"request": name, "instances": ["i"], "segments": [[], ["ab"]]} for name in ("r0", "r1")],
}


def moves(edits=None, **options):
    """Two requests of 10 Mbps go from a to b through a firewall at a. The far server is at c."""
    servers = {"island": "z", "far": "c", "here": "a", "beside": "a"}
    request = {"source": "a", "target": "b", "bandwidth_mbps": 10, "chain": ["fw"]}
    problem = {
        "topology": {
            "nodes": [{"id": node} for node in "abcdz"],
            "servers": [
                {"id": name, "node": node, "resources": {"cpu": 4}} for name, node in servers.items()
            ],
            "links": [
                {"id": name, "source": name[0], "target": name[1], "delay_ms": ms}
                for name, ms in LINKS.items()
            ],
        },
        "vnfs": [{"id": "fw", "resources": {"cpu": 4}}],
        "requests": [request | {"id": name} for name in ("r0", "r1")],
    }
    found = alternatives(
        parse_problem(edited(problem, edits or {})), Placement.model_validate(PLACEMENT), "i", **options
    )
    return {item.server: item for item in found}


def test_the_nearest_servers_come_first_with_every_objective():
    found = moves(
        {"/custom_objectives": {"mine": {"latency": 2, "hops": 1}}, "/previous": {"placement": PLACEMENT}}
    )
    assert list(found) == ["beside", "far", "island"]
    assert {name: change for name, change in found["beside"].changes.items() if change} == {
        "migrations": 2,
        "reassignments": 2,
    }
    assert [found["far"].changes[name] for name in ("latency", "hops", "mine", "throughput")] == [6, 2, 14, 0]
    assert (found["island"].changes, found["island"].violations[0].code) == (None, "broken_route")
    assert list(moves(limit=1)) == ["beside"]


@pytest.mark.parametrize(
    ("edits", "latency"),
    [
        ({"/topology/links/1/capacity_mbps": 10}, 7),  # the second goes by way of b
        ({"/topology/links/1/capacity_mbps": 20, "/rules": {"max_link_utilization": 0.5}}, 7),
        ({"/topology/links/1/capacity_mbps": 20, "/reserved": {"channels": [{"link": "ac", "mbps": 5}]}}, 7),
        (
            {"/topology/links/0/capacity_mbps": 20, "/unavailable": {"links": ["ac"]}},
            8,
        ),  # in the room that it frees
        ({"/unavailable": {"links": ["ac"]}, "/rules": {"simple_paths": True}}, 14),
        (
            {
                "/topology/links/1/delay_ms": 50,
                "/topology/links/2/delay_ms": 50,
                "/topology/nodes/2/labels": {"zone": "eu"},
                "/requests/0/route_where": {"zone": "eu"},
            },
            99 + 12,
        ),
    ],
)
def test_traffic_takes_the_fastest_path_that_it_may(edits, latency):
    assert moves(edits)["far"].changes["latency"] == latency


@pytest.mark.parametrize(
    ("code", "edits"),
    [
        ("server_capacity", {"/topology/servers/1/resources/cpu": 3}),
        ("unavailable", {"/unavailable": {"servers": ["far"]}}),
        ("delay_bound", {"/requests/0/max_delay_ms": 3}),
        ("route_where", {"/requests/0/route_where": {"zone": "eu"}}),
        ("objective_limit", {"/limits": {"latency": {"max": 7}}}),
        ("link_capacity", {f"/topology/links/{number}/capacity_mbps": 5 for number in (1, 2, 4)}),
    ],
)
def test_what_forbids_a_move_is_named(code, edits):
    far = moves(edits)["far"]
    assert (far.changes, {violation.code for violation in far.violations}) == (None, {code})


def test_bad_arguments_are_refused():
    problem, placement = partly_served(0)
    for pointer, arguments in (("/instance_id", ["none"]), ("/limit", ["none", 0])):
        with pytest.raises(InputError) as refusal:
            alternatives(problem, placement, *arguments)
        assert refusal.value.errors[0].pointer == pointer


def test_a_move_changes_only_the_segments_at_the_instance_and_keeps_routes_whole():
    valid = 0
    for seed in range(100):
        problem, placement = partly_served(seed)
        usage, _ = trace(problem, placement)
        arcs = Arcs(usage)
        for instance in usage.instances.values():
            reached = arcs.shortest_paths(arcs.at(instance.server.node), arcs.delays).distances < float("inf")
            for server in (each for each in problem.topology.servers if reached[arcs.number[each.node]]):
                moved = Move(usage, arcs, instance, server).applied_to(placement)
                assert trace(problem, moved)[1] == [], seed
                for old, new in zip(placement.routes, moved.routes, strict=True):
                    stops = [None, *old.instances, None]
                    for position, segment in enumerate(old.segments):
                        assert (
                            instance.id in stops[position : position + 2] or new.segments[position] == segment
                        )
                valid += server is not instance.server and evaluate(problem, moved).valid
    assert valid > 20
