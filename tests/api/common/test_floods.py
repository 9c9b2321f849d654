"""Every route stops at the first faults of a body that has very many."""

import tracemalloc

import pytest

from app.services import workload
from solvers.validation import MAX_ERRORS


@pytest.fixture
def api(start_api, monkeypatch):
    monkeypatch.setattr(workload, "LARGE_BYTES", 10**9)  # so that the work is done where it is measured
    return start_api()


def measured(call, *arguments):
    tracemalloc.start()
    try:
        return call(*arguments), tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


def with_chains(problem, chains):
    return [
        problem["requests"][0] | {"id": f"r{index}", "chain": chain} for index, chain in enumerate(chains)
    ]


def test_unknown_keys_on_every_route(api):
    body = {f"k{index}": 1 for index in range(20_000)}
    api.faults("/v1/jobs", {})  # the first call builds the routes
    paths = [
        path.format(job_id="job_0", topology_id="top_0", tenant_id="lab")
        for path, operations in api.app.openapi()["paths"].items()
        if "application/json" in operations.get("post", {}).get("requestBody", {}).get("content", {})
    ]
    assert len(paths) > 10
    for path in paths:
        faults, peak_mb = measured(api.faults, path, body)
        assert len(faults) == MAX_ERRORS
        assert peak_mb < 7, path


def test_steps_that_a_stored_catalogue_lacks(api, problem):
    catalog = api.call("POST", "/v1/catalogs", {"vnfs": problem.pop("vnfs")}, 201)
    body = problem | {"catalog_id": catalog["id"], "requests": with_chains(problem, [["x"] * 100] * 1000)}
    faults, peak_mb = measured(api.faults, "/v1/jobs", body)
    assert list(faults) == [f"/requests/0/chain/{index}" for index in range(MAX_ERRORS)]
    assert peak_mb < 15


def test_chains_that_name_more_types_than_a_catalogue_may_hold(api, problem):
    requests = with_chains(problem, ([f"v{i}-{j}" for j in range(100)] for i in range(201)))
    refusal = api.refused("POST", "/v1/request-sets", {"requests": requests}, code="limit_exceeded")
    assert refusal["errors"][0]["pointer"] == "/requests"
    assert "CHAINPLACE_MAX_VNFS" in refusal["detail"]


def test_unknown_parameters(api):
    query = "&".join(f"p{index}=1" for index in range(500))
    assert len(api.refused("GET", f"/v1/jobs?{query}")["errors"]) == MAX_ERRORS
