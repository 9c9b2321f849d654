"""Adopting what runs, and what can then be done with the deployment."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.api.deploying import deployed_ids
from tests.api.deployments.calling import PATH
from tests.api.deployments.lines import flow, link, network, paths, replan, server

VNFS = [{"id": "fw", "resources": {"cpu": 4}, "capacity_mbps": 20}, {"id": "nat", "resources": {"cpu": 1}}]
CHAIN = flow("r", chain=["fw"])


def instance(name, at="sa", vnf="fw"):
    return {"id": name, "vnf": vnf, "server": at}


def route(*instances, request="r", **more):
    return {"request": request, "instances": [*instances]} | more


def adoption(api, *requests, instances=None, routes=(), placed=(), **fields):
    """Two servers of 8 cores, joined by a fast link that takes one request and by a slow one."""
    links = link("fast", capacity_mbps=10), link("slow", delay_ms=5, capacity_mbps=30)
    topology_id = network(api, *links, servers=[server("sa", "a", 8), server("sb", "b", 8)])
    placement = {
        "instances": instances or [instance("edge")],
        "routes": [*routes],
        "network_services": [*placed],
    }
    given = {"topology_id": topology_id, "vnfs": VNFS, "requests": [*requests], "placement": placement}
    return {"adopt": given | fields}


def booked(api, body):
    usage = api.read(f"/v1/topologies/{body['adopt']['topology_id']}/usage")
    return [each["reserved"]["cpu"] for each in usage["servers"]]


def test_instances_of_one_type_on_one_server_stay_apart_and_keep_their_ids(api):
    instances = [instance("left"), instance("right"), instance("idle", "sb", "nat")]
    routes = [route("left", segments=[[], ["slow"]]), route("right", request="q")]
    body = adoption(
        api, CHAIN, flow("q", chain=["fw"]), flow("p", chain=["fw"]), instances=instances, routes=routes
    )
    adopted = api.call("POST", PATH, body, 201)
    assert [each["id"] for each in adopted["placement"]["instances"]] == ["left", "right", "idle"]
    assert (paths(adopted), booked(api, body)) == ({"r": "slow", "q": "fast", "p": "slow"}, [8, 1])
    assert [(each["id"], each["functions"]) for each in adopted["placement"]["network_services"]] == [
        ("idle", {"idle": "idle"})
    ]
    assert not any(adopted["changes"].values())
    assert api.read(f"{PATH}/{adopted['id']}") == adopted


def test_an_adopted_deployment_is_replanned_exported_and_released_like_any_other(working):
    vnfs = [each | {"image": "vnf:1"} for each in VNFS]
    body = adoption(working, CHAIN, instances=[instance("edge"), instance("idle", "sb", "nat")], vnfs=vnfs)
    adopted = working.call("POST", PATH, body, 201)
    assert working.read(f"{PATH}/{adopted['id']}/failures")["items"]
    assert "idle" in working.get(f"{PATH}/{adopted['id']}/export", params={"format": "kubernetes"}).text
    grown = replan(working, adopted, added_requests=[flow("q", chain=["fw"])], removed_requests=["idle"])
    assert ([each["id"] for each in grown["changes"]["stop"]], grown["changes"]["start"]) == (["idle"], [])
    working.call("DELETE", f"{PATH}/{grown['id']}", status=204)
    assert booked(working, body) == [0, 0]


def test_a_service_with_only_its_functions_gets_paths(api):
    functions = [{"id": "in", "vnf": "fw"}, {"id": "out", "vnf": "nat"}]
    service = {
        "id": "s",
        "functions": functions,
        "links": [{"id": "v", "ends": ["in", "out"], "bandwidth_mbps": 15}],
    }
    placed = [{"id": "s", "functions": {"in": "edge", "out": "core"}}]
    instances = [instance("edge"), instance("core", "sb", "nat")]
    adopted = api.call(
        "POST", PATH, adoption(api, instances=instances, placed=placed, network_services=[service]), 201
    )
    assert adopted["placement"]["network_services"][0]["links"] == {"v": ["slow"]}


@pytest.mark.parametrize(
    ("requests", "instances", "code"),
    [
        ([], [instance(f"i{n}") for n in range(3)], "server_capacity"),
        ([flow("r", 25, chain=["fw"])], None, "instance_capacity"),
        ([flow("r", 31)], None, "link_capacity"),
        ([flow("r", max_delay_ms=0.5)], None, "delay_bound"),
        ([flow("r", chain=["nat"])], None, "no_route"),
    ],
)
def test_what_cannot_be_true_reserves_nothing(api, requests, instances, code):
    body = adoption(api, *requests, instances=instances)
    refusal = api.refused("POST", PATH, body, status=409, code="does_not_fit")
    assert [each["code"] for each in refusal["violations"]] == [code]
    assert (booked(api, body), deployed_ids(api), api.read("/v1/jobs")["items"]) == ([0, 0], [], [])


@pytest.mark.parametrize(
    ("fields", "pointer", "cause"),
    [
        ({"instances": [instance("edge", "sx")]}, "/placement/instances/0/server", "unknown server 'sx'"),
        ({"instances": [instance("edge", vnf="ids")]}, "/placement/instances/0/vnf", "'ids'"),
        ({"instances": [instance("edge"), instance("edge")]}, "/placement/instances/1/id", "'edge'"),
        (
            {"instances": [instance("edge"), instance("r", "sb")]},
            "/placement/instances/1/id",
            "a request has that id",
        ),
        ({"routes": [route()]}, "/placement/routes/0/instances", "1"),
        ({"routes": [route("gone")]}, "/placement/routes/0/instances/0", "'gone'"),
        ({"routes": [route("edge", request="x")]}, "/placement/routes/0/request", "'x'"),
        ({"routes": [route("edge", segments=[["fast"], []])]}, "/placement/routes/0/segments/0", "'b'"),
        ({"replaces": "dep_1"}, "/replaces", "replaces no deployment"),
    ],
)
def test_a_placement_that_does_not_belong_to_its_problem_gets_a_pointer(shared_api, fields, pointer, cause):
    assert cause in shared_api.faults(PATH, adoption(shared_api, CHAIN, **fields))["/adopt" + pointer]


def test_a_protected_request_without_its_backup_is_adopted_with_a_warning(api):
    body = adoption(api, flow("r", protection="link"), routes=[route(segments=[["fast"]])])
    adopted = api.call("POST", PATH, body, 201)
    assert (adopted["placement"]["unprotected"], [each["code"] for each in adopted["warnings"]]) == (
        ["r"],
        ["backup_lost"],
    )


def test_the_same_instance_adopted_twice_gets_a_warning(api):
    body = adoption(api)
    first, second = (api.call("POST", PATH, body, 201) for _ in range(2))
    assert (first["warnings"], [each["code"] for each in second["warnings"]]) == ([], ["adopted_twice"])
    assert first["id"] in second["warnings"][0]["detail"]


def test_concurrent_adoptions_book_a_server_once(api):
    body = adoption(api, instances=[instance("left"), instance("right")])

    def statuses(keys):
        with ThreadPoolExecutor(4) as pool:
            answers = pool.map(lambda key: api.post(PATH, json=body, headers={"Idempotency-Key": key}), keys)
        return sorted(each.status_code for each in answers)

    assert statuses("aaaa") == [201] * 4
    [only] = deployed_ids(api)
    api.call("DELETE", f"{PATH}/{only}", status=204)
    assert (statuses("bcde"), booked(api, body)) == ([201, 409, 409, 409], [8, 0])
