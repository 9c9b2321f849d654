"""Heavy calls are answered by child processes, and callers can't tell."""

import signal
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil

from app import samples
from app.api.common import bodies, calling, children
from app.services import context, workload
from tests.api.conftest import Worker
from tests.api.deploying import deploy, on_stored
from tests.support.processes import is_running, wait_until

LARGE = samples.TOPOLOGY | {
    "nodes": samples.TOPOLOGY["nodes"]
    + [{"id": f"n{index}", "name": "x" * 2000} for index in range(workload.LARGE_BYTES // 2000)]
}


def children_of(pid=None):
    running = filter(is_running, psutil.Process(pid).children())
    return {child for child in running if "app.api.child" in child.cmdline()}


def test_the_main_job_with_a_large_problem(api, worker, problem, monkeypatch):
    monkeypatch.delattr(context, "load_problem")  # this process must not touch it
    key = {"Idempotency-Key": "k"}
    with monkeypatch.context() as patch:
        patch.delattr(bodies, "decode")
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


def test_every_call_that_reads_large_stored_data_is_a_childs(start_api, problem, monkeypatch):
    api = start_api()
    for server in problem["topology"]["servers"]:
        server["labels"] = {"vim_account_id": "0f8fad5b-d9cb-469f-a165-70867728950e"}  # for OSM
    body = on_stored(api, problem)
    job = api.submit(body, algorithm="greedy")
    Worker(api.engine).run()
    choice = api.call("POST", f"{job}/selections", status=201)
    deployment = deploy(api, choice)["id"]
    topology = f"/v1/topologies/{body['topology_id']}"
    reads = [
        topology,
        f"{topology}/usage",
        f"{job}/problem",
        f"{job}/solutions/sol_0",
        f"{job}/correlations",
        f"/v1/selections/{choice['id']}",
        f"/v1/deployments/{deployment}",
        f"/v1/deployments/{deployment}/export?format=kubernetes",
        f"/v1/deployments/{deployment}/export?format=osm",
    ]
    light = {path: api.call("GET", path) for path in reads}
    monkeypatch.setattr(workload, "LARGE_BYTES", 1)
    assert {path: api.call("GET", path) for path in reads} == light

    monkeypatch.setattr(children, "MOST_WAITING", 0)  # so that a call for a child shows as `busy`
    for path in reads:
        api.refused("GET", path, status=503, code="busy")
    monkeypatch.setattr(calling, "_is_large_body", lambda _: False)
    for path, sent in [
        ("/v1/jobs", body),
        ("/v1/jobs", {"replaces": deployment}),
        ("/v1/evaluations", body | {"placement": samples.PLACEMENT}),
        (f"{job}/selections", None),
        ("/v1/deployments", {"selection_id": choice["id"]}),
        ("/v1/request-sets/generate", {"topology_id": body["topology_id"]}),
    ]:
        api.refused("POST", path, sent, status=503, code="busy")
    api.call("POST", "/v1/jobs", problem, 202)  # it names nothing that is stored


def test_a_small_call_starts_no_child(start_api):
    api = start_api()
    before = children_of()
    stored = api.call("POST", "/v1/topologies", samples.TOPOLOGY, 201)
    assert api.read(f"/v1/topologies/{stored['id']}") == stored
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
    monkeypatch.setattr(children, "MOST_WAITING", 0)
    shared_api.refused("POST", "/v1/topologies", LARGE, status=503, code="busy")


def test_no_child_outlives_a_killed_server(processes):
    server = processes.serve()
    assert httpx.post(f"{server.url}/v1/topologies", json=LARGE, trust_env=False, timeout=60).is_success
    (child,) = children_of(server.pid)
    server.send_signal(signal.SIGKILL)
    wait_until(lambda: not is_running(child))
