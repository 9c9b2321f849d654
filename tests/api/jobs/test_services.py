"""Network services from a job to an export, and through re-plans."""

import pytest

from tests.api.deploying import choose, deploy, hosts, on_stored, request, two_sites, usage

VIMS = {"a": "11111111-1111-4111-8111-111111111111", "b": "aaaaaaaa-2222-4222-8222-222222222222"}


def service(name="core", mbps=10, **fields):
    functions = [{"id": "control", "vnf": "fw"}, {"id": "user", "vnf": "fw"}]
    links = [{"id": "n4", "ends": ["control", "user"], "bandwidth_mbps": mbps}]
    links.append({"id": "n3", "ends": ["user", {"node": "b"}], "max_hops": 0})
    return {"id": name, "functions": functions, "links": links, "anti_affinity": "server"} | fields


@pytest.fixture
def body(api):
    problem = two_sites(cpu=12, capacity_mbps=100)
    problem["topology"]["servers"].append(
        {"id": "spare", "node": "a", "resources": {"cpu": 4}, "license_cost": 9}
    )
    for node in problem["topology"]["nodes"]:
        node["labels"] = {"vim_account_id": VIMS[node["id"]]}
    del problem["requests"]
    return on_stored(api, problem) | {"network_services": [service(descriptor="core-ns")]}


def reserved_mbps(api, body):
    return [channel["reserved_mbps"] for channel in usage(api, body)["channels"]]


def test_a_service_is_reserved_both_ways_and_exported(api, body):
    choice = choose(api, body)
    deployment = deploy(api, choice)
    (placed,) = deployment["placement"]["network_services"]
    assert placed == {
        "id": "core",
        "functions": {"control": "i0", "user": "i1"},
        "links": {"n4": ["ab"], "n3": []},
    }
    assert (hosts(deployment), reserved_mbps(api, body)) == (["sa", "sb"], [10, 10])
    assert deployment["changes"]["switch_services"] == [placed]

    osm = api.read(f"/v1/deployments/{deployment['id']}/export", format="osm")
    (exported,) = osm["services"]
    members = {each["member-vnf-index"]: each["vimAccountId"] for each in exported["body"]["vnf"]}
    assert (exported["descriptor"], members) == ("core-ns", {"control": VIMS["a"], "user": VIMS["b"]})
    assert {each["code"] for each in osm["warnings"]} == {
        "virtual_links",
        "several_vims",
        "descriptor",
        "servers",
    }
    items = api.read(f"/v1/deployments/{deployment['id']}/export", format="kubernetes")["manifest"]["items"]
    assert [item["metadata"]["annotations"]["chainplace/function"] for item in items] == ["control", "user"]

    judged = api.call(
        "POST", "/v1/evaluations", {"replaces": deployment["id"], "placement": deployment["placement"]}
    )
    assert (judged["valid"], judged["objectives"]["migrations"]) == (True, 0)


def test_a_descriptor_that_is_a_uuid_is_the_nsd_id(api, body):
    deployment = deploy(api, choose(api, body | {"network_services": [service(descriptor=VIMS["a"])]}))
    osm = api.read(f"/v1/deployments/{deployment['id']}/export", format="osm")
    assert osm["services"][0]["body"]["nsdId"] == VIMS["a"]
    assert "descriptor" not in {each["code"] for each in osm["warnings"]}


@pytest.mark.parametrize("algorithm", ["lns", "ilp"])
def test_a_failover_moves_only_the_function_that_was_lost(api, body, algorithm):
    first = deploy(api, choose(api, body))
    budget = {"max_evaluations": 20} if algorithm == "lns" else {}
    failure = {"replaces": first["id"], "unavailable": {"servers": ["sa"]}, "keep_existing": True}
    choice = choose(api, failure, algorithm, **budget)
    changes = deploy(api, choice)["changes"]
    assert choice["solution"]["objectives"]["migrations"] == 1
    assert ([each["server"] for each in changes["start"]], [each["id"] for each in changes["stop"]]) == (
        ["spare"],
        ["i0"],
    )
    assert changes["switch_services"][0]["functions"] == {"control": "i2", "user": "i1"}


def test_services_and_requests_are_added_changed_and_removed(api, body):
    first = deploy(api, choose(api, body))
    edits = {"added_requests": [request("r")], "changed_network_services": [service(mbps=20)]}
    second = deploy(
        api, choose(api, {"replaces": first["id"], "added_network_services": [service("more", 5)]} | edits)
    )
    assert reserved_mbps(api, body) == [35, 25]
    assert (len(second["changes"]["start"]), second["changes"]["stop"]) == (3, [])
    third = deploy(api, choose(api, {"replaces": second["id"], "removed_requests": ["core", "r"]}))
    assert (sorted(third["changes"]["withdraw"]), reserved_mbps(api, body)) == (["core", "r"], [5, 5])

    def faults(**edits):
        return api.faults("/v1/jobs", {"replaces": third["id"]} | edits)

    assert (
        "use 'changed_network_services'" in faults(added_requests=[request("more")])["/added_requests/0/id"]
    )
    assert "unknown service" in faults(changed_network_services=[service()])["/changed_network_services/0/id"]
    unknown_vnf = service("new", functions=[{"id": "f", "vnf": "x"}], links=[])
    assert "/added_network_services/0/functions/0/vnf" in faults(added_network_services=[unknown_vnf])


def test_a_request_set_stores_services(api, body):
    stored = api.call("POST", "/v1/request-sets", {"network_services": body.pop("network_services")}, 201)
    assert api.read(f"/v1/request-sets/{stored['id']}")["network_services"][0]["links"][1]["ends"] == [
        "user",
        {"node": "b"},
    ]
    assert api.read("/v1/request-sets")["items"][0]["request_count"] == 1
    assert hosts(deploy(api, choose(api, body | {"request_set_id": stored["id"]}))) == ["sa", "sb"]
    assert "/request_set_id" in api.faults("/v1/jobs", body | {"request_set_id": stored["id"], "vnfs": []})
    assert "/network_services/1/id" in api.faults(
        "/v1/request-sets", {"network_services": [service(), service()]}
    )


def test_what_can_not_take_a_service_refuses_it(api, body):
    assert (
        "can't place network services"
        in api.faults("/v1/jobs", body | {"solver": {"algorithm": "psa"}})["/solver/algorithm"]
    )
    many = service(functions=[{"id": f"f{at}", "vnf": "fw"} for at in range(101)], links=[])
    api.refused("POST", "/v1/jobs", body | {"network_services": [many]}, code="limit_exceeded")
