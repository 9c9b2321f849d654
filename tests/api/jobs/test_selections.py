"""Choosing from a front."""

import pytest

from solvers.chains import SolverOptions, parse_problem, solve
from solvers.decision import Preferences, rank_front

OBJECTIVES = ["latency", "instances", "max_link_load", "energy_cost"]


@pytest.fixture
def job(api, worker):
    """The path of a finished job with a front of several solutions."""
    path = api.submit(api.read("/v1/examples/nsf"), objectives=OBJECTIVES, max_evaluations=300, seed=1)
    worker.run()
    return path


def latencies(api, job):
    return {point["id"]: point["objectives"]["latency"] for point in api.read(f"{job}/front")["solutions"]}


def test_a_choice_is_made_stored_and_read_back(api, job):
    latency = latencies(api, job)
    response = api.post(f"{job}/selections", json={"weights": {"latency": 5}, "normalization": "minmax"})
    choice = response.json()
    assert response.status_code == 201
    assert [latency[each["solution_id"]] for each in choice["ranking"]] == sorted(latency.values())[:10]
    assert choice["ranking"][0] == {"solution_id": choice["solution_id"], "score": 1}
    assert choice["weights"] == {"latency": 1, "instances": 0, "max_link_load": 0, "energy_cost": 0}
    assert (choice["score"], choice["method"], choice["normalization"]) == (1, "topsis", "minmax")
    assert choice["solution"] == api.read(f"{job}/solutions/{choice['solution_id']}")
    assert response.headers["location"] == f"/v1/selections/{choice['id']}"
    assert api.read(response.headers["location"]) == choice

    plain = api.call("POST", f"{job}/selections", status=201)
    assert set(plain["weights"].values()) == {0.25}
    assert plain["ranking"] == api.call("POST", f"{job}/selections", {}, 201)["ranking"]

    again = {"headers": {"Idempotency-Key": "k"}, "status": 201}
    assert api.call("POST", f"{job}/selections", **again) == api.call(
        "POST", f"{job}/selections", {}, **again
    )


def test_a_choice_has_the_gap_that_the_library_proves(api, job):
    problem = parse_problem({k: v for k, v in api.read("/v1/examples/nsf").items() if k != "solver"})
    front = solve(problem, SolverOptions(objectives=OBJECTIVES, max_evaluations=300, seed=1))
    weights = {"latency": 3, "instances": 1}
    choice = api.call("POST", f"{job}/selections", {"weights": weights}, 201)
    assert front.weighted_bounds
    assert 0 < choice["gap"] == pytest.approx(rank_front(front, Preferences(weights=weights)).gap)
    assert api.read(f"/v1/selections/{choice['id']}")["gap"] == choice["gap"]
    assert api.call("POST", f"{job}/rankings", {"weights": weights}, 200)["gap"] == choice["gap"]


def test_limits_apply_first_and_say_what_is_reachable(api, job):
    latency = latencies(api, job).values()
    path = f"{job}/selections"
    assert min(latency) < max(latency)
    slowest = api.call(
        "POST", path, {"weights": {"latency": 1}, "limits": {"latency": {"min": max(latency)}}}, 201
    )
    assert slowest["solution"]["objectives"]["latency"] == pytest.approx(max(latency))

    refusal = api.refused("POST", path, {"limits": {"latency": {"max": 0}}}, code="no_solution_within_limits")
    assert refusal["reachable"] == {"latency": {"min": min(latency), "max": max(latency)}}
    assert refusal["errors"][0]["pointer"] == "/limits/latency"
    assert "did you mean 'latency'?" in api.faults(path, {"weights": {"latncy": 1}})["/weights/latncy"]


def test_there_is_no_choice_without_a_front(api, problem):
    api.refused("POST", f"{api.submit(problem)}/selections", {}, status=409, code="front_not_ready")
    api.refused("POST", "/v1/jobs/job_1/selections", {}, status=404, code="not_found")
