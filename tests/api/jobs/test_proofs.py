"""Proofs and bounds, from the solver to the caller."""

from dataclasses import asdict, replace

import pytest

from solvers.search.front import Optimality


@pytest.mark.parametrize("stop_reason", ["time_limit", "cancelled"])
def test_a_proof_and_bounds_are_stored_with_the_result(api, worker, problem, stop_reason):
    path = api.submit(problem, algorithm="greedy", objectives=["latency", "hops"])
    claim = worker.claim()
    assert api.read(path)["optimality"] is None
    proof = Optimality("feasible", 0.1, 0.75, throughput_proved=True, front_complete=None, detail="So far.")
    front = replace(worker.solve(claim), stop_reason=stop_reason, bounds={"hops": 0.0}, optimality=proof)
    worker.finish(claim, front)
    assert api.read(path)["optimality"] == api.read("/v1/jobs")["items"][0]["optimality"] == asdict(proof)
    bounds = {each["name"]: each["bound"] for each in api.read(f"{path}/front")["objectives"]}
    assert bounds == {"latency": None, "hops": 0}


def test_a_heuristic_gives_bounds_but_claims_no_proof(api, worker, problem):
    path = api.submit(problem, algorithm="greedy", objectives=["latency"])
    worker.run()
    front = api.read(f"{path}/front")
    assert api.read(path)["optimality"] is None
    assert 0 < front["objectives"][0]["bound"] <= front["solutions"][0]["objectives"]["latency"]


def test_the_ilp_proves_an_optimum(api, worker, problem):
    path = api.submit(problem, algorithm="ilp", objectives=["latency"])
    worker.run()
    proof = api.read(path)["optimality"]
    (point,) = api.read(f"{path}/front")["solutions"]
    assert (proof["status"], proof["throughput_proved"], proof["front_complete"]) == ("optimal", True, None)
    assert proof["bound"] == pytest.approx(point["objectives"]["latency"], rel=1e-4)
    assert 0 <= proof["gap"] <= 1e-4


def test_the_ilp_proves_a_front_complete(api, worker, problem):
    path = api.submit(problem, algorithm="ilp", objectives=["latency", "instances"])
    worker.run()
    proof = api.read(path)["optimality"]
    assert (proof["status"], proof["front_complete"], proof["bound"]) == ("optimal", True, None)


def test_the_ilp_refuses_four_objectives(shared_api, problem):
    solver = {"algorithm": "ilp", "objectives": ["latency", "hops", "power", "instances"]}
    assert "auto" in shared_api.faults("/v1/jobs", problem | {"solver": solver})["/solver/objectives"]
