"""Deploying a job only once, and listing deployments by their job or by what is down."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.api.deploying import choose, deploy, deployed_ids, hosts, on_stored, request, two_sites


def once(choice):
    return {"selection_id": choice["id"], "once": True}


def test_a_job_is_deployed_once_even_after_it_was_replaced_and_again_after_a_release(api):
    choice = choose(api, on_stored(api, two_sites(cpu=64)))
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: api.post("/v1/deployments", json=once(choice)).json(), range(4)))
    assert sorted(each.get("code", "") for each in answers) == ["", *["already_deployed"] * 3]
    [latest] = deployed_ids(api)
    for _ in range(2):
        latest = deploy(api, choose(api, {"replaces": latest}))["id"]
    other = api.call("POST", f"/v1/jobs/{choice['job_id']}/selections", status=201)
    refusal = api.refused("POST", "/v1/deployments", once(other), status=409, code="already_deployed")
    assert refusal["deployments"] == deployed_ids(api, job_id=choice["job_id"]) == [latest]

    api.call("DELETE", f"/v1/deployments/{latest}", status=204)
    assert deployed_ids(api, job_id=choice["job_id"]) == []
    api.call("POST", "/v1/deployments", once(choice), 201)
    deploy(api, choice)  # without the condition, a second copy is the caller's wish
    assert len(deployed_ids(api, job_id=choice["job_id"])) == 2


def test_of_a_job_and_its_variants_one_is_deployed_and_what_was_marked_up_is_used_again(api):
    body = on_stored(api, two_sites(cpu=64)) | {"keep_unavailable": True}
    path = f"/v1/topologies/{body['topology_id']}"
    api.call("PATCH", path, {"mark_down": {"servers": ["sb"]}})
    first = choose(api, body | {"keep_unavailable": False, "unavailable": {"servers": ["sa"]}})
    api.call("PATCH", path, {"mark_up": {"servers": ["sb"]}})
    second = choose(api, body | {"variant_of": first["job_id"]})
    third = choose(api, body | {"variant_of": second["job_id"]})
    assert hosts(third["solution"]) == ["sb"]

    latest = api.call("POST", "/v1/deployments", once(second), 201)["id"]
    stale = choose(api, {"replaces": latest, "variant_of": second["job_id"]})
    for _ in range(2):
        for choice in first, third:
            api.refused("POST", "/v1/deployments", once(choice), status=409, code="already_deployed")
        replan = choose(api, {"replaces": latest, "variant_of": second["job_id"]})
        latest = api.call("POST", "/v1/deployments", once(replan), 201)["id"]
    assert deployed_ids(api, job_id=first["job_id"]) == deployed_ids(api, job_id=stale["job_id"]) == [latest]
    elsewhere = on_stored(api, two_sites()) | {"variant_of": first["job_id"]}
    assert api.faults("/v1/jobs", elsewhere) == {
        "/variant_of": "both jobs must plan on the same stored topology"
    }


@pytest.mark.parametrize("edits", [{}, {"added_requests": [request("more")]}], ids=["whole", "small change"])
def test_a_variant_of_a_replan_is_the_same_workload_after_a_release(working, edits):
    def planned(plan):
        return working.call("POST", "/v1/deployments", {"plan": plan}, 201)

    body = on_stored(working, two_sites(cpu=64))
    first = planned(body)
    replan = planned({"replaces": first["id"]} | edits)
    working.call("DELETE", f"/v1/deployments/{replan['id']}", status=204)
    variant = planned(body | {"variant_of": replan["job_id"]})
    assert deployed_ids(working, job_id=replan["job_id"]) == [variant["id"]]
    again = once({"id": first["selection_id"]})
    working.refused("POST", "/v1/deployments", again, status=409, code="already_deployed")


def test_instances_are_adopted_once(api):
    body = on_stored(api, two_sites(cpu=64))
    instances = [{"id": "vm", "vnf": "fw", "server": "sa"}]
    adoption = {"adopt": body | {"requests": None, "placement": {"instances": instances}}, "once": True}
    with ThreadPoolExecutor(3) as pool:
        answers = list(pool.map(lambda _: api.post("/v1/deployments", json=adoption).json(), range(3)))
    assert sorted(each.get("code", "") for each in answers) == ["", *["already_deployed"] * 2]


def test_conditions_that_cannot_apply_are_refused_by_name(shared_api):
    api, body = shared_api, two_sites()
    assert "'once'" in api.faults("/v1/deployments", {"plan": body, "once": True})[""]
    assert "/keep_unavailable" in api.faults("/v1/jobs", body | {"keep_unavailable": True})
    for name, value in ("job_id", "job_gone"), ("uses_unavailable", True):
        assert api.refused("GET", "/v1/deployments", params={name: value})["errors"][0]["parameter"] == name


def test_those_that_use_what_is_down_are_listed_until_they_are_replanned(api):
    body = on_stored(api, two_sites())
    path, down = (
        f"/v1/topologies/{body['topology_id']}",
        {"topology_id": body["topology_id"], "uses_unavailable": True},
    )
    hosted = deploy(api, choose(api, body))["id"]
    local = deploy(api, choose(api, body | {"requests": [request("r", (), source="b")]}))["id"]
    assert deployed_ids(api, **down) == []
    api.call("PATCH", path, {"mark_down": {"servers": ["sa"]}})
    assert deployed_ids(api, **down) == [hosted]
    hosted = deploy(api, choose(api, {"replaces": hosted}))["id"]
    assert deployed_ids(api, **down) == []
    api.call("PATCH", path, {"mark_down": {"nodes": ["b"]}})
    assert deployed_ids(api, **down) == [hosted, local]
    deploy(api, choose(api, {"replaces": local}))
    assert deployed_ids(api, **down) == [hosted]


def test_a_replan_can_keep_what_its_deployment_took_as_down_until_that_is_marked_up(working):
    api = working
    body = on_stored(api, two_sites()) | {"unavailable": {"servers": ["sa"]}}
    solver = {"objectives": ["license_cost"], "weights": {"license_cost": 1}, "max_evaluations": 20}
    latest = api.call("POST", "/v1/deployments", {"plan": body | {"solver": solver}}, 201)

    def replan(**fields):
        plan = {"replaces": latest["id"], "keep_unavailable": True, "solver": solver} | fields
        return api.call("POST", "/v1/deployments", {"plan": plan}, 201)

    latest = replan(keep_existing=True, added_requests=[request("more", ())])
    latest = replan()
    assert hosts(latest) == ["sb"]
    api.call("PATCH", f"/v1/topologies/{body['topology_id']}", {"mark_up": {"servers": ["sa"]}})
    assert hosts(replan()) == ["sa"]
