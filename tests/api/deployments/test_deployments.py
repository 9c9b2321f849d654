"""Reserving and releasing capacity, and planning on what is left."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from threading import Barrier

import pytest
from sqlalchemy import update

from app.kinds.chains import table_bytes
from app.services.deployments import prepare
from app.settings import Settings
from app.store import jobs, retention, tables
from app.store.columns import now
from solvers import chains
from tests.api.deploying import (
    choose,
    conflict,
    deploy,
    deployed_ids,
    hosts,
    on_stored,
    request,
    two_sites,
    usage,
)


def at_once(api, choices, **options):
    start = Barrier(len(choices))

    def claim(choice):
        start.wait()
        return api.post("/v1/deployments", json={"selection_id": choice["id"]}, **options).json()

    with ThreadPoolExecutor(len(choices)) as pool:
        return list(pool.map(claim, choices))


def outcomes(answers):
    return Counter(answer.get("code", "made") for answer in answers)


def test_reserve_read_and_release(api):
    body = on_stored(api, two_sites(capacity_mbps=15))
    untouched = usage(api, body)
    choice = choose(api, body)
    assert usage(api, body) == untouched
    held = deploy(api, choice)
    path = f"/v1/deployments/{held['id']}"
    assert api.read(path) == held
    assert held["placement"] == choice["solution"]["placement"]
    assert held["changes"]["start"] == held["placement"]["instances"]
    assert deployed_ids(api, topology_id=body["topology_id"]) == [held["id"]]
    assert deployed_ids(api, topology_id=on_stored(api, two_sites())["topology_id"]) == []
    taken = usage(api, body)
    assert [(s["active"], s["reserved"]["cpu"], s["free"]["cpu"]) for s in taken["servers"]] == [
        (True, 4, 0),
        (False, 0, 4),
    ]
    assert [(c["source"], c["reserved_mbps"], c["free_mbps"]) for c in taken["channels"]] == [
        ("a", 10, 5),
        ("b", 0, 15),
    ]
    assert conflict(api, choice, "capacity_conflict")["shortfalls"] == [
        {"server": "sa", "resource": "cpu", "needed": 4, "free": 0},
        {"link": "ab", "source": "a", "resource": "mbps", "needed": 10, "free": 5},
    ]
    api.call("DELETE", path, status=204)
    api.refused("DELETE", path, status=404, code="not_found")
    assert usage(api, body) == untouched


def test_concurrent_claims_never_overbook_and_leave_nothing_behind(api):
    problem = two_sites(cpu=100, capacity_mbps=0.3, duplex="shared")
    body = on_stored(api, problem | {"requests": [request("r", bandwidth_mbps=0.1)]})
    untouched = usage(api, body)
    choices = [choose(api, body) for _ in range(3)] * 4
    for _ in range(3):
        assert outcomes(at_once(api, choices)) == {"made": 3, "capacity_conflict": 9}
        assert usage(api, body)["channels"][0]["free_mbps"] == 0
        for name in deployed_ids(api):
            api.call("DELETE", f"/v1/deployments/{name}", status=204)
        assert usage(api, body) == untouched


def test_concurrent_repeats_of_one_call_all_get_its_deployment(api):
    choice = choose(api, on_stored(api, two_sites()))
    answers = at_once(api, [choice] * 6, headers={"Idempotency-Key": "k"})
    assert [answer.get("id") for answer in answers] == deployed_ids(api) * 6


def test_of_concurrent_re_plans_one_wins(api):
    body = on_stored(api, two_sites(cpu=100))
    old = deploy(api, choose(api, body))
    answers = at_once(api, [choose(api, {"replaces": old["id"]})] * 6)
    assert outcomes(answers) == {"made": 1, "stale_plan": 5}
    [winner] = deployed_ids(api)
    assert all(winner in answer["detail"] for answer in answers if "code" in answer)


@pytest.mark.parametrize("algorithm", chains.ALGORITHMS)
def test_every_algorithm_plans_on_what_is_free(start_api, algorithm):
    api = start_api()
    body = on_stored(api, two_sites())
    deploy(api, choose(api, body))
    budget = {"max_evaluations": 50} if "max_evaluations" in chains.ALGORITHMS[algorithm].options else {}
    second = choose(api, body, algorithm, objectives=["license_cost", "latency"], **budget)
    assert hosts(deploy(api, second)) == ["sb"]


def test_an_evaluation_counts_what_others_hold(api):
    body = on_stored(api, two_sites())
    held = deploy(api, choose(api, body))
    judged = {"placement": held["placement"]}
    assert not api.call("POST", "/v1/evaluations", body | judged)["valid"]
    in_its_place = api.call("POST", "/v1/evaluations", judged | {"replaces": held["id"]})
    assert (in_its_place["valid"], in_its_place["objectives"]["migrations"]) == (True, 0)


def test_what_a_deployment_needs_is_kept(api):
    body = on_stored(api, two_sites())
    held = deploy(api, choose(api, body))
    spare = choose(api, body)
    needed = f"/v1/jobs/{held['job_id']}", f"/v1/topologies/{body['topology_id']}"
    for path in needed:
        assert held["id"] in api.refused("DELETE", path, status=409, code="in_use")["detail"]
    with api.engine.begin() as connection:
        long_ago = now() - timedelta(days=9)
        connection.execute(update(tables.jobs).values(created_at=long_ago, finished_at=long_ago))
        assert retention.purge(connection, Settings(retention_days=1)) == [spare["job_id"]]
    api.call("DELETE", f"/v1/deployments/{held['id']}", status=204)
    for path in needed:
        api.call("DELETE", path, status=204)


def test_only_a_selection_on_a_stored_topology_deploys(api):
    assert list(api.faults("/v1/deployments", {"selection_id": "sel_1"})) == ["/selection_id"]
    conflict(api, choose(api, two_sites()), "no_stored_topology")
    body = on_stored(api, two_sites())
    choice = choose(api, body)
    api.call("DELETE", f"/v1/topologies/{body['topology_id']}", status=204)
    conflict(api, choice, "no_stored_topology")


def test_a_job_that_goes_meanwhile_reserves_nothing(api, monkeypatch):
    choice = choose(api, on_stored(api, two_sites()))
    reservation_of = prepare.reservation_of

    def after_deleting(*arguments):
        with api.engine.begin() as connection:
            jobs.delete_job(connection, choice["job_id"])
        return reservation_of(*arguments)

    monkeypatch.setattr(prepare, "reservation_of", after_deleting)
    assert list(api.faults("/v1/deployments", {"selection_id": choice["id"]})) == ["/selection_id"]
    assert deployed_ids(api) == []


def test_distinct_constraints_count_towards_the_tables():
    def size(zones):
        steps = [[{"vnf": "fw", "where": {"zone": zone}}] for zone in zones]
        requests = [request(f"r{number}", chain) for number, chain in enumerate(steps)]
        return table_bytes(chains.parse_problem(two_sites() | {"requests": requests}))

    assert size("xyz") - size("xxx") == 2 * 2 * 4
