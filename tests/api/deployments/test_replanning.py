"""Jobs that replace a deployment, the swap, and the hand-off."""

import pytest

from app.store import jobs
from tests.api.deploying import choose, conflict, deploy, deployed_ids, hosts, on_stored, request, two_sites


@pytest.fixture
def api(start_api):
    """The swap's locking is tested on each database in test_deployments.py."""
    return start_api()


def running(api, problem=None):
    return deploy(api, choose(api, on_stored(api, problem or two_sites())))


def planned_problem(api, body):
    with api.engine.connect() as connection:
        return jobs.load_problem(connection, api.submit(body).rpartition("/")[2])


def test_failover_swaps_and_says_what_to_do(api):
    old = running(api)
    choice = choose(api, {"replaces": old["id"], "unavailable": {"servers": ["sa"]}})
    assert choice["solution"]["objectives"]["migrations"] == 1
    new = deploy(api, choice)
    assert (new["replaces"], new["lineage_id"], hosts(new)) == (old["id"], old["id"], ["sb"])
    assert new["changes"] == {
        "start": new["placement"]["instances"],
        "switch": new["placement"]["routes"],
        "switch_services": [],
        "withdraw": [],
        "stop": old["placement"]["instances"],
    }
    assert deployed_ids(api) == [new["id"]]
    api.call("DELETE", f"/v1/jobs/{old['job_id']}", status=204)
    assert hosts(deploy(api, choose(api, {"replaces": new["id"], "keep_existing": True}))) == ["sb"]


def test_a_swap_that_does_not_fit_keeps_the_old_deployment(api):
    body = on_stored(api, two_sites())
    old = deploy(api, choose(api, body))
    move = choose(api, {"replaces": old["id"], "unavailable": {"servers": ["sa"]}})
    rival = deploy(api, choose(api, body))
    assert "'sb'" in conflict(api, move, "capacity_conflict")["detail"]
    assert deployed_ids(api) == [rival["id"], old["id"]]


def test_a_released_deployment_is_not_brought_back(api):
    old = running(api)
    choice = choose(api, {"replaces": old["id"]})
    api.call("DELETE", f"/v1/deployments/{old['id']}", status=204)
    conflict(api, choice, "stale_plan")
    assert list(api.faults("/v1/jobs", {"replaces": old["id"]})) == ["/replaces"]


def test_a_re_plan_may_move_to_another_topology(api):
    old = running(api)
    grown = on_stored(api, two_sites(cpu=8))["topology_id"]
    new = deploy(api, choose(api, {"replaces": old["id"], "topology_id": grown, "keep_existing": True}))
    assert (new["topology_id"], any(new["changes"].values())) == (grown, False)
    api.call("DELETE", f"/v1/topologies/{old['topology_id']}", status=204)


def test_edits_and_defaults(api):
    rules = {"distinct_instances": True}
    old = running(api, two_sites() | {"requests": [request(name) for name in "pqr"], "rules": rules})
    wider = request("q", bandwidth_mbps=20)
    edits = {"added_requests": [request("s")], "changed_requests": [wider], "removed_requests": ["p"]}
    whole = {"requests": [wider, request("r", max_delay_ms=None), request("s")]}
    for given in (edits, whole):
        problem = planned_problem(api, {"replaces": old["id"]} | given)
        assert [(r["id"], r["bandwidth_mbps"]) for r in problem["requests"]] == [
            ("q", 20),
            ("r", 10),
            ("s", 10),
        ]
        assert (problem["previous"]["changed"], problem["rules"]) == (["q"], rules)
    lighter = {"vnfs": [{"id": "fw", "resources": {"cpu": 2}}], "rules": {}}
    problem = planned_problem(api, {"replaces": old["id"]} | lighter)
    assert (problem["previous"]["changed"], problem["rules"]) == (["p", "q", "r"], {})


@pytest.mark.parametrize("upgrade", [{"resources": {"cpu": 3}}, {"image": "example.org/fw:2"}])
def test_a_new_size_or_image_is_started_switched_to_and_stopped(api, upgrade):
    def pods(deployment):
        export = api.read(f"/v1/deployments/{deployment['id']}/export", format="kubernetes")
        return {item["metadata"]["name"] for item in export["manifest"]["items"]}

    old = running(api)
    (firewall,) = two_sites()["vnfs"]
    names = pods(old)
    for vnf in (firewall | upgrade, firewall):
        new = deploy(api, choose(api, {"replaces": old["id"], "vnfs": [vnf], "keep_existing": True}))
        assert new["changes"] == {
            "start": new["placement"]["instances"],
            "switch": new["placement"]["routes"],
            "switch_services": [],
            "withdraw": [],
            "stop": old["placement"]["instances"],
        }
        assert hosts(new) == hosts(old)
        assert not pods(new) & names
        old = new
        names = names | pods(new)


def test_a_new_price_restarts_nothing(api):
    repriced = [{"id": "fw", "resources": {"cpu": 4, "ram": 0}, "license_cost": 7}]
    body = {"replaces": running(api)["id"], "vnfs": repriced}
    choice = choose(api, body)
    assert not planned_problem(api, body)["previous"].get("changed")
    assert not any(deploy(api, choice)["changes"].values())


def test_faults_point_into_the_body(api):
    replan = {"replaces": running(api)["id"]}
    cases = [
        ({"added_requests": [request("r")]}, "/added_requests/0/id"),
        ({"added_requests": [request("s", source="c")]}, "/added_requests/0/source"),
        ({"changed_requests": [request("s")]}, "/changed_requests/0/id"),
        ({"changed_requests": [request("r", ["nat"])]}, "/changed_requests/0/chain/0"),
        ({"changed_requests": [request("r")], "removed_requests": ["r"]}, "/removed_requests/0"),
        ({"removed_requests": ["r"]}, "/removed_requests"),
        ({"removed_requests": ["r"], "requests": [request("s")]}, "/removed_requests"),
        ({"unavailable": {"links": ["ba"]}}, "/unavailable/links/0"),
        ({"vnfs": []}, "/replaces"),
    ]
    for given, pointer in cases:
        assert list(api.faults("/v1/jobs", replan | given)) == [pointer]
    for field, value in (("keep_existing", True), ("removed_requests", ["r"])):
        assert f"/{field}" in api.faults("/v1/jobs", two_sites() | {field: value})


def test_only_a_re_plan_has_a_model_of_migrations(api):
    old = running(api)
    asked = {"objective": "migrations"}
    api.refused("GET", f"/v1/jobs/{old['job_id']}/mps", params=asked)
    model = api.get(api.submit({"replaces": old["id"]}) + "/mps", params=asked)
    assert (model.status_code, "ENDATA" in model.text) == (200, True)


def test_exports_keep_their_names_across_re_plans_and_name_a_missing_label(api):
    old = running(api)
    before = api.read(f"/v1/deployments/{old['id']}/export", format="kubernetes")
    path = f"/v1/deployments/{deploy(api, choose(api, {'replaces': old['id']}))['id']}/export"
    assert len(before["manifest"]["items"]) == 1
    assert api.read(path, format="kubernetes") == before
    refusal = api.refused("GET", path, params={"format": "osm"}, code="not_exportable")
    assert "vim_account_id" in refusal["detail"]


def test_a_deployment_too_large_for_the_main_process_is_made_once(api):
    many = [request(f"r{number}") for number in range(1500)]
    old = running(api, two_sites() | {"requests": many})
    new = deploy(api, choose(api, {"replaces": old["id"], "removed_requests": ["r0"], "keep_existing": True}))
    assert (new["changes"]["withdraw"], new["changes"]["switch"]) == (["r0"], [])
    assert deployed_ids(api) == [new["id"]]
    assert api.read(f"/v1/deployments/{new['id']}") == new
