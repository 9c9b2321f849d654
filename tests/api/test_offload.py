"""Heavy calls are answered by child processes, and callers can't tell."""

import json
import signal
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest

from app.api.common import offload, routing, samples, service
from tests.support.processes import is_running, wait_until

LARGE = samples.TOPOLOGY | {
    "nodes": samples.TOPOLOGY["nodes"]
    + [{"id": f"n{index}", "name": "x" * 2000} for index in range(offload.LARGE_BYTES // 2000)]
}


def children_of(pid=None):
    running = filter(is_running, psutil.Process(pid).children())
    return {child for child in running if "app.api.child" in child.cmdline()}


def test_the_main_job_with_a_large_problem(api, worker, problem, monkeypatch):
    monkeypatch.delattr(service, "load_problem")  # this process must not touch it
    key = {"Idempotency-Key": "k"}
    with monkeypatch.context() as patch:
        patch.delattr(routing, "decode")
        stored = api.post("/v1/topologies", json=LARGE, headers=key)
        assert api.call("POST", "/v1/topologies", LARGE, 201, headers=key) == stored.json()
        assert list(api.faults("/v1/topologies", LARGE | {"name": 1})) == ["/name"]
    assert stored.headers["x-request-id"]
    assert api.read(stored.headers["location"]) == stored.json()
    job = api.submit(problem | {"topology": None, "topology_id": stored.json()["id"]}, algorithm="greedy")
    assert len(api.read("/v1/jobs")["items"]) == 1
    worker.run()
    choice = api.call("POST", f"{job}/selections", status=201)
    assert [route["request"] for route in choice["solution"]["placement"]["routes"]] == ["web"]
    assert api.read(f"/v1/selections/{choice['id']}") == choice


@pytest.mark.parametrize("headers", [{}, {"Idempotency-Key": "k"}])
def test_a_call_that_has_written_never_starts_afresh(start_api, monkeypatch, headers):
    api = start_api()
    body = {"vnfs": [{"id": "a", "resources": {f"r{i}": 1 for i in range(50)}}]}
    monkeypatch.setattr(offload, "LARGE_BYTES", len(json.dumps(body)))  # stored, each 1 grows to 1.0
    before = children_of()
    api.call("POST", "/v1/catalogs", body, 201, headers=headers)
    assert len(api.read("/v1/catalogs")["items"]) == 1
    assert children_of() <= before


def test_a_child_that_dies_costs_its_call_at_most(start_api):
    api = start_api()
    before = children_of()
    with ThreadPoolExecutor() as pool:
        call = pool.submit(api.refused, "POST", "/v1/topologies", LARGE, status=503, code="call_interrupted")
        wait_until(lambda: children_of() - before).pop().kill()
        call.result()
    api.call("POST", "/v1/topologies", LARGE, 201)
    (idle,) = children_of() - before
    idle.kill()
    wait_until(lambda: not is_running(idle) and idle.num_threads() == 1)
    api.call("POST", "/v1/topologies", LARGE, 201)


def test_heavy_calls_do_not_pile_up(shared_api, monkeypatch):
    monkeypatch.setattr(offload, "MOST_WAITING", 0)
    shared_api.refused("POST", "/v1/topologies", LARGE, status=503, code="busy")


def test_no_child_outlives_a_killed_server(processes):
    server = processes.serve()
    assert httpx.post(f"{server.url}/v1/topologies", json=LARGE, trust_env=False, timeout=60).is_success
    (child,) = children_of(server.pid)
    server.send_signal(signal.SIGKILL)
    wait_until(lambda: not is_running(child))
