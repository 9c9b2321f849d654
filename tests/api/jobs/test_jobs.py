"""A job's life, from submission to its front."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from app.kinds.chains import JobRequest
from app.store import queue
from solvers import chains
from solvers.search.front import Progress


def test_from_submission_to_a_placement(api, worker, problem):
    solver = {"objectives": ["latency", "throughput"], "max_evaluations": 200}
    response = api.post("/v1/jobs", json=problem | {"solver": solver})
    job = response.json()
    path = response.headers["location"]
    assert (response.status_code, path) == (202, f"/v1/jobs/{job['id']}")
    assert (job["kind"], job["status"], job["attempts"], job["started_at"]) == ("chains", "queued", 0, None)
    assert job["solver"]["algorithm"] != "auto"
    assert isinstance(job["solver"]["seed"], int)
    assert abs(datetime.fromisoformat(job["created_at"]) - datetime.now(UTC)).total_seconds() < 60
    api.refused("GET", f"{path}/front", status=409, code="front_not_ready")
    api.refused("GET", f"{path}/solutions/sol_0", status=409, code="front_not_ready")

    claim = worker.claim()
    with api.engine.begin() as connection:
        queue.renew(connection, claim, 60, Progress(0.25, 50, 1))
    assert api.read(path)["progress"] == {
        "fraction": 0.25,
        "evaluations": 50,
        "front_size": 1,
        "compiling": None,
    }
    worker.finish(claim, worker.solve(claim))

    ended = api.read(path)
    front = api.read(f"{path}/front")
    assert (ended["status"], ended["error"], ended["solver"]) == ("succeeded", None, job["solver"])
    assert [(o["name"], o["sense"]) for o in front["objectives"]] == [
        ("latency", "min"),
        ("throughput", "max"),
    ]
    (point,) = front["solutions"]
    solution = api.read(f"{path}/solutions/{point['id']}")
    assert list(solution["objectives"]) == list(chains.OBJECTIVES)
    assert solution["placement"]["routes"][0]["delay_ms"] == point["objectives"]["latency"]
    verdict = api.call("POST", "/v1/evaluations", problem | {"placement": solution["placement"]})
    assert verdict == {"valid": True, "violations": [], "objectives": solution["objectives"]}
    api.refused("GET", f"{path}/solutions/sol_99", status=404, code="not_found")


def test_a_job_keeps_its_own_copy_of_stored_parts(api, worker, problem):
    parts = {
        "topology_id": ("/v1/topologies", problem["topology"]),
        "catalog_id": ("/v1/catalogs", {"vnfs": problem["vnfs"]}),
        "request_set_id": ("/v1/request-sets", {"requests": problem["requests"]}),
    }
    ids = {field: api.call("POST", path, body, 201)["id"] for field, (path, body) in parts.items()}
    by_id = api.submit(ids, algorithm="greedy")
    inline = api.submit(problem, algorithm="greedy")
    for field, (path, _) in parts.items():
        api.call("DELETE", f"{path}/{ids[field]}", status=204)
    worker.run()
    worker.run()
    assert api.read(f"{by_id}/solutions/sol_0") == api.read(f"{inline}/solutions/sol_0")
    assert set(api.faults("/v1/jobs", ids)) == {f"/{field}" for field in ids}


def test_every_field_of_a_problem_can_be_sent_but_those_that_deployments_fill():
    assert set(chains.Problem.model_fields) - set(JobRequest.model_fields) == {
        "reserved",
        "previous",
        "draining",
        "quota",
    }


def test_a_queued_job_is_cancelled_at_once(api, problem):
    path = api.submit(problem)
    job = api.call("POST", f"{path}/cancel")
    assert (job["status"], job["stop_reason"]) == ("cancelled", "cancelled")
    assert api.call("POST", f"{path}/cancel") == job
    api.refused("GET", f"{path}/front", status=409, code="no_front")


def test_a_running_job_keeps_its_best_when_cancelled(api, worker, problem):
    path = api.submit(problem, time_limit_s=600)
    claim = worker.claim()
    job = api.call("POST", f"{path}/cancel")
    assert (job["status"], job["cancel_requested"]) == ("running", True)
    worker.finish(claim, worker.solve(claim, should_stop=lambda: True))
    assert api.read(path)["status"] == "cancelled"
    assert api.call("POST", f"{path}/selections", status=201)["solution"]["placement"]["routes"]


def test_a_failed_job_is_an_answer_and_not_an_error(api, worker, problem):
    path = api.submit(problem)
    claim = worker.claim()
    with api.engine.begin() as connection:
        queue.fail(connection, claim, "out_of_memory", "it needs more")
    assert api.read(path, wait=30)["error"] == {"code": "out_of_memory", "detail": "it needs more"}
    assert "it needs more" in api.refused("GET", f"{path}/front", status=409, code="no_front")["detail"]


def test_a_solution_that_fails_its_check_is_withheld(api, worker, problem, caplog):
    path = api.submit(problem, algorithm="greedy")
    claim = worker.claim()
    front = worker.solve(claim)
    (honest,) = front.solutions
    flattering = replace(honest, objectives=honest.objectives | {"latency": 0.5})
    worker.finish(claim, replace(front, solutions=(flattering,)))
    api.refused("GET", f"{path}/solutions/sol_0", status=500, code="solver_error")
    api.refused("POST", f"{path}/selections", status=500, code="solver_error")
    assert "failed its check" in caplog.text


def test_jobs_are_listed_newest_first_and_by_status(api, problem):
    ids = [api.submit(problem).rpartition("/")[2] for _ in range(3)]
    api.call("POST", f"/v1/jobs/{ids[1]}/cancel")
    assert [job["id"] for job in api.read("/v1/jobs")["items"]] == ids[::-1]
    assert [job["id"] for job in api.read("/v1/jobs", status="queued")["items"]] == [ids[2], ids[0]]


def test_a_submission_notifies_the_broker(start_api, redis, problem):
    redis.flush()
    api = start_api(broker_url=redis.url)
    api.submit(problem)
    assert api.app.state.broker.backlog() == 1
    redis.flush()


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        (lambda p: p["requests"][0].update(source="Berln"), "/requests/0/source", "did you mean 'Berlin'?"),
        (lambda p: p["topology"]["links"][1].update(dely_ms=1), "/topology/links/1/dely_ms", "'delay_ms'?"),
        (lambda p: p.update(solvr={}), "/solvr", "did you mean 'solver'?"),
        (lambda p: p.update(solver={"algorithm": "rvae"}), "/solver/algorithm", "'rvea'"),
        (lambda p: p.update(solver={"objectives": ["latancy"]}), "/solver/objectives/0", "'latency'?"),
        (
            lambda p: p.update(solver={"algorithm": "greedy", "population_size": 20}),
            "/solver/population_size",
            "",
        ),
        (lambda p: p.update(topology_id="top_1"), "/topology_id", "not both"),
        (lambda p: p.pop("requests"), "/requests", "'request_set_id'"),
        (lambda p: p.update(requests=[]), "/requests", "must not be empty"),
        (lambda p: p.pop("vnfs"), "/requests/0/chain/0", "unknown VNF 'firewall'"),
    ],
)
def test_a_bad_job_is_refused_at_submission(shared_api, problem, change, pointer, words):
    change(problem)
    before = shared_api.read("/v1/jobs", limit=1)
    faults = shared_api.faults("/v1/jobs", problem)
    assert list(faults) == [pointer]
    assert words in faults[pointer]
    assert shared_api.read("/v1/jobs", limit=1) == before


def test_a_fault_in_a_stored_part_points_at_its_id(shared_api, problem):
    requests = [problem.pop("requests")[0] | {"target": "Munch"}]
    problem["request_set_id"] = shared_api.call("POST", "/v1/request-sets", {"requests": requests}, 201)["id"]
    assert shared_api.faults("/v1/jobs", problem) == {
        "/request_set_id": "in this request set, at /requests/0/target: "
        "unknown node 'Munch'; did you mean 'Munich'?"
    }
