"""Bad services, bad placements of them, and why one is rejected, on a line of three nodes."""

import pytest

from solvers.chains import (
    Placement,
    SolverOptions,
    alternatives,
    bottlenecks,
    evaluate,
    expand,
    parse_problem,
    solve,
)
from solvers.search.packing import unpack
from solvers.validation import InputError


def line():
    """The service fills `sa` and `sc`, as `sb` is too small."""
    servers = [
        {"id": f"s{node}", "node": node, "resources": {"cpu": cpu}}
        for node, cpu in zip("abc", (2, 1, 2), strict=True)
    ]
    servers[0]["vnf_prices"] = {"upf": 7, "unsold": 1}
    link = {"delay_ms": 2, "jitter_ms": 1, "capacity_mbps": 100, "cost_per_route": 5, "cost_per_mbps": 0.5}
    links = [
        link | {"id": "ab", "source": "a", "target": "b"},
        link | {"id": "bc", "source": "b", "target": "c", "duplex": "shared"},
    ]
    nodes = [{"id": node, "energy_price": price} for node, price in zip("abc", (1, 10, 100), strict=True)]
    service = {
        "id": "core",
        "functions": [{"id": "control", "vnf": "upf"}, {"id": "user", "vnf": "upf"}],
        "links": [
            {"id": "n4", "ends": ["control", "user"], "bandwidth_mbps": 10},
            {"id": "n3", "ends": ["user", {"node": "a"}], "bandwidth_mbps": 30, "max_hops": 0},
        ],
    }
    vnfs = [{"id": "upf", "resources": {"cpu": 2}, "delay_ms": 50, "capacity_mbps": 40}]
    return {
        "topology": {"nodes": nodes, "servers": servers, "links": links},
        "vnfs": vnfs,
        "network_services": [service],
    }


def placed():
    return {
        "instances": [{"id": "i0", "vnf": "upf", "server": "sa"}, {"id": "i1", "vnf": "upf", "server": "sc"}],
        "network_services": [
            {
                "id": "core",
                "functions": {"control": "i1", "user": "i0"},
                "links": {"n4": ["bc", "ab"], "n3": []},
            }
        ],
    }


def edited(document, changes):
    for pointer, value in changes.items():
        *path, last = (int(part) if part.isdigit() else part for part in pointer.split("/")[1:])
        place = document
        for part in path:
            place = place[part]
        place[last] = value
    return document


def solved(problem):
    front = solve(problem, SolverOptions(objectives=["total_cost"], max_evaluations=5, seed=0))
    return expand(problem, front.solutions[0]).placement


SERVICE = "/network_services/0"
N4, N3 = (f"{SERVICE}/links/{at}" for at in (0, 1))
CONTROL, USER = (f"{SERVICE}/functions/{at}" for at in (0, 1))
CHAIN = {"id": "r", "source": "a", "target": "c", "bandwidth_mbps": 0, "chain": ["upf"]}


def test_the_one_placement_is_found_and_has_the_values_worked_out_on_paper():
    problem = parse_problem(line())
    assert solved(problem) == Placement.model_validate(placed())
    values = evaluate(problem, solved(problem)).objectives
    expected = {
        "latency": 4,
        "max_latency": 4,
        "hops": 2,
        "bandwidth": 40,
        "max_link_load": 20,
        "traffic_load": 40,
    }
    expected |= {
        "link_cost": 30,
        "resource_cost": 7,
        "energy_cost": 112,
        "throughput": 1,
        "allocated_vnfs": 1,
    }
    assert {name: values[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("changes", "pointer", "cause"),
    [
        ({f"{N4}/ends/1": "usr"}, f"{N4}/ends/1", "did you mean 'user'?"),
        ({f"{N3}/ends/1": {"node": "z"}}, f"{N3}/ends/1/node", "unknown node 'z'"),
        ({f"{N3}/ends/1": 3}, f"{N3}/ends/1", "must be a function's id, or an object with 'node'"),
        ({f"{N3}/id": "n4"}, f"{N3}/id", "already used"),
        ({f"{USER}/id": "control"}, f"{USER}/id", "already used"),
        ({f"{USER}/vnf": "ufp"}, f"{USER}/vnf", "unknown VNF"),
        ({"/requests": [CHAIN | {"id": "core"}]}, f"{SERVICE}/id", "already a request's"),
        ({"/network_services": []}, "/requests", "must not be empty"),
        ({f"{USER}/server": "sz"}, f"{USER}/server", "unknown server"),
        ({f"{USER}/server": "sa", f"{USER}/where": {"zone": "eu"}}, f"{USER}/server", "`where`"),
        ({f"{USER}/server": "sa", "/topology/servers/0/vnfs": []}, f"{USER}/server", "may not host 'upf'"),
        (
            {f"{USER}/server": "sa", f"{CONTROL}/server": "sc", f"{SERVICE}/affinity": "server"},
            f"{USER}/server",
            "'control' is pinned to 'sc'",
        ),
        (
            {f"{USER}/server": "sa", f"{CONTROL}/server": "sa", f"{SERVICE}/anti_affinity": "server"},
            f"{USER}/server",
            "anti_affinity",
        ),
    ],
)
def test_a_bad_service_gets_a_pointer_and_a_cause(changes, pointer, cause):
    with pytest.raises(InputError) as refusal:
        parse_problem(edited(line(), changes))
    assert refusal.value.errors[0].pointer == pointer
    assert cause in refusal.value.errors[0].detail


@pytest.mark.parametrize(
    ("in_problem", "in_placement", "code", "pointer"),
    [
        ({f"{N4}/max_delay_ms": 3.9}, {}, "delay_bound", "/links/n4"),
        ({f"{N4}/max_jitter_ms": 1.9}, {}, "jitter_bound", "/links/n4"),
        ({f"{N4}/max_hops": 1}, {}, "hop_bound", "/links/n4"),
        ({"/topology/links/1/capacity_mbps": 19}, {}, "link_capacity", "/links/n4"),
        ({"/unavailable": {"nodes": ["b"]}}, {}, "unavailable", "/links/n4"),
        ({f"{CONTROL}/server": "sa"}, {}, "server_pin", "/functions/control"),
        ({f"{SERVICE}/affinity": "server"}, {}, "affinity", "/functions"),
        ({}, {f"{SERVICE}/links/n4": ["ab", "bc"]}, "broken_route", "/links/n4/0"),
        ({}, {f"{SERVICE}/links": {"n3": []}}, "service_parts", "/links"),
        ({}, {f"{SERVICE}/functions/a~b": "i0"}, "service_parts", "/functions/a~0b"),
        ({}, {f"{SERVICE}/functions/user": "i9"}, "unknown_instance", "/functions/user"),
        (
            {f"{N4}/bandwidth_mbps": 0},
            {f"{SERVICE}/functions/control": "i0", f"{SERVICE}/links/n4": []},
            "dedicated_instance",
            "/functions/user",
        ),
        (
            {"/requests": [CHAIN]},
            {"/routes": [{"request": "r", "instances": ["i0"], "segments": [[], ["ab", "bc"]]}]},
            "dedicated_instance",
            "/functions/user",
        ),
    ],
)
def test_a_bad_placement_gets_a_violation(in_problem, in_placement, code, pointer):
    verdict = evaluate(
        parse_problem(edited(line(), in_problem)), Placement.model_validate(edited(placed(), in_placement))
    )
    assert [(each.code, each.pointer) for each in verdict.violations] == [(code, SERVICE + pointer)]


@pytest.mark.parametrize(
    ("changes", "reason", "words", "obstacles"),
    [
        ({"/unavailable": {"nodes": ["a"]}}, "unreachable", "Node 'a' is unavailable", []),
        ({f"{CONTROL}/where": {"zone": "eu"}}, "no_eligible_server", "function 'control'", []),
        ({f"{N4}/bandwidth_mbps": 11}, "no_server_capacity", "gets 41 Mbps", []),
        (
            {f"{CONTROL}/server": "sc", f"{USER}/server": "sa", f"{N4}/max_jitter_ms": 1},
            "delay_bound",
            "max_jitter_ms of 1",
            [],
        ),
        ({"/vnfs/0/max_instances": 1}, "instance_limit", "needs 2 of 'upf'", ["upf"]),
        ({"/reserved": {"servers": {"sa": {"cpu": 1}}}}, "no_server_capacity", "'n3'", None),
        (
            {f"{CONTROL}/server": "sc", "/topology/links/1/capacity_mbps": 19},
            "no_link_capacity",
            "10 Mbps to spare",
            ["bc"],
        ),
        (
            {"/topology/links/1/capacity_mbps": 30, "/rules": {"max_link_utilization": 0.5}},
            None,
            "The headroom is the cause",
            None,
        ),
        ({"/limits": {"link_cost": {"max": 29}}}, "objective_limit", "'link_cost'", ["link_cost"]),
        ({f"{SERVICE}/affinity": "server"}, "rule_conflict", "affinity by 'server'", ["sa"]),
    ],
)
def test_a_rejection_names_its_cause(changes, reason, words, obstacles):
    problem = parse_problem(edited(line(), changes))
    placement = solved(problem)
    (rejection,) = placement.rejected
    assert (rejection.request, placement.instances) == ("core", [])
    assert reason in (None, rejection.reason)
    assert words in rejection.detail
    assert obstacles in (None, [item.id for item in bottlenecks(problem, placement) if item.blocks])


def test_a_chain_is_told_which_of_its_bounds_it_can_not_keep():
    problem = parse_problem(line() | {"network_services": [], "requests": [CHAIN | {"max_hops": 1}]})
    (rejection,) = solved(problem).rejected
    assert (rejection.reason, rejection.detail) == (
        "delay_bound",
        "Its max_hops is 1, and the least of any route is 2.",
    )


def test_a_moved_function_takes_its_links_along():
    problem = parse_problem(edited(line(), {"/topology/servers/1/resources/cpu": 2}))
    nearer, full = alternatives(problem, Placement.model_validate(placed()), "i1")
    assert (nearer.server, nearer.changes["latency"], nearer.changes["bandwidth"]) == ("sb", -2, -20)
    assert [each.code for each in full.violations] == ["server_capacity"]


def test_a_stored_placement_keeps_its_meaning():
    """Its numbers follow the layout: `control`, which is listed first, then `user`; and `n4` before `n3`."""
    solution = solve(parse_problem(line()), SolverOptions(algorithm="greedy")).solutions[0]
    assert unpack(solution.encoded).tolist() == [2, 0, 2, 0, 0, 1, 0, 1, 2, 3, 1, 0]
