"""No tenant reaches or learns of another's things, in any operation of the spec."""

import json
import re

import pytest

from app.api.common.routing import resource_router
from app.services import workload
from app.services.tenants.ownership import NOUNS, WITHOUT_OWNER
from tests.api.conftest import template_app
from tests.api.deployments.lines import QUICK, deploy, flow, link, replan, server
from tests.api.tenants.teams import VNFS, Team, chain

SPEC = template_app().openapi()
OPERATIONS = [
    (method.upper(), path, each) for path, own in SPEC["paths"].items() for method, each in own.items()
]
LOOKS_LIKE_AN_ID = re.compile(r".*_ids?|replaces|pool|after|tenant")
NO_STORED_THING = {"router_id", "file_id"}
ADOPTION = {"placement": {"instances": []}}
# What each body needs besides the id that is tried, in order to be parsed.
BODIES = {
    "/v1/evaluations": {"placement": {}},
    "/v1/datacenter-jobs": "fat-tree",
    "/v1/deployments adopt": ADOPTION,
}


def bank_owning_everything(admin):
    """Returns the bank, and the id of one of its things by the kind of thing."""
    bank = admin.tenant("bank")
    own, shared = bank.network_for(), admin.network_for("bank", "shop")
    held = deploy(bank, shared, chain("swift"), vnfs=VNFS)
    hook = {"url": "http://127.0.0.1:1/", "types": ["key.revoked"]}
    return bank, {
        "tenant": "bank",
        "topology": own,
        "deployment": held["id"],
        "job": held["job_id"],
        "selection": held["selection_id"],
        "catalog": bank.call("POST", "/v1/catalogs", {"vnfs": VNFS}, 201)["id"],
        "request set": bank.call("POST", "/v1/request-sets", {"requests": [chain("swift")]}, 201)["id"],
        "rebalancing": bank.call(
            "POST", f"/v1/topologies/{own}/rebalancings", {"weights": {"servers": 1}}, 202
        )["id"],
        "webhook": bank.call("POST", "/v1/webhooks", hook, 201)["id"],
        "event": bank.ids("/v1/events")[0],
    }


def id_fields(schema, at=(), seen=()):
    """Yields the place and the schema of every field of a body that looks like an id, at any depth."""
    if (name := schema.get("$ref", "").rpartition("/")[2]) and name not in seen:
        yield from id_fields(SPEC["components"]["schemas"][name], at, (*seen, name))
    for each in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())):
        yield from id_fields(each, at, seen)
    for inner in schema.get("items"), schema.get("additionalProperties"):
        yield from id_fields(inner, (*at, "*"), seen) if isinstance(inner, dict) else ()
    for name, each in schema.get("properties", {}).items():
        if LOOKS_LIKE_AN_ID.fullmatch(name) and name not in NO_STORED_THING:
            yield (*at, name), each
        yield from id_fields(each, (*at, name), seen)


def calls_naming(things, shop, own_job):
    """Yields a call for each place in the spec where an id can be given, with one of the `things` there."""
    for method, path, operation in OPERATIONS:
        parameters = operation.get("parameters", [])
        in_path = [each["name"] for each in parameters if each["in"] == "path"]
        if owned := set(in_path) - WITHOUT_OWNER:
            yield (
                method,
                path.format(**dict.fromkeys(in_path, "x") | {n: things[NOUNS[n]] for n in owned}),
                {},
            )
        for name in (each["name"] for each in parameters if each["in"] == "query"):
            if LOOKS_LIKE_AN_ID.fullmatch(name):
                own = path.format(job_id=own_job["id"], topology_id=own_job["topology_id"])
                yield method, own, {"params": {name: things[NOUNS[name]]}}
        schema = (
            operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("schema", {})
        )
        for (*outer, name), field in id_fields(schema):
            assert "*" not in outer, f"{path}: ids inside lists are not checked"
            given = things[NOUNS[name]]
            body = {name: [given, own_job["id"]] if field.get("type") == "array" else given}
            base = BODIES.get(" ".join([path, *outer])) or BODIES.get(path, {})
            if isinstance(base, str):
                body = shop.read(f"/v1/examples/{base}") | {outer[0]: {"type": "topology"} | body}
            else:
                body = {outer[0]: base | body} if outer else base | body
            yield method, path, {"json": body}


@pytest.mark.parametrize("is_in_a_child", [False, True])
def test_another_tenants_id_is_answered_like_one_that_does_not_exist(admin, monkeypatch, is_in_a_child):
    shop = admin.tenant("shop")
    bank, things = bank_owning_everything(admin)
    own_job = shop.call(
        "POST", "/v1/jobs", {"topology_id": shop.network_for(), "requests": [flow("r")], "solver": QUICK}, 202
    )
    before = [
        bank.ids(f"/v1/{each}") for each in ("deployments", "topologies", "catalogs", "webhooks", "jobs")
    ]
    if is_in_a_child:
        monkeypatch.setattr(workload, "LARGE_BYTES", 0)
    unknown = {noun: name[:-2] + "zz" for noun, name in things.items()}
    calls = list(zip(calls_naming(things, shop, own_job), calls_naming(unknown, shop, own_job), strict=True))
    for foreign, missing in calls:
        answer, other = (shop.request(method, url, **options) for method, url, options in (foreign, missing))
        assert (answer.status_code, other.status_code) == (404, 404), (foreign, answer.text)
        assert answer.json()["detail"][:-3] == other.json()["detail"][:-3]
    assert len(calls) > 70
    assert [
        bank.ids(f"/v1/{each}") for each in ("deployments", "topologies", "catalogs", "webhooks", "jobs")
    ] == before


def test_no_list_or_report_shows_another_tenants_things(admin):
    shop = admin.tenant("shop")
    bank, things = bank_owning_everything(admin)
    [shared] = shop.ids("/v1/topologies")
    held = deploy(shop, shared, chain("till"), vnfs=VNFS)
    own = {"topology_id": shared, "tenant_id": "shop", "deployment_id": held["id"], "job_id": held["job_id"]}
    read = 0
    for path in (path for method, path, _ in OPERATIONS if method == "GET" and path.startswith("/v1/")):
        if set(re.findall(r"\{(\w+)}", path)) <= own.keys():
            text = shop.request("GET", path.format(**own)).text
            assert not [each for each in (*things.values(), "swift") if each in text], path
            read += 1
    assert read > 20
    assert (
        admin.ids("/v1/deployments", tenant="bank") == bank.ids("/v1/deployments") == [things["deployment"]]
    )
    assert Team(admin.client, "auditor").ids("/v1/deployments") == [held["id"], things["deployment"]]
    cursor = admin.read("/v1/deployments", limit=1)["next_cursor"]
    bank.refused("GET", "/v1/deployments", params={"cursor": cursor}, status=404, code="not_found")


def test_a_route_with_an_id_of_an_unknown_kind_cannot_be_declared():
    with pytest.raises(TypeError, match="who owns \\['report_id'\\]"):
        resource_router("reports").get("/reports/{report_id}")(lambda report_id: None)


def test_what_belongs_to_no_tenant_is_the_administrators(admin):
    held, bank = deploy(admin, admin.network_for(), flow("r")), admin.tenant("bank")
    assert (held["tenant"], bank.ids("/v1/deployments"), bank.ids("/v1/topologies")) == (None, [], [])
    bank.refused("GET", f"/v1/deployments/{held['id']}", status=404, code="not_found")


def test_a_shared_topology_can_be_used_but_not_changed(admin):
    bank, _ = admin.tenant("bank"), admin.tenant("shop")
    path = f"/v1/topologies/{(topology_id := admin.network_for('shop', 'bank'))}"
    assert (admin.read(path)["shared_with"], bank.read(path)["shared_with"]) == (["bank", "shop"], ["bank"])
    for method, tail in ("PATCH", ""), ("DELETE", ""), ("POST", "/rebalancings"):
        bank.refused(method, path + tail, {}, status=403, code="forbidden")
    bank.refused(
        "PATCH", f"/v1/topologies/{bank.network_for()}", {"shared_with": []}, status=403, code="forbidden"
    )
    assert admin.refused("PATCH", path, {"shared_with": ["bnak"]})["errors"][0]["pointer"] == "/shared_with/0"
    held = deploy(bank, topology_id, flow("r"))
    refusal = admin.refused("PATCH", path, {"shared_with": ["shop"]}, status=409, code="in_use")
    assert refusal["deployments"] == [held["id"]]
    bank.call("DELETE", f"/v1/deployments/{held['id']}", status=204)
    admin.call("PATCH", path, {"shared_with": ["shop"]})
    bank.refused("GET", path, status=404, code="not_found")
    choice = {"selection_id": held["selection_id"]}
    bank.refused("POST", "/v1/deployments", choice, status=409, code="no_stored_topology")


def test_the_owner_of_a_topology_learns_nothing_of_its_guests(admin):
    bank, shop = admin.tenant("bank"), admin.tenant("shop")
    path = f"/v1/topologies/{(topology_id := shop.network_for())}"
    admin.call("PATCH", path, {"shared_with": ["bank"]})
    held = deploy(bank, topology_id, chain("swift"), vnfs=VNFS)
    answers = [
        shop.refused(
            "PATCH",
            path,
            {"servers": [server(name, "c", 1) for name in ("sa", "sb")]},
            status=409,
            code="in_use",
        ),
        shop.refused("DELETE", path, status=409, code="in_use"),
        shop.refused(
            "POST", f"{path}/rebalancings", {"weights": {"servers": 1}}, status=403, code="forbidden"
        ),
        shop.call("PATCH", path, {"mark_down": {"links": ["ab"]}}),
        shop.read("/v1/events"),
    ]
    assert not re.search(f"{held['id']}|swift|bank", json.dumps(answers))
    assert bank.events()[-1] == ("deployment.affected", held["id"])


def test_placement_groups_are_a_tenants_own_also_in_a_rebalancing(admin):
    teams = [admin.tenant(name) for name in ("bank", "shop")]
    topology_id = admin.network_for("bank", "shop")
    path, member = f"/v1/topologies/{topology_id}", {"vnf": "fw", "groups": ["pair"]}
    for team, policy in zip(teams, ("apart", "together"), strict=True):
        groups = [{"id": "pair", "policy": policy, "by": "server"}]
        for _ in range(2):
            deploy(team, topology_id, flow("r", chain=[member]), vnfs=VNFS, placement_groups=groups)
    assert [len({*team.read(f"{path}/usage")["groups"][0]["servers"]}) for team in teams] == [2, 1]
    assert admin.read(f"{path}/usage", tenant="shop")["groups"] == teams[1].read(f"{path}/usage")["groups"]
    assert (
        admin.call("PATCH", path, {"nodes": [{"id": "a", "labels": {"zone": "us"}}]})["affected_deployments"]
        == []
    )
    created = admin.call(
        "POST", f"{path}/rebalancings", {"weights": {"servers": 1}, "time_limit_s": 0.2}, 202
    )
    assert admin.read(f"/v1/rebalancings/{created['id']}", wait=60)["after"]["servers"] == 2


def test_a_step_keeps_another_tenants_headroom_without_naming_its_deployment(admin):
    bank, shop = admin.tenant("bank"), admin.tenant("shop")
    topology_id = bank.network_for()
    patch = {"links": [link("ab", capacity_mbps=100)], "shared_with": ["shop"]}
    admin.call("PATCH", f"/v1/topologies/{topology_id}", patch)

    def adopt(team, mbps, over, **more):
        placement = {"routes": [{"request": "r", "instances": [], "segments": [[over]]}]}
        body = {"topology_id": topology_id, "requests": [flow("r", mbps)], "placement": placement} | more
        return team.call("POST", "/v1/deployments", {"adopt": body}, 201)

    adopt(bank, 40, "slow")
    options = {"weights": {"latency": 1}, "time_limit_s": 0.2}
    created = bank.call("POST", f"/v1/topologies/{topology_id}/rebalancings", options, 202)
    path = f"/v1/rebalancings/{created['id']}"
    assert bank.read(path, wait=60)["status"] == "ready"
    later = adopt(shop, 20, "ab", rules={"max_link_utilization": 0.5})
    stale = bank.call("POST", f"{path}/advance")
    assert "another tenant's deployment" in stale["error"]["detail"]
    assert later["id"] not in str(stale)


def test_a_lineage_keeps_its_tenant_and_its_name_whoever_changes_it(admin):
    bank = admin.tenant("bank")
    plan = {"topology_id": admin.network_for("bank"), "requests": [flow("r")], "solver": QUICK}
    first = bank.call("POST", "/v1/deployments", {"plan": plan, "name": "payments"}, 201)
    second = replan(admin, first, added_requests=[flow("q")])
    assert (second["tenant"], second["name"], bank.read(f"/v1/jobs/{second['job_id']}")["tenant"]) == (
        "bank",
        "payments",
        "bank",
    )
    assert replan(bank, first, added_requests=[flow("p")])["replaces"] == second["id"]


def test_an_idempotency_key_is_a_tenants_own_and_outlives_the_inputs(admin):
    bank, shop, key = admin.tenant("bank"), admin.tenant("shop"), {"Idempotency-Key": "same"}
    bodies = [
        {"topology_id": each.network_for(), "requests": [flow("r")], "solver": QUICK} for each in (bank, shop)
    ]
    jobs = [
        each.call("POST", "/v1/jobs", body, 202, headers=key)
        for each, body in zip((bank, shop), bodies, strict=True)
    ]
    assert [job["tenant"] for job in jobs] == ["bank", "shop"]
    bank.call("DELETE", f"/v1/topologies/{bodies[0]['topology_id']}", status=204)
    assert bank.call("POST", "/v1/jobs", bodies[0], 202, headers=key)["id"] == jobs[0]["id"]


def test_an_administrator_cannot_replan_a_tenant_onto_what_it_may_not_read(admin):
    bank, shop = admin.tenant("bank"), admin.tenant("shop")
    running = deploy(bank, bank.network_for(), flow("r"))
    refusal = replan(admin, running, 422, topology_id=shop.network_for())
    assert [each["pointer"] for each in refusal["errors"]] == ["/plan/topology_id"]
    assert bank.ids("/v1/jobs") == [running["job_id"]]


def test_a_used_key_does_not_tell_whether_an_id_exists(admin):
    bank, shop = admin.tenant("bank"), admin.tenant("shop")
    key = {"Idempotency-Key": "once"}
    replan(bank, deploy(bank, bank.network_for(), flow("r")), headers=key)
    for other in deploy(shop, shop.network_for(), flow("r")), {"id": "dep_none"}:
        assert replan(bank, other, 404, headers=key)["code"] == "not_found"


def test_the_owner_of_a_shared_topology_neither_appears_in_events_nor_prunes_jobs(admin, monkeypatch):
    monkeypatch.setattr("app.store.retention.KEPT_CALL_JOBS", 1)
    bank, shop = admin.tenant("bank"), admin.tenant("shop")
    topology = "/v1/topologies/" + (topology_id := shop.network_for())
    admin.call("PATCH", topology, {"shared_with": ["bank"]})
    first = deploy(bank, topology_id, flow("r"))
    shop.call("PATCH", topology, {"mark_down": {"links": ["ab"]}})
    assert [
        each["actor"] for each in bank.read("/v1/events")["items"] if each["type"] == "deployment.affected"
    ] == ["another tenant"]
    bank.call("DELETE", f"/v1/deployments/{first['id']}", status=204)
    running = deploy(shop, topology_id, flow("r"))
    for _ in range(3):
        running = replan(shop, running)
    assert bank.ids("/v1/jobs") == [first["job_id"]]


def test_no_match_may_take_another_tenants_packets(admin):
    bank, shop = admin.tenant("bank"), admin.tenant("shop")
    topology_id = admin.network_for("bank", "shop")
    for team, prefix, status in (
        (bank, "10.2.0.0/16", 200),
        (bank, "10.2.0.0/18", 200),
        (shop, "10.2.0.0/17", 422),
    ):
        running = deploy(team, topology_id, flow("r", match={"source": prefix}))
        answer = team.call("GET", f"/v1/deployments/{running['id']}/export?format=openflow", status=status)
    assert answer["errors"][0]["detail"].endswith("also match a request of another tenant")
