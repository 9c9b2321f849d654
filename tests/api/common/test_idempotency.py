"""A creation can be repeated safely."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from app import samples
from app.services.idempotency import Idempotency

KEY = {"Idempotency-Key": "order 17"}


@pytest.mark.parametrize(
    ("path", "body", "other"),
    [
        ("/v1/jobs", samples.PROBLEM, {"solver": {"seed": 2}}),
        ("/v1/topologies", samples.TOPOLOGY, {"name": "other"}),
        ("/v1/catalogs", {"name": "a", "vnfs": samples.VNFS}, {"name": "other"}),
        ("/v1/request-sets", {"name": "a", "requests": samples.REQUESTS}, {"name": "other"}),
    ],
)
def test_a_repeat_gives_the_first_resource(api, path, body, other):
    first = api.post(path, json=body, headers=KEY)
    respelled = json.dumps(dict(reversed(body.items())), indent=3)
    second = api.post(path, content=respelled, headers=KEY | {"Content-Type": "application/json"})
    assert first.is_success
    assert (second.status_code, second.json()) == (first.status_code, first.json())
    assert second.headers["location"] == first.headers["location"]
    api.refused("POST", path, body | other, headers=KEY, code="idempotency_key_reused")
    assert len(api.read(path)["items"]) == 1
    assert api.post(path, json=body).json()["id"] != first.json()["id"]


def test_calls_that_race_make_one_job(api, problem, monkeypatch):
    racers = threading.Barrier(6, timeout=30)
    create_key = Idempotency.insert_once

    def when_all_have_found_the_key_free(*arguments):
        racers.wait()
        return create_key(*arguments)

    monkeypatch.setattr(Idempotency, "insert_once", when_all_have_found_the_key_free)
    with ThreadPoolExecutor(6) as pool:
        ids = set(pool.map(lambda _: api.call("POST", "/v1/jobs", problem, 202, headers=KEY)["id"], range(6)))
    assert [job["id"] for job in api.read("/v1/jobs")["items"]] == list(ids)


def test_keys_outlive_deletions_and_belong_to_one_path(api, problem):
    topology = problem.pop("topology")
    problem["topology_id"] = api.call("POST", "/v1/topologies", topology, 201, headers=KEY)["id"]
    job = api.call("POST", "/v1/jobs", problem, 202, headers=KEY)
    api.call("DELETE", f"/v1/topologies/{problem['topology_id']}", status=204)
    assert api.call("POST", "/v1/jobs", problem, 202, headers=KEY) == job
    api.refused("POST", "/v1/topologies", topology, headers=KEY, status=409, code="resource_deleted")


def test_a_refused_call_does_not_use_up_its_key(shared_api, problem):
    shared_api.refused("POST", "/v1/jobs", problem | {"vnfs": []}, headers=KEY)
    shared_api.call("POST", "/v1/jobs", problem, 202, headers=KEY)


@pytest.mark.parametrize("key", ["", "k" * 256])
def test_a_key_that_cannot_be_stored_is_refused(shared_api, problem, key):
    refusal = shared_api.refused("POST", "/v1/jobs", problem, headers={"Idempotency-Key": key})
    assert refusal["errors"][0]["parameter"] == "Idempotency-Key"
