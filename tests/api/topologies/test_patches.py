import json

import pytest

from app.formats.topology import TopologyOptions, read_topology
from tests.api.deploying import choose, conflict, deploy, hosts, request
from tests.api.deployments.calling import cpu, patch, sites

LINK = {"id": "ab", "source": "a", "target": "b", "delay_ms": 5}
SERVER = {"id": "sa", "node": "a", "resources": {"cpu": 4}, "license_cost": 1}


def test_parts_are_added_replaced_and_removed_under_one_id(api):
    plan = sites(api)
    path = f"/v1/topologies/{plan['topology_id']}"
    assert api.get(path).headers["etag"] == '"1"'
    added = {"nodes": [{"id": "c"}], "links": [LINK | {"id": "ac", "target": "c"}]}
    patch(api, plan, **added, unavailable={"servers": ["sb"], "links": ["ac"]}, headers={"If-Match": 'W/"1"'})
    changed = patch(api, plan, servers=[SERVER | {"node": "c"}], remove={"nodes": ["b"]})
    assert changed == api.read(path) | {"affected_deployments": []}
    assert [[each["id"] for each in changed[part]] for part in ("servers", "links")] == [["sa"], ["ac"]]
    assert (changed["unavailable"]["servers"], changed["unavailable"]["links"]) == ([], ["ac"])
    assert patch(api, plan, 412, headers={"If-Match": '"2"'}, unavailable={})["code"] == "revision_conflict"
    [listed] = api.read("/v1/topologies")["items"]
    assert (listed["revision"], listed["server_count"]) == (3, 1)
    read = read_topology(json.dumps(changed).encode(), TopologyOptions())
    assert (len(read.topology.nodes), [note.code for note in read.warnings]) == (2, ["unavailable_left_out"])


@pytest.mark.parametrize(
    "edits",
    [
        {"remove": {"servers": ["sa"]}},
        {"remove": {"links": ["ab"]}},
        {"remove": {"nodes": ["b"]}},
        {"remove": {"nodes": ["c"]}},
        {"servers": [SERVER | {"node": "b"}]},
        {"servers": [SERVER | {"resources": {"cpu": 3}}]},
        {"servers": [SERVER | {"resources": {"ram": 4}}]},
        {"servers": [SERVER | {"vnfs": []}]},
        {"links": [LINK | {"capacity_mbps": 9}]},
        {"links": [LINK | {"duplex": "shared"}]},
        {"links": [LINK | {"target": "c"}]},
    ],
)
def test_what_a_deployment_holds_or_names_stays(start_api, edits):
    api = start_api()
    plan = sites(api)
    patch(api, plan, nodes=[{"id": "c"}])
    plan["requests"].append(request("local", chain=[], source="c", target="c"))
    held = deploy(api, choose(api, plan))
    refusal = patch(api, plan, 409, **edits)
    assert (refusal["code"], refusal["deployments"]) == ("in_use", [held["id"]])
    assert held["id"] in refusal["detail"]
    assert patch(api, plan, links=[LINK | {"capacity_mbps": 10}], remove={"servers": ["sb"]})["revision"] == 3


def test_bad_edits_are_refused_at_their_place(start_api):
    api = start_api(max_nodes=2)
    plan = sites(api)
    for pointer, edits in {
        "/servers/0/node": {"servers": [SERVER | {"node": "x"}]},
        "/links/0/target": {"links": [LINK], "remove": {"nodes": ["b"]}},
        "/servers/1/id": {"servers": [SERVER, SERVER]},
        "/remove/links/0": {"remove": {"links": ["x"]}},
        "/remove/servers/0": {"servers": [SERVER], "remove": {"servers": ["sa"]}},
        "/remove/nodes": {"remove": {"nodes": ["a", "b"]}},
        "/unavailable/risk_groups/0": {"unavailable": {"risk_groups": ["duct"]}},
        "/nodes": {"nodes": [{"id": "c"}]},
    }.items():
        assert [each["pointer"] for each in patch(api, plan, 422, **edits)["errors"]] == [pointer]
    assert patch(api, {"topology_id": "top_none"}, 404)["code"] == "not_found"


def test_later_jobs_see_what_is_down_and_the_affected_are_named(api):
    plan = sites(api, cpu=8)
    plan["requests"][0]["max_delay_ms"] = 6
    held = deploy(api, choose(api, plan))
    assert patch(api, plan, links=[LINK | {"delay_ms": 7}])["affected_deployments"] == [held["id"]]
    assert patch(api, plan, links=[LINK], unavailable={"servers": ["sb"]})["affected_deployments"] == []
    assert patch(api, plan, unavailable={"servers": ["sa"]})["affected_deployments"] == [held["id"]]
    assert hosts(choose(api, plan)["solution"]) == ["sb"]
    assert hosts(choose(api, plan | {"unavailable": {"servers": ["sb"]}})["solution"]) == []
    move = choose(api, {"replaces": held["id"]})
    job = api.read(f"/v1/jobs/{move['job_id']}")
    assert (job["priority"], job["topology_revision"]) == ("urgent", 4)
    deploy(api, move)
    assert cpu(api, plan) == [0, 4]


@pytest.mark.parametrize(
    "edits",
    [
        {"unavailable": {"servers": ["sa"]}},
        {"remove": {"nodes": ["b"]}},
        {"servers": [SERVER | {"resources": {"cpu": 3}}]},
        {"links": [LINK | {"capacity_mbps": 9}]},
    ],
)
def test_a_selection_from_an_earlier_revision_must_still_be_valid(start_api, edits):
    api = start_api()
    plan = sites(api)
    choice = choose(api, plan)
    patch(api, plan, **edits)
    assert "revision 2" in conflict(api, choice, "stale_plan")["detail"]


def test_a_selection_that_is_still_valid_deploys_and_exports_as_the_topology_now_is(api):
    plan = sites(api)
    choice = choose(api, plan)
    patch(api, plan, links=[LINK | {"delay_ms": 2}], remove={"servers": ["sb"]})
    held = deploy(api, choice)
    assert held["placement"]["routes"][0]["delay_ms"] == 2
    patch(api, plan, servers=[SERVER | {"labels": {"kubernetes.io/hostname": "renamed"}}])
    assert "renamed" in json.dumps(api.read(f"/v1/deployments/{held['id']}/export", format="kubernetes"))
    assert api.read(f"/v1/deployments/{held['id']}/failures", repair=True, repair_s=0.1)["items"]
