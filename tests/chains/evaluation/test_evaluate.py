import math
import random

import pytest

from solvers.chains.checks import parse_problem
from solvers.chains.evaluation.evaluate import describe, evaluate
from solvers.chains.generator.worked_example import worked_example
from solvers.chains.model.placement import Placement
from solvers.chains.objectives import DEFAULT_OBJECTIVES, OBJECTIVES, default_objectives
from solvers.chains.objectives.entries import ENTRIES
from solvers.validation import parse
from tests.chains.random_problems import random_problem
from tests.chains.small_problem import edited, pointers, small_placement, small_problem

THERE_AND_BACK = {"/routes/0/segments/0": ["ab", "ab", "ab"]}
REJECTED = {"/routes": [], "/rejected/-": {"request": "r", "reason": "delay_bound"}}


def judged(problem_edits=None, placement_edits=None):
    problem = parse_problem(edited(small_problem(), problem_edits or {}))
    return evaluate(problem, parse(Placement, edited(small_placement(), placement_edits or {})))


def worked_placement():
    hosted = ["firewall s3", "ids s3", "proxy s4", "ids s4", "dpi s5", "firewall s6", "nat s6", "nat s6"]
    instances = [(f"i{index}", *pair.split()) for index, pair in enumerate(hosted)]
    routes = [
        ("t1", ["i0", "i1", "i6"], [["e5"], [], ["e9"], ["e6"]]),
        ("t2", ["i2", "i3", "i5"], [["e4"], [], ["e2", "e7"], ["e9"]]),
        ("t3", ["i7", "i4"], [["e6"], ["e6", "e8"], ["e5", "e9"]]),
    ]
    return Placement(
        instances=[{"id": name, "vnf": vnf, "server": server} for name, vnf, server in instances],
        routes=[{"request": name, "instances": used, "segments": links} for name, used, links in routes],
    )


def test_the_worked_example_has_its_published_figures():
    evaluation = evaluate(worked_example(), worked_placement())
    assert evaluation.valid
    values = evaluation.objectives
    costs = ("installation_cost", "resource_cost", "license_cost", "link_cost", "energy_cost")
    assert values.pop("total_cost") == pytest.approx(sum(values[name] for name in costs))
    routes = describe(worked_example(), worked_placement()).routes
    assert values.pop("max_latency") == max(route.delay_ms for route in routes)
    assert values == pytest.approx(
        {
            "energy_cost": 1.20679,
            "bandwidth": 59.85,
            "latency": 174,
            "traffic_load": 186.75,
            "resource_cost": 8.43,
            "fragmentation": 2.289545,
            "max_link_load": 17.15,
            "slo_cost": 0,
            "distance": 8238,
            "hops": 12,
            "servers": 4,
            "throughput": 1,
            "allocated_vnfs": 1,
            # The paper has these for seven instances, or not at all.
            "installation_cost": 85,
            "license_cost": 797,
            "instances": 8,
            "cpu": 36,
            "power": (80 + 2655 * 10 / 12) + (100 + 2900 * 10 / 12) + (85 + 3415 * 4 / 12) + 2735,
            "max_link_utilization": 17.15 / 1036,
            "link_cost": 5.85 * (0.11931 + 0.12741)
            + 3 * 0.15471
            + 9.8 * 0.14561
            + 14.2 * 0.01223
            + 4 * 0.0000119
            + 17.15 * 0.13651,
        },
        rel=2e-6,
    )


def test_the_papers_seven_instances_overload_the_shared_nat():
    placement = worked_placement()
    placement.instances.pop()
    placement.routes[2].instances[0] = "i6"
    evaluation = evaluate(worked_example(), placement)
    assert [v.detail for v in evaluation.violations] == [
        "the steps on instance 'i6' take 5 of 'cpu', but it has 4"
    ]
    figures = [evaluation.objectives[name] for name in ("installation_cost", "license_cost", "instances")]
    assert figures == [77, 742, 7]


def test_no_two_objectives_share_a_name():
    assert [entry.name for entry in ENTRIES] == list(OBJECTIVES)


@pytest.mark.parametrize(
    ("code", "pointer", "edits"),
    [
        (
            "duplicate_instance",
            "/instances/2/id",
            {"/instances/-": {"id": "fw1", "vnf": "fw", "server": "sc"}},
        ),
        ("unknown_vnf", "/instances/0/vnf", {"/instances/0/vnf": "x"}),
        ("unknown_server", "/instances/1/server", {"/instances/1/server": "x"}),
        (
            "unknown_request",
            "/rejected/0/request",
            {"/rejected/-": {"request": "x", "reason": "unreachable"}},
        ),
        ("duplicate_request", "/rejected/0/request", {"/rejected/-": REJECTED["/rejected/-"]}),
        ("duplicate_request", "/routes/1/request", {"/routes/-": small_placement()["routes"][0]}),
        ("missing_request", "", {"/routes": []}),
        ("route_length", "/routes/0/instances", {"/routes/0/instances": ["fw1"]}),
        ("route_length", "/routes/0/segments", {"/routes/0/segments/-": []}),
        ("unknown_instance", "/routes/0/instances/1", {"/routes/0/instances/1": "x"}),
        ("wrong_vnf", "/routes/0/instances/1", {"/routes/0/instances/1": "fw1"}),
        ("unknown_link", "/routes/0/segments/1/0", {"/routes/0/segments/1": ["x"]}),
        ("broken_route", "/routes/0/segments/0/0", {"/routes/0/segments/0": ["bc"]}),
        ("broken_route", "/routes/0/segments/1", {"/routes/0/segments/1": []}),
        ("broken_route", "/routes/0/segments/2", {"/routes/0/segments/2": ["bc"]}),
    ],
)
def test_a_malformed_placement_gives_one_named_violation(code, pointer, edits):
    evaluation = judged({}, edits)
    assert not evaluation.valid
    assert [(v.code, v.pointer) for v in evaluation.violations] == [(code, pointer)]


@pytest.mark.parametrize(
    ("code", "pointer", "setting", "enough", "too_little"),
    [
        ("server_capacity", "/instances/0", "/topology/servers/0/resources/cpu", 4, 3.9),
        ("server_capacity", "/instances/1", "/vnfs/1/resources/gpu", 0, 1),
        ("vnf_not_allowed", "/instances/1", "/topology/servers/1/vnfs", ["nat"], []),
        ("instance_capacity", "/instances/0", "/vnfs/0/capacity_mbps", 10, 9.9),
        ("instance_capacity", "/instances/1", "/vnfs/1/capacity_mbps", 5, 4.9),
        (
            "instance_resources",
            "/instances/0",
            "/requests/0/chain/0",
            "fw",
            {"vnf": "fw", "resources": {"x": 1}},
        ),
        ("instance_limit", "/instances/1", "/vnfs/1/max_instances", 1, 0),
        ("link_capacity", "/routes/0", "/topology/links/1/capacity_mbps", 5, 4.9),
        ("delay_bound", "/routes/0", "/requests/0/max_delay_ms", 10 - 1e-9, 10 - 1e-7),
    ],
)
def test_a_limit_may_be_reached_but_not_passed(code, pointer, setting, enough, too_little):
    assert judged({setting: enough}).valid
    assert [(v.code, v.pointer) for v in judged({setting: too_little}).violations] == [(code, pointer)]


def test_rounding_does_not_break_a_limit():
    sizes = {"/vnfs/0/resources/cpu": 0.1, "/vnfs/1/resources/cpu": 0.2}
    together = {"/instances/1/server": "sb", "/routes/0/segments": [["ab"], [], ["bc"]]}
    assert judged(sizes | {"/topology/servers/0/resources/cpu": 0.3}, together).valid


def test_simple_paths_forbid_revisits_but_not_staying():
    rule = {"/rules": {"simple_paths": True}}
    assert judged(rule).valid
    assert judged({}, THERE_AND_BACK).valid
    assert {v.code for v in judged(rule, THERE_AND_BACK).violations} == {"simple_paths"}


def test_distinct_instances_forbid_a_second_pass():
    twice = {"/requests/0/chain/1": "fw"}
    route = {"/routes/0/instances/1": "fw1", "/routes/0/segments": [["ab"], [], ["bc"]]}
    assert judged(twice, route).valid
    [violation] = judged(twice | {"/rules": {"distinct_instances": True}}, route).violations
    assert (violation.code, violation.pointer) == ("distinct_instances", "/routes/0/instances")


@pytest.mark.parametrize(("duplex", "load", "idle"), [("full", 20, 5 + 15), ("shared", 30, 0)])
def test_every_traversal_loads_its_channel(duplex, load, idle):
    link = {"/topology/links/0/duplex": duplex, "/topology/links/0/capacity_mbps": 25}
    evaluation = judged(link | {"/idle_prices": {"bandwidth": 1}}, THERE_AND_BACK)
    assert evaluation.valid == (load <= 25)
    names = ("bandwidth", "max_link_load", "max_link_utilization", "fragmentation")
    assert [evaluation.objectives[name] for name in names] == [35, load, load / 25, idle]


@pytest.mark.parametrize(("bound", "placement", "cost"), [(10, {}, 0), (9, {}, 7), (None, REJECTED, 7)])
def test_a_penalty_is_paid_when_late_or_rejected(bound, placement, cost):
    evaluation = judged({"/requests/0/max_delay_ms": bound, "/requests/0/slo_penalty": 7}, placement)
    assert (evaluation.valid, evaluation.objectives["slo_cost"]) == (True, cost)


def test_a_penalty_of_zero_still_makes_the_bound_soft():
    assert judged({"/requests/0/max_delay_ms": 0, "/requests/0/slo_penalty": 0}).valid


@pytest.mark.parametrize(("routed", "rejected", "throughput"), [(10, 30, 0.25), (0, 30, 0), (0, 0, 0.5)])
def test_shares_of_what_was_requested(routed, rejected, throughput):
    other = {"id": "q", "source": "a", "target": "a", "bandwidth_mbps": rejected, "chain": ["fw"]}
    values = judged(
        {"/requests/0/bandwidth_mbps": routed, "/requests/-": other},
        {"/rejected/-": {"request": "q", "reason": "unreachable"}},
    ).objectives
    assert (values["throughput"], values["allocated_vnfs"]) == (throughput, 2 / 3)


def test_a_channel_without_load_is_not_used():
    edits = {"/vnfs/0/bandwidth_factor": 0, "/topology/links/1/capacity_mbps": 9}
    values = judged(edits | {"/idle_prices": {"bandwidth": 1}}).objectives
    assert (values["fragmentation"], values["hops"]) == (0, 2)


def test_traffic_that_stays_at_home_visits_one_node():
    values = judged(
        {"/requests/0/target": "a", "/requests/0/chain": [], "/topology/nodes/0/energy_price": 3},
        {"/instances": [], "/routes/0/instances": [], "/routes/0/segments": [[]]},
    ).objectives
    assert {name: v for name, v in values.items() if v} == {
        "energy_cost": 3,
        "total_cost": 3,
        "throughput": 1,
        "allocated_vnfs": 1,
    }


def test_a_server_without_cpu_draws_its_idle_power():
    server = {"id": "sb", "node": "b", "resources": {}, "idle_w": 40, "max_w": 90}
    assert judged({"/topology/servers/0": server, "/vnfs/0/resources": {}}).objectives["power"] == 40


def test_unknown_names_get_a_suggestion():
    [violation] = judged({}, {"/routes/0/instances/1": "nat2"}).violations
    assert violation.detail == "unknown instance 'nat2'; did you mean 'nat1'?"


def test_describe_derives_nodes_and_delay_afresh():
    placement = worked_placement()
    placement.routes[0].delay_ms = placement.routes[1].delay_ms = 1
    placement.routes[1].segments[0] = []
    first, broken, _ = describe(worked_example(), placement).routes
    assert (first.nodes, first.delay_ms) == (["n5", "n3", "n6", "n1"], 58)
    assert (broken.nodes, broken.delay_ms) == (None, None)
    assert placement.routes[0].nodes is None


def test_any_well_shaped_placement_gets_a_verdict():
    for seed in range(300):
        problem = random_problem(seed)
        draw = random.Random(seed)
        placement = _arbitrary_placement(problem, draw)
        evaluation = evaluate(problem, parse(Placement, placement))
        assert all(math.isfinite(value) and value >= 0 for value in evaluation.objectives.values())
        assert {v.pointer for v in evaluation.violations} <= {"", *pointers(placement)}


def _arbitrary_placement(problem, draw):
    def some(items, count):
        return draw.choices([item.id for item in items] * 5 + ["?"], k=count)

    instances = [
        {"id": vnf, "vnf": vnf, "server": server}
        for vnf, server in zip(some(problem.vnfs, 4), some(problem.topology.servers, 4), strict=True)
    ]
    routes = [
        {
            "request": request.id,
            "instances": [step.vnf for step in request.chain],
            "segments": [some(problem.topology.links, draw.randint(0, 1)) for _ in [0, *request.chain]],
        }
        for request in draw.choices(problem.requests, k=6)
    ]
    return {"instances": instances, "routes": routes}


def test_default_objectives_leave_out_what_is_always_zero():
    assert default_objectives(worked_example()) == list(DEFAULT_OBJECTIVES)
    values = judged().objectives
    assert default_objectives(parse_problem(small_problem())) == [n for n in DEFAULT_OBJECTIVES if values[n]]
