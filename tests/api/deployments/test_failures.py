"""Protected requests from a job to a failover, and the three reports of failures."""

import pytest

from tests.api.conftest import solved
from tests.api.deploying import choose, deploy, hosts, on_stored, usage
from tests.api.deployments import lines
from tests.api.deployments.calling import patch
from tests.chains.resilience.protecting import network
from tests.chains.resilience.test_failover import NODE, THREE_WAYS


def body_of(problem):
    return problem.model_dump(include={"topology", "vnfs", "requests"})


def by_id(report, *fields):
    return {item["id"]: tuple(map(item.get, fields)) for item in report["items"]}


def test_a_backup_is_reserved_exported_and_promoted(api):
    body = on_stored(api, body_of(network(THREE_WAYS, [NODE], [("a", {"risk_groups": ["feed"]}), "b", "c"])))
    first = deploy(api, choose(api, body, objectives=["link_cost"]))
    assert hosts(first) == ["a0", "b1"]
    assert {each["link"] for each in usage(api, body)["channels"] if each["reserved_mbps"]} == {
        "sa",
        "at",
        "sb",
        "bt",
    }
    export = api.read(f"/v1/deployments/{first['id']}/export", format="kubernetes")
    assert len(export["manifest"]["items"]) == 2
    assert {each["code"]: each["ids"] for each in export["warnings"]}["backups"] == ["r0"]

    failover = {"replaces": first["id"], "unavailable": {"risk_groups": ["feed"]}, "keep_existing": True}
    choice = choose(api, failover, objectives=["link_cost"])
    second = deploy(api, choice)
    changes = second["changes"]
    assert choice["solution"]["objectives"]["migrations"] == 0
    assert [[each["server"] for each in changes[part]] for part in ("start", "stop")] == [["c2"], ["a0"]]
    assert [(each["nodes"][1], each["backup"]["nodes"][1]) for each in changes["switch"]] == [("b", "c")]

    last = deploy(api, choose(api, {"replaces": second["id"], "unavailable": {"nodes": ["a", "c"]}}))
    assert last["placement"]["unprotected"] == ["r0"]
    assert [each["backup"] for each in last["changes"]["switch"]] == [None]


def test_the_reports_of_a_solution_a_deployment_and_a_topology(api):
    links = [("st", 1), ("sb", 3, {"capacity_mbps": 10}), ("bt", 3)]
    body = on_stored(api, body_of(network(links, [{"bandwidth_mbps": 6}])))
    topology = f"/v1/topologies/{body['topology_id']}/failures"
    assert api.read(topology) == {"items": [], "total": 0, "warnings": []}
    choice = choose(api, body, objectives=["latency"])
    first = deploy(api, choice)
    protected = body | {"requests": [body["requests"][0] | NODE | {"id": "safe", "bandwidth_mbps": 5}]}
    second = deploy(api, choose(api, protected, objectives=["latency"]))

    solution = f"/v1/jobs/{choice['job_id']}/solutions/{choice['solution']['id']}/failures"
    fields = "switched", "lost", "lost_mbps", "unrecoverable_mbps"
    assert by_id(api.read(solution), *fields)["st"] == ([], ["r0"], 6, None)
    assert by_id(api.read(solution, repair=True), *fields)["st"] == ([], ["r0"], 6, 0)
    # By now the other's backup holds the room.
    deployed = api.read(f"/v1/deployments/{first['id']}/failures", repair=True)
    assert by_id(deployed, *fields)["st"] == ([], ["r0"], 6, 6)
    both = [first["id"], second["id"]]
    assert by_id(api.read(topology, repair=True), *fields, "deployments") == {
        "s": ([], ["r0", "safe"], 11, 11, both),
        "t": ([], ["r0", "safe"], 11, 11, both),
        "st": (["safe"], ["r0"], 6, 6, both),
    }
    assert len(api.read(topology, limit=2)["items"]) == 2


def reports(api, held, **query):
    """The deployment's report, after a check that the topology's has the same items."""
    fields = "switched", "lost", "unrecoverable_mbps"
    own = api.read(f"/v1/deployments/{held['id']}/failures", **query)
    joint = api.read(f"/v1/topologies/{held['topology_id']}/failures", **query)
    assert by_id(own, *fields) == by_id(joint, *fields)
    return by_id(own, *fields), [each["code"] for each in own["warnings"]]


def test_the_reports_go_by_what_is_down_now(api):
    body = on_stored(api, body_of(network(THREE_WAYS, [NODE])))
    held = deploy(api, choose(api, body, objectives=["link_cost"]))
    assert reports(api, held)[0]["sa"] == (["r0"], [], None)
    patch(api, body, unavailable={"links": ["bt"]})
    assert reports(api, held, repair=True) == (
        dict.fromkeys("st", ([], ["r0"], 1)) | dict.fromkeys(["sa", "a", "at"], ([], ["r0"], 0)),
        [],
    )
    patch(api, body, unavailable={"nodes": ["a", "c"]})
    assert reports(api, held, repair=True) == (
        dict.fromkeys(["s", "sb", "b", "bt", "t"], ([], ["r0"], 1)),
        [],
    )
    patch(api, body, unavailable={"nodes": ["a", "b"]})
    items, warnings = reports(api, held, repair=True)
    assert (items["s"], warnings) == (([], ["r0"], 1), ["already_lost"])
    patch(api, body, unavailable={})
    assert reports(api, held)[0]["sa"] == (["r0"], [], None)


def test_a_repair_uses_what_works_again_and_keeps_off_what_only_the_job_named(api):
    body = on_stored(api, body_of(network(THREE_WAYS, [{}])))
    patch(api, body, unavailable={"nodes": ["b"]})
    held = deploy(api, choose(api, body | {"unavailable": {"nodes": ["c"]}}, objectives=["link_cost"]))

    def unrecoverable_with(**down):
        patch(api, body, unavailable=down)
        return reports(api, held, repair=True)[0]["sa"][-1]

    assert unrecoverable_with(nodes=["b"]) == 1
    assert unrecoverable_with() == 0
    assert unrecoverable_with(nodes=["b"]) == 1
    assert unrecoverable_with(nodes=["b", "c"]) == 1
    assert unrecoverable_with(nodes=["b"]) == 0


def test_a_deployment_that_breaks_its_bound_is_reported_on(start_api):
    api = start_api()
    problem = body_of(network(THREE_WAYS, [{"max_delay_ms": 20}, {}]))
    body = on_stored(api, problem)
    held = deploy(api, choose(api, body | {"limits": {"link_cost": {"max": 50}}}, objectives=["link_cost"]))
    patch(api, body, links=[problem["topology"]["links"][0] | {"delay_ms": 30, "cost_per_mbps": 90}])
    assert reports(api, held, repair=True)[0]["sa"] == ([], ["r0", "r1"], 0)


def test_repairs_have_a_process_of_their_own(start_api, problem):
    api = start_api()
    path = f"/v1/jobs/{solved(api, problem)}/solutions/sol_0/failures"
    api.read(path, repair=True, repair_s=1)
    assert (len(api.app.state.children._idle), len(api.app.state.children_for_long_calls._idle)) == (0, 1)


@pytest.mark.parametrize("path", ["jobs/job_x/solutions/sol_0", "deployments/dep_x", "topologies/top_x"])
def test_a_report_of_nothing(shared_api, path):
    shared_api.refused("GET", f"/v1/{path}/failures", status=404, code="not_found")


@pytest.mark.parametrize("query", [{"repair_s": 5}, {"repair": True, "repair_s": 61}, {"limit": 0}])
def test_a_bad_parameter_is_named(shared_api, query):
    details = shared_api.refused("GET", "/v1/topologies/top_x/failures", params=query)
    assert details["errors"][0]["parameter"] == [*query][-1]


def test_an_algorithm_that_can_not_protect_is_refused(shared_api):
    body = body_of(network(THREE_WAYS, [NODE])) | {"solver": {"algorithm": "first_fit"}}
    assert "protection" in shared_api.faults("/v1/jobs", body)["/solver/algorithm"]


def test_a_request_with_both_ways_down_is_not_said_to_switch(working):
    topology = lines.network(working, lines.link("p"), lines.link("q", delay_ms=2))
    mine = lines.deploy(working, topology, lines.flow("x", protection="link"))
    working.call("PATCH", f"/v1/topologies/{topology}", lines.down("p", "q"))
    report = working.read(f"/v1/deployments/{mine['id']}/failures")
    assert [each["code"] for each in report["warnings"]] == ["already_lost"]
    assert {(*each["switched"], "/", *each["lost"]) for each in report["items"]} == {("/", "x")}
