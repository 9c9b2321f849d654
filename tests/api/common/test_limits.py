"""At each limit a call succeeds. Past it, the refusal names the place and the setting."""

import asyncio
import json

import httpx
import pytest

from app import samples
from app.limits import MB, Limits
from tests.api.conftest import Worker

JSON = {"Content-Type": "application/json"}


def exceeded(api, path, body):
    (error,) = api.refused("POST", path, body, code="limit_exceeded")["errors"]
    return error


@pytest.mark.parametrize(
    ("limit", "count", "pointer", "shelf"),
    [
        ("max_nodes", 3, "/topology/nodes", "topologies"),
        ("max_servers", 2, "/topology/servers", "topologies"),
        ("max_links", 3, "/topology/links", "topologies"),
        ("max_vnfs", 1, "/vnfs", "catalogs"),
        ("max_requests", 1, "/requests", "request-sets"),
        ("max_chain_length", 1, "/requests/0/chain", "request-sets"),
    ],
)
def test_lists(start_api, problem, limit, count, pointer, shelf):
    api = start_api(**{limit: count})
    api.submit(problem)
    items = problem
    for part in pointer.split("/")[1:]:
        items = items[int(part) if part.isdigit() else part]
    items.append(items[0])
    for path in ("/v1/jobs", "/v1/evaluations"):
        error = exceeded(api, path, problem)
        assert error["pointer"] == pointer
        assert f"limit is {count} (CHAINPLACE_{limit.upper()})" in error["detail"]
    stored = problem["topology"] if shelf == "topologies" else problem
    assert exceeded(api, f"/v1/{shelf}", stored)["pointer"] == pointer.removeprefix("/topology")


@pytest.mark.parametrize(("option", "most"), [("time_limit_s", 3600), ("population_size", 2000)])
def test_solver_options(start_api, problem, option, most):
    api = start_api()
    api.submit(problem, **{option: most})
    error = exceeded(api, "/v1/jobs", problem | {"solver": {option: most + 1}})
    assert error["pointer"] == f"/solver/{option}"


def test_a_time_limit_must_end_before_the_deadline(start_api, problem):
    api = start_api(job_deadline_s=100)
    api.submit(problem, time_limit_s=99)
    error = exceeded(api, "/v1/jobs", problem | {"solver": {"time_limit_s": 100}})
    assert "CHAINPLACE_JOB_DEADLINE_S" in error["detail"]


def servers_on(nodes, **fields):
    return [{"id": f"s{index}", "node": node, "resources": {}} | fields for index, node in enumerate(nodes)]


@pytest.mark.parametrize("table", ["paths", "types", "steps", "resources"])
def test_small_bodies_that_need_large_tables(start_api, problem, table):
    api = start_api(max_table_mb=1)
    names = [f"x{i}" for i in range(300)]
    topology = problem["topology"]
    topology["servers"] = servers_on(["Berlin"] * 300)
    topology["nodes"] += [{"id": name} for name in names]
    api.submit(problem)
    match table:
        case "paths":
            topology["servers"] = servers_on(names)
        case "types":
            problem["vnfs"] += [{"id": name, "resources": {}} for name in names]
        case "steps":
            problem["requests"][0]["chain"] *= 100
        case "resources":
            problem["vnfs"][0]["resources"] = dict.fromkeys(names, 1)
    assert "CHAINPLACE_MAX_TABLE_MB" in exceeded(api, "/v1/jobs", problem)["detail"]


def test_the_defaults_take_the_largest_zoo_network_with_25_000_long_chains(start_api, problem):
    api = start_api()
    names = [f"n{index}" for index in range(751)]
    problem["topology"]["nodes"] += [{"id": name} for name in names]
    problem["topology"]["servers"] = servers_on(names)
    request = problem["requests"][0] | {"chain": ["firewall"] * 8}
    problem["requests"] = [request | {"id": f"r{index}"} for index in range(25_000)]
    assert api.read(api.submit(problem))["status"] == "queued"


def test_body_size(start_api):
    api = start_api(max_body_mb=0.01)
    content = b'{"vnfs": []}'.ljust(int(0.01 * MB))
    api.call("POST", "/v1/catalogs", status=201, content=content, headers=JSON)
    api.refused(
        "POST", "/v1/catalogs", content=content + b" ", headers=JSON, status=413, code="body_too_large"
    )


@pytest.mark.parametrize(("headers", "chunks_read"), [({}, 3), ({"Content-Length": str(100 * MB)}, 0)])
def test_a_long_body_is_not_read_to_its_end(start_api, headers, chunks_read):
    transport = httpx.ASGITransport(start_api(max_body_mb=2).app)
    sent = []

    async def chunks():
        for index in range(100):
            sent.append(index)
            yield b" " * MB

    client = httpx.AsyncClient(transport=transport, base_url="http://localhost")
    assert asyncio.run(client.post("/v1/jobs", content=chunks(), headers=JSON | headers)).status_code == 413
    assert len(sent) == chunks_read


def test_json_depth(shared_api):
    deepest = json.loads('{"vnfs": ' + "[" * (depth := Limits().max_json_depth - 1) + "]" * depth + "}")
    shared_api.refused("POST", "/v1/catalogs", deepest)
    refusal = shared_api.refused("POST", "/v1/catalogs", [deepest], status=400, code="malformed_json")
    assert "CHAINPLACE_MAX_JSON_DEPTH" in refusal["detail"]


def test_json_values(start_api):
    api = start_api(max_json_values=20)
    api.call("POST", "/v1/catalogs", {"vnfs": samples.VNFS}, 201)
    assert "CHAINPLACE_MAX_JSON_VALUES" in exceeded(api, "/v1/catalogs", {"vnfs": [0] * 20})["detail"]


def test_a_full_queue_refuses_new_jobs_but_answers_repeats(start_api, database_url, problem):
    api = start_api(database_url, max_queued_jobs=2)
    key = {"Idempotency-Key": "k"}
    first = api.call("POST", "/v1/jobs", problem, 202, headers=key)
    api.submit(problem)
    api.refused("POST", "/v1/jobs", problem, status=429, code="queue_full")
    assert int(api.post("/v1/jobs", json=problem).headers["retry-after"]) > 0
    assert api.call("POST", "/v1/jobs", problem, 202, headers=key) == first
    Worker(api.engine).claim()
    api.submit(problem)
