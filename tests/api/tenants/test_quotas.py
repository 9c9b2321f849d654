"""A quota bounds what a tenant reserves and queues, but stops nothing that runs."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.store import queue
from app.store.jobs import has_unfinished_failover
from tests.api.conftest import Worker
from tests.api.deployments.calling import PATH
from tests.api.deployments.lines import QUICK, choose_by_job, deploy, flow, paths, replan
from tests.api.tenants.teams import ADMIN, VNFS, Team, chain
from tests.api.walk.oracles import parts_of, ways


def used(team, name="lab"):
    found = team.read(f"/v1/tenants/{name}/usage")["used"]
    return found["resources"].get("cpu", 0), found["mbps"]


def set_quota(admin, **quota):
    assert admin.call("PATCH", "/v1/tenants/lab", {"quota": quota})["quota"] == quota


def reasons(holder):
    return [each["reason"] for each in holder.get("placement", holder)["rejected"]]


@pytest.mark.parametrize("quota", [{"resources": {"cpu": 9}}, {"mbps": 45}])
def test_plans_keep_within_what_is_left_on_all_topologies(admin, quota):
    lab = admin.tenant("lab", **quota)
    first = deploy(lab, lab.network_for(), chain("a"), vnfs=VNFS)
    second = deploy(lab, admin.network_for("lab"), chain("b"), chain("c"), vnfs=VNFS, partial=True)
    assert (reasons(second), used(lab)) == (["quota"], (8, 40))
    refusal = replan(lab, first, 409, added_requests=[chain("d")])
    assert (refusal["code"], reasons(refusal)) == ("does_not_fit", ["quota"])
    lab.call("DELETE", f"{PATH}/{second['id']}", status=204)
    assert (len(paths(replan(lab, first, added_requests=[chain("d")]))), used(lab)) == (2, (8, 40))


def test_reserving_checks_again_against_concurrent_callers(admin):
    lab = admin.tenant("lab")
    choices = [deploy(lab, lab.network_for(), chain("r"), vnfs=VNFS)["selection_id"] for _ in range(3)]
    set_quota(admin, resources={"cpu": 24})
    with ThreadPoolExecutor(9) as pool:
        answers = list(pool.map(lambda each: lab.post(PATH, json={"selection_id": each}).json(), choices * 3))
    assert (sorted(each.get("code", "") for each in answers), used(lab)) == (
        [""] * 3 + ["quota_exceeded"] * 6,
        (24, 120),
    )


def test_a_pending_change_and_an_adoption_count(admin):
    lab = admin.tenant("lab", resources={"cpu": 8})
    topology_id = lab.network_for()
    running = deploy(lab, topology_id, chain("r"), vnfs=VNFS)
    upgrade = {"vnfs": [VNFS[0] | {"image": "fw:2"}], "hold": True}
    pending = replan(lab, running, **upgrade)
    assert used(lab) == (8, 20)
    adoption = {
        "topology_id": topology_id,
        "vnfs": VNFS,
        "placement": {"instances": [{"id": "x", "vnf": "fw", "server": "sa"}]},
    }
    lab.refused("POST", PATH, {"adopt": adoption}, status=409, code="quota_exceeded")
    lab.call("POST", f"{PATH}/{pending['id']}/confirm")
    lab.call("POST", PATH, {"adopt": adoption}, 201)
    upgrade["vnfs"] = VNFS
    assert (replan(lab, pending, 409, **upgrade)["code"], used(lab)) == ("quota_exceeded", (8, 20))


@pytest.mark.parametrize("by_job", [False, True])
def test_a_lowered_quota_blocks_no_failover_and_lets_nothing_else_in(admin, by_job):
    """The two chains share a firewall, until each can reach only the one at its own node."""
    lab = admin.tenant("lab")
    requests = chain("at a", 5, ends="aa"), chain("at b", 5, ends="bb")
    running = deploy(
        lab, lab.network_for(), *requests, vnfs=VNFS, solver=QUICK | {"weights": {"instances": 1}}
    )
    set_quota(admin, resources={"cpu": 1}, mbps=1)
    running = replan(lab, running, partial=True, added_requests=[chain("new", ends="aa")])
    assert (reasons(running), used(lab)) == (["quota"], (4, 10))
    outage = {"unavailable": {"links": ["ab", "slow"]}}
    if by_job:
        after = lab.call("POST", PATH, {"selection_id": choose_by_job(lab, running, **outage)["id"]}, 201)
    else:
        after = replan(lab, running, **outage)
    assert (sorted(paths(after)), reasons(after), used(lab)) == (["at a", "at b"], ["quota"], (8, 10))
    assert sorted(paths(replan(lab, after, removed_requests=["at a"]))) == ["at b"]


def test_an_outage_does_not_excuse_a_request_that_grows(admin):
    lab = admin.tenant("lab", mbps=10)
    running = deploy(lab, lab.network_for(), flow("r"))
    after = replan(
        lab, running, partial=True, changed_requests=[flow("r", 500)], unavailable={"links": ["ab"]}
    )
    assert (paths(after), used(lab)) == ({"r": "slow"}, (0, 10))


def test_an_administrators_drain_moves_a_tenant_that_is_at_its_quota(admin):
    lab = admin.tenant("lab", resources={"cpu": 4})
    running = deploy(lab, topology_id := admin.network_for("lab"), chain("r"), vnfs=VNFS)
    drain = {"drain": {"servers": [running["placement"]["instances"][0]["server"]]}, "time_limit_s": 0.1}
    path = (
        "/v1/rebalancings/"
        + admin.call("POST", f"/v1/topologies/{topology_id}/rebalancings", drain, 202)["id"]
    )
    admin.read(path, wait=60)
    assert (admin.call("POST", f"{path}/advance")["pending"]["tenant"], used(lab)) == ("lab", (8, 20))
    assert (admin.call("POST", f"{path}/advance")["status"], used(lab)) == ("done", (4, 20))


@pytest.mark.parametrize("seed", range(2))
def test_usage_is_what_the_placement_takes_after_any_edits(admin, seed):
    """With room to spare an edit is planned on an excerpt, and near the quota on the whole problem."""
    lab, draw, asked = (
        admin.tenant("lab", resources={"cpu": 40}, mbps=150),
        random.Random(seed),
        {"r": chain("r")},
    )
    running = deploy(lab, lab.network_for(), *asked.values(), vnfs=VNFS)
    for number in range(12):
        edits = {"removed_requests": [draw.choice([*asked])]} if number % 4 == 3 else {}
        more = draw.choice([{}, {"max_part_mbps": 4}, {"return_mbps": 3}, {"protection": "link"}])
        asked[f"r{number}"] = chain(f"r{number}", draw.choice([5, 15]), **more)
        running = replan(lab, running, partial=True, added_requests=[asked[f"r{number}"]], **edits)
        asked = {name: each for name, each in asked.items() if name not in edits.get("removed_requests", ())}
        parts, placement = parts_of(asked.values()), running["placement"]
        mbps = sum(
            parts[name]["bandwidth_mbps"] + parts[name].get("return_mbps", 0) for name in ways(placement)
        )
        assert used(lab) == pytest.approx((4 * len(placement["instances"]), mbps))
        assert (len(placement["instances"]) <= 10, mbps <= 150) == (True, True)


def submit(team, count=1, **more):
    body = {"topology": {"nodes": [{"id": "a"}]}, "requests": [flow("r", ends="aa")], "solver": QUICK} | more
    return [team.call("POST", "/v1/jobs", body, 202)["id"] for _ in range(count)]


def test_workers_take_tenants_in_turn_within_a_priority(api):
    admin, worker = Team(api, ADMIN), Worker(api.engine)
    bank, shop = admin.tenant("bank"), admin.tenant("shop")
    many, own, few = submit(bank, 4), submit(admin, 2), submit(shop, 2)
    [low], [urgent] = submit(shop, priority="low"), submit(bank, priority="urgent")
    order = [worker.claim().job_id for _ in range(10)]
    assert order == [urgent, many[0], own[0], few[0], many[1], own[1], few[1], many[2], many[3], low]


def test_queued_and_running_jobs_are_bounded_but_for_one_failover(api):
    admin, worker = Team(api, ADMIN), Worker(api.engine)
    lab = admin.tenant("lab", queued_jobs=2, running_jobs=1)
    adoption = {"topology_id": lab.network_for(), "requests": [flow("r")], "placement": {}}
    failover = {
        "replaces": lab.call("POST", PATH, {"adopt": adoption}, 201)["id"],
        "unavailable": {"links": ["ab"]},
    }
    jobs, claim = submit(lab, 2), worker.claim()
    jobs += submit(lab)
    with api.engine.begin() as connection:
        assert (queue.oldest_queued(connection), queue.claim_job(connection, jobs[1], 60)) == (None, None)
        assert queue.queued_span(connection) == (None, None)  # so no idle worker counts as stalled
    urgent = lab.call("POST", "/v1/jobs", failover | {"solver": QUICK}, 202)["id"]
    lab.refused("POST", "/v1/jobs", failover, status=429, code="queue_full")
    with api.engine.connect() as connection:  # a call that deploys has an exemption of its own
        assert not has_unfinished_failover(connection, failover["replaces"], deploys=True)
    worker.run()
    worker.finish(claim, worker.solve(claim))
    following = worker.claim()
    assert (lab.read(f"/v1/jobs/{urgent}")["status"], following.job_id, following.attempt) == (
        "succeeded",
        jobs[1],
        1,
    )
    assert lab.read("/v1/tenants/lab/usage")["used"] == {
        "resources": {},
        "mbps": 10,
        "queued_jobs": 1,
        "running_jobs": 1,
    }


def test_an_outage_excuses_no_overlap_but_that_of_the_requests_it_hit(admin):
    lab = admin.tenant("lab", resources={"cpu": 4})
    running = deploy(lab, lab.network_for(), flow("plain"), chain("r", 5, ends="aa"), vnfs=VNFS)
    upgrade = {"vnfs": [VNFS[0] | {"image": "fw:2"}], "unavailable": {"links": ["ab"]}}
    assert replan(lab, running, 409, hold=True, **upgrade)["code"] == "quota_exceeded"


def test_a_held_failover_may_add_traffic_that_needs_none_of_the_quota(admin):
    lab = admin.tenant("lab", resources={"cpu": 4})
    running = deploy(lab, lab.network_for(), chain("r"), vnfs=VNFS)
    outage = {"servers": [running["placement"]["instances"][0]["server"]]}
    pending = replan(lab, running, hold=True, unavailable=outage, added_requests=[flow("plain")])
    assert sorted(paths(pending)) == ["plain", "r"]
