"""A PATCH lists the deployments that it harms, and no others."""

import random

import pytest
from sqlalchemy import delete

from app.services.deployments.lifecycle import release_deployment
from app.services.topologies.affected import DEPENDENT_FIELDS
from app.store import allocations, deployments, documents, jobs, tables
from app.store.allocations import reserved_on
from solvers.chains import Placement, Problem, evaluate
from solvers.chains.model.running import Previous
from tests.api.deploying import choose, deploy, on_stored, request
from tests.api.deployments import calling
from tests.api.deployments.calling import patch
from tests.chains.resilience.protecting import mixed_problem

PARTS = {
    "a": ("nodes", {"labels": {"zone": "west"}, "deploy_cost": 1}),
    "m": ("nodes", {"labels": {"zone": "west"}}),
    "b": ("nodes", {}),
    "c": ("nodes", {}),
    "sa": ("servers", {"node": "a", "resources": {"cpu": 10}}),
    "sa2": ("servers", {"node": "a", "resources": {"cpu": 10}}),
    "am": ("links", {"source": "a", "target": "m", "delay_ms": 1, "capacity_mbps": 100}),
    "mb": ("links", {"source": "m", "target": "b", "delay_ms": 1}),
    "ab": ("links", {"source": "a", "target": "b", "delay_ms": 9}),
}
SERVICE = {
    "id": "core",
    "functions": [{"id": "f", "vnf": "fw", "where": {"zone": "west"}}],
    "links": [{"id": "out", "ends": ["f", {"node": "b"}], "max_delay_ms": 3}],
}


class Network:
    """Traffic from a to b takes the links am and mb, and its backup takes ab."""

    def __init__(self, api):
        self.api = api
        topology = {"nodes": [], "servers": [], "links": []}
        for name, (kind, fields) in PARTS.items():
            topology[kind].append({"id": name} | fields)
        self.plan = on_stored(api, {"topology": topology, "vnfs": [{"id": "fw", "resources": {"cpu": 4}}]})

    def deploy(self, asked=(), server="sa", **plan):
        requests = [request("r", [{"vnf": "fw", "server": server}]) | dict(asked)]
        choice = choose(self.api, self.plan | {"requests": requests} | plan, objectives=["latency"])
        assert not choice["solution"]["placement"]["rejected"]
        return deploy(self.api, choice)["id"]

    def change(self, name, /, **fields):
        kind, before = PARTS[name]
        return self.patch(**{kind: [{"id": name} | before | fields]})

    def patch(self, **edits):
        return patch(self.api, self.plan, **edits)["affected_deployments"]


@pytest.fixture
def network(start_api):
    return Network(start_api())


def limit(name, most):
    return {"limits": {name: {"max": most}}}


@pytest.mark.parametrize(
    ("plan", "part", "harmless", "harmful"),
    [
        (limit("max_latency", 3), "am", {"delay_ms": 2}, {"delay_ms": 3}),
        (limit("link_cost", 10), "mb", {"cost_per_mbps": 1}, {"cost_per_mbps": 2}),
        (limit("total_cost", 5), "sa", {"license_cost": 4}, {"resource_prices": {"cpu": 2}}),
        (limit("total_cost", 5), "a", {"deploy_cost": 5}, {"deploy_cost": 6}),
        (limit("energy_cost", 5), "m", {"energy_price": 5}, {"energy_price": 6}),
        (limit("max_link_utilization", 0.2), "am", {"capacity_mbps": 50}, {"capacity_mbps": 40}),
        ({"rules": {"max_link_utilization": 0.2}}, "am", {"capacity_mbps": 50}, {"capacity_mbps": 40}),
        (
            {"rules": {"max_server_utilization": 0.5}},
            "sa",
            {"resources": {"cpu": 8}},
            {"resources": {"cpu": 7}},
        ),
        ({"asked": {"max_jitter_ms": 0}}, "am", {"delay_ms": 2}, {"jitter_ms": 1}),
        ({"asked": {"route_where": {"zone": "west"}}}, "m", {"name": "Middle"}, {"labels": {}}),
        ({"asked": {"affinity": "zone"}}, "a", {"labels": {"zone": "east"}}, {"labels": {}}),
        ({"network_services": [SERVICE]}, "a", {"deploy_cost": 9}, {"labels": {"zone": "east"}}),
        ({"network_services": [SERVICE]}, "mb", {"delay_ms": 2}, {"delay_ms": 3}),
        (
            limit("energy_cost", 1) | {"asked": {"source": "c", "target": "c", "chain": []}},
            "c",
            {"energy_price": 1},
            {"energy_price": 2},
        ),
    ],
)
def test_a_change_lists_a_deployment_once_it_breaks_something(network, plan, part, harmless, harmful):
    held = network.deploy(**plan)
    assert network.change(part, **harmless) == []
    assert network.change(part, **harmful) == [held]


def test_a_risk_group_that_joins_a_route_and_its_backup(network):
    held = network.deploy({"protection": "link", "chain": []})
    assert network.change("ab", risk_groups=["duct", "bridge"]) == []
    assert network.change("am", risk_groups=["duct"]) == [held]
    assert network.change("mb", risk_groups=["bridge"]) == [held]
    assert network.change("am", risk_groups=[]) == []


def test_what_is_broken_already_is_listed_only_if_it_gets_worse(network):
    held = network.deploy({"max_delay_ms": 3, "max_jitter_ms": 1}, **limit("link_cost", 10))
    assert network.change("am", delay_ms=5) == [held]
    assert network.change("mb", cost_per_mbps=1) == []
    assert network.change("am", delay_ms=4) == []
    assert network.change("am", delay_ms=6) == [held]
    assert network.change("am", delay_ms=4, jitter_ms=2) == [held]


def test_headroom_counts_what_the_others_hold(network):
    careful = network.deploy(rules={"max_link_utilization": 0.5})
    network.deploy({"bandwidth_mbps": 30})
    assert network.change("am", capacity_mbps=80) == []
    assert network.change("am", capacity_mbps=70) == [careful]
    assert network.change("am", capacity_mbps=75) == []


@pytest.mark.parametrize("part", ["am", "a"])
def test_a_fixed_cost_counts_once_no_other_deployment_shares_it(network, part):
    held = network.deploy(**limit("installation_cost", 5))
    other = network.deploy(server="sa2")
    assert network.change(part, deploy_cost=50) == []
    network.api.call("DELETE", f"/v1/deployments/{other}", status=204)
    assert network.change("mb", length_km=1) == []
    assert network.change(part, deploy_cost=51) == [held]


def test_past_migrations_do_not_count(network):
    first = network.deploy({"chain": ["fw"]}, unavailable={"servers": ["sa2"]})
    goals = {"custom_objectives": {"effort": {"migrations": 5, "latency": 1}}}
    goals["limits"] = {"migrations": {"max": 1}, "effort": {"max": 7}}
    move = {"replaces": first, "unavailable": {"servers": ["sa"]}} | goals
    second = deploy(network.api, choose(network.api, move, objectives=["latency"]))
    assert second["changes"]["start"][0]["server"] == "sa2"
    assert network.change("am", delay_ms=6) == []
    assert network.change("am", delay_ms=7) == [second["id"]]


def test_a_held_change_shares_no_cost_with_its_predecessor(working):
    network = Network(working)
    plan = (
        network.plan
        | {"requests": [request("r", [], target="m", max_hops=1)]}
        | limit("installation_cost", 5)
    )
    active = calling.deploy(working, plan)
    pending = calling.deploy(
        working, calling.adding(active, "s", chain=[], target="m", max_hops=1), hold=True
    )
    assert network.change("am", deploy_cost=6) == [active["id"], pending["id"]]


def test_a_small_change_keeps_the_requirements_of_all_requests(working):
    network = Network(working)
    requests = [request("r", [], max_delay_ms=3), request("local", [], source="c", target="c")]
    held = calling.deploy(working, network.plan | {"requests": requests})
    held = calling.deploy(working, calling.adding(held, "s", chain=[]))
    assert network.change("am", delay_ms=5) == [held["id"]]
    assert network.patch(unavailable={"nodes": ["c"]}) == [held["id"]]
    assert patch(working, network.plan, 409, remove={"nodes": ["c"]})["deployments"] == [held["id"]]


def test_a_group_that_works_again_is_not_down(network):
    network.change("ab", risk_groups=["duct", "own"])
    network.patch(unavailable={"risk_groups": ["duct"]})
    held = network.deploy(unavailable={"risk_groups": ["own"]})
    choice = choose(network.api, network.plan | {"requests": [request("r")]}, objectives=["latency"])
    network.patch(unavailable={})
    assert network.change("am", risk_groups=["duct"]) == []
    deploy(network.api, choice)
    assert network.change("am", risk_groups=["own"]) == [held]


def test_no_job_s_copy_of_the_topology_is_read_unless_there_is_nothing_else(api):
    network = Network(api)
    held = network.deploy({"max_delay_ms": 3})
    with api.engine.begin() as connection:
        connection.execute(delete(tables.job_requirements))  # as for a job from before an upgrade
    assert network.change("am", delay_ms=5) == [held]
    api.call("DELETE", f"/v1/deployments/{held}", status=204)
    held = network.deploy({"max_delay_ms": 7})
    with api.engine.begin() as connection:
        connection.execute(delete(tables.job_problems))
    assert network.change("am", delay_ms=8) == [held]
    assert network.patch(remove={"nodes": ["c"], "servers": ["sa2"]}) == []
    assert api.read(f"/v1/topologies/{network.plan['topology_id']}/failures")["total"] == 6


def before_the_lock(monkeypatch, action):
    lock = documents.lock_topology

    def late(*arguments):
        monkeypatch.undo()
        action()
        return lock(*arguments)

    monkeypatch.setattr(documents, "lock_topology", late)


@pytest.mark.parametrize("edits", [{"remove": {"nodes": ["c"]}}, {"remove": {"servers": ["sa"]}}])
def test_a_deployment_that_comes_just_before_the_lock_is_in_the_way(api, monkeypatch, edits):
    network = Network(api)
    requests = [request("r", [{"vnf": "fw", "server": "sa"}]), request("local", [], source="c", target="c")]
    before_the_lock(monkeypatch, lambda: network.deploy(requests=requests))
    assert patch(api, network.plan, 409, **edits)["code"] == "in_use"


@pytest.mark.parametrize("query", ["held_on", "ids_on"])
def test_a_release_during_the_check_hides_no_other_deployment(api, monkeypatch, query):
    network = Network(api)
    released = network.deploy(requests=[request("r", [{"vnf": "fw", "server": "sa"}])])
    network.deploy(requests=[request("local", [], source="c", target="c")])
    module = allocations if query == "held_on" else deployments
    read = getattr(module, query)

    def then_release(*arguments):
        monkeypatch.undo()
        found = read(*arguments)
        release_deployment(api.app.state.context, released)
        return found

    monkeypatch.setattr(module, query, then_release)
    assert patch(api, network.plan, 409, remove={"nodes": ["c"], "servers": ["sa"]})["code"] == "in_use"


def test_a_patch_that_comes_just_before_the_lock_is_kept(api, monkeypatch):
    network = Network(api)
    before_the_lock(monkeypatch, lambda: network.patch(nodes=[{"id": "first"}]))
    after = patch(api, network.plan, nodes=[{"id": "second"}])
    assert (after["revision"], [node["id"] for node in after["nodes"][-2:]]) == (3, ["first", "second"])
    before_the_lock(monkeypatch, lambda: network.patch(unavailable={}))
    patch(api, network.plan, 412, headers={"If-Match": '"3"'}, unavailable={})


def _edited(part, draw):
    field = draw.choice(
        [name for name in DEPENDENT_FIELDS if name in part and name not in ("name", "file_id")]
    )
    value = part[field]
    if field in ("labels", "risk_groups"):
        return part | {field: {} if field == "labels" else ["duct"]}
    if field == "taints":
        return part | {field: ["bank"]}
    if field == "numa":
        return part | {field: [{name: amount / 2 for name, amount in part["resources"].items()}] * 2}
    if field in ("latitude", "longitude", "idle_w") or value is None:
        return part
    factor = 0.8 if field in ("capacity_mbps", "resources") else 3
    if isinstance(value, dict):
        return part | {field: {name: factor * each for name, each in value.items()}}
    return part | {field: factor * value + (factor > 1)}


def _violations(api, held):
    """By the evaluator, on the whole topology and beside all that the other deployments hold."""
    with api.engine.connect() as connection:
        planned = jobs.load_problem(connection, held["job_id"])
        others = reserved_on(connection, held["topology_id"], tenant=None, but=held["id"])
    stored = api.read(f"/v1/topologies/{held['topology_id']}")
    placement = Placement(**held["placement"])
    now = {"topology": {name: stored[name] for name in ("nodes", "servers", "links")}, "reserved": others}
    problem = Problem(**planned | now | {"previous": Previous(placement=placement)})
    return evaluate(problem, placement).violations


@pytest.mark.parametrize("seed", range(16))
def test_the_list_agrees_with_the_evaluator_on_the_whole_network(start_api, seed):
    api = start_api()
    draw = random.Random(seed)
    problem = mixed_problem(seed).model_dump(exclude={"previous", "reserved", "keep_existing"})
    plan = on_stored(api, problem | {"limits": {}, "custom_objectives": {}})
    held = []
    for requests in plan["requests"][::2], plan["requests"][1::2]:
        body = plan | {"requests": requests or plan["requests"]}
        values = choose(api, body)["solution"]["objectives"]
        name = draw.choice(["total_cost", "latency", "max_link_utilization", "power"])
        held.append(deploy(api, choose(api, body | limit(name, 1.2 * values[name] + 0.01))))
    for _ in range(12):
        kind = draw.choice([name for name in ("nodes", "servers", "links") if problem["topology"][name]])
        part = draw.choice(problem["topology"][kind])
        answer = api.patch(f"/v1/topologies/{plan['topology_id']}", json={kind: [_edited(part, draw)]})
        if answer.status_code == 409:
            continue
        broken = [each["id"] for each in held if _violations(api, each)]
        assert answer.json()["affected_deployments"] == broken
        assert patch(api, plan, **{kind: [part]})["affected_deployments"] == []
