"""What the evaluator says of backups, on paper."""

import pytest

from solvers.chains import Placement, evaluate, parse_problem
from solvers.chains.evaluation.evaluate import describe
from solvers.validation import InputError
from tests.chains.partial_placements import changed
from tests.chains.resilience.protecting import network

DIAMOND = [("sa", 1), ("at", 1), ("sb", 3), ("bt", 3), ("as", 5), ("ta", 5)]
BY_A = {"instances": ["on-a"], "segments": [["sa"], ["at"]]}
BY_B = {"instances": ["on-b"], "segments": [["sb"], ["bt"]]}
AGAIN_BY_A = {"instances": ["on-a"], "segments": [["as"], ["ta"]]}
BESIDE_A = AGAIN_BY_A | {"instances": ["beside"]}
SERVERS = {"on-a": "a0", "on-b": "b1", "beside": "a2"}


def diamond(level="node", **request):
    return network(DIAMOND, [{"protection": level, "bandwidth_mbps": 10} | request], "aba")


def placed(backup, route=BY_A, **more):
    used = dict.fromkeys(name for way in (route, backup) if way for name in way["instances"])
    instances = [{"id": name, "vnf": "fw", "server": SERVERS[name]} for name in used]
    routes = [{"request": "r0", "backup": backup} | route]
    return Placement.model_validate({"instances": instances, "routes": routes} | more)


def faults(problem, placement):
    return [(each.code, each.pointer) for each in evaluate(problem, placement).violations]


def test_a_backup_pays_for_what_it_holds_and_counts_in_no_sum_over_routes():
    problem = diamond(max_delay_ms=3, slo_penalty=100)
    for link in problem.topology.links:
        link.length_km, link.cost_per_route, link.deploy_cost, link.capacity_mbps = 7, 0.5, 1000, 40
    for node in problem.topology.nodes:
        node.energy_price = 1
    verdict = evaluate(problem, placed(BY_B))
    assert verdict.valid
    holding = {
        "bandwidth": 40,
        "link_cost": 82,
        "installation_cost": 4000,
        "instances": 2,
        "servers": 2,
        "cpu": 2,
    }
    of_the_route = {
        "latency": 2,
        "max_latency": 2,
        "hops": 2,
        "distance": 14,
        "energy_cost": 3,
        "slo_cost": 0,
    }
    expected = holding | of_the_route | {"throughput": 1, "allocated_vnfs": 1, "max_link_utilization": 0.25}
    assert {name: verdict.objectives[name] for name in expected} == expected
    backup = describe(problem, placed(BY_B)).routes[0].backup
    assert (backup.nodes, backup.delay_ms) == (["s", "b", "t"], 6)


@pytest.mark.parametrize(
    ("backup", "highest"), [(BY_A, None), (AGAIN_BY_A, "link"), (BESIDE_A, "server"), (BY_B, "node")]
)
def test_each_level_asks_for_more(backup, highest):
    levels = [None, "link", "server", "node"]
    for level in levels[1:]:
        is_kept = levels.index(level) <= levels.index(highest)
        assert faults(diamond(level), placed(backup)) == [("protection", "/routes/0/backup")] * (not is_kept)


def test_a_risk_group_joins_a_link_to_a_server_at_any_level():
    problem = diamond("link")
    problem.topology.links[0].risk_groups = problem.topology.servers[1].risk_groups = ["feed"]
    (violation,) = evaluate(problem, placed(BY_B)).violations
    assert violation.detail == "a failure of risk group 'feed' would hit both routes of request 'r0'"


def test_a_backup_keeps_the_bounds_and_constraints_by_itself():
    at = "/routes/0/backup"
    assert faults(diamond(max_delay_ms=5), placed(BY_B)) == [("delay_bound", at)]
    assert faults(diamond(chain=[{"vnf": "fw", "server": "a0"}]), placed(BY_B)) == [
        ("server_pin", f"{at}/instances/0")
    ]
    assert faults(diamond(), placed(BY_B | {"segments": [["sb"], ["at"]]})) == [
        ("broken_route", f"{at}/segments/1/0")
    ]
    (violation,) = evaluate(changed(diamond(), unavailable={"links": ["bt"]}), placed(BY_B)).violations
    assert violation.detail == "the backup of request 'r0' passes link 'bt', which is unavailable"


def test_a_shared_instance_takes_the_traffic_twice_and_is_still_one_requests():
    problem = changed(diamond("link"), rules={"share_instances": False, "distinct_instances": True})
    assert faults(problem, placed(AGAIN_BY_A)) == []
    problem.vnfs[0].capacity_mbps = 19
    assert faults(problem, placed(AGAIN_BY_A)) == [("instance_capacity", "/instances/0")]


def test_only_a_request_that_was_running_may_be_listed_as_unprotected():
    bare = placed(None, unprotected=["r0"])
    replan = changed(diamond(), previous={"placement": placed(BY_B).model_dump()})
    assert faults(replan, bare) == []
    assert faults(diamond(), bare) == faults(replan, placed(None)) == [("protection", "/routes/0")]
    assert faults(replan, placed(BY_B, unprotected=["r0"])) == [("protection", "/unprotected/0")]
    assert faults(diamond(None), placed(BY_B)) == [("protection", "/routes/0/backup")]


def test_a_risk_group_is_unavailable_with_all_its_members():
    problem = diamond()
    problem.topology.links[0].risk_groups = problem.topology.servers[1].risk_groups = ["feed"]
    down = changed(problem, unavailable={"risk_groups": ["feed"]})
    assert faults(down, placed(BY_B))[:2] == [("unavailable", "/instances/1"), ("unavailable", "/routes/0")]
    with pytest.raises(
        InputError, match="/unavailable/risk_groups/0: unknown risk group 'fed'; did you mean 'feed'"
    ):
        parse_problem(problem.model_dump() | {"unavailable": {"risk_groups": ["fed"]}})
