"""The model that a user downloads, read and solved by HiGHS from the file alone."""

import highspy
import pytest

from app.store import jobs
from solvers.chains.generator import generate_problem

INFEASIBLE = None


@pytest.fixture
def optimum(shared_api, tmp_path):
    def download_and_solve(path, **params):
        response = shared_api.get(f"{path}/mps", params=params)
        assert response.status_code == 200, response.text
        assert response.headers["content-disposition"].endswith('.mps"')
        file = tmp_path / "model.mps"
        file.write_bytes(response.content)
        highs = highspy.Highs()
        highs.silent()
        assert highs.readModel(str(file)) == highspy.HighsStatus.kOk
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return INFEASIBLE
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return highs.getObjectiveValue()

    return download_and_solve


@pytest.fixture
def line():
    """The only route takes 2 + 3 ms of links and 1 ms of firewall, and has room for 15 Mbps."""
    return {
        "topology": {
            "nodes": [{"id": "Köln"}, {"id": "Bad Ems"}, {"id": "Mainz"}],
            "servers": [{"id": "s 1", "node": "Bad Ems", "resources": {"cpu": 4}}],
            "links": [
                {"id": "a", "source": "Köln", "target": "Bad Ems", "delay_ms": 2, "capacity_mbps": 15},
                {"id": "b", "source": "Bad Ems", "target": "Mainz", "delay_ms": 3},
            ],
        },
        "vnfs": [{"id": "fw", "resources": {"cpu": 2}, "delay_ms": 1}],
        "requests": [
            {"id": "r1", "source": "Köln", "target": "Mainz", "bandwidth_mbps": 10, "chain": ["fw"]}
        ],
    }


def test_the_file_has_the_optimum_of_the_jobs_objective_or_of_another(shared_api, optimum, line):
    path = shared_api.submit(line, objectives=["latency"])
    assert optimum(path) == pytest.approx(6)
    assert optimum(path, objective="hops") == pytest.approx(2)


def test_requests_may_be_rejected_only_if_asked(shared_api, optimum, line):
    line["requests"].append(line["requests"][0] | {"id": "r2", "bandwidth_mbps": 30})
    path = shared_api.submit(line, objectives=["throughput"])
    assert optimum(path) is INFEASIBLE
    assert optimum(path, serve_all=False) == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("params", "parameter", "words"),
    [
        ({}, "objective", "several: latency, hops"),
        ({"objective": "latncy"}, "objective", "did you mean 'latency'?"),
        ({"objective": ""}, "objective", "unknown objective"),
        ({"objective": "hops", "serve_all": "most"}, "serve_all", ""),
    ],
)
def test_a_bad_parameter_is_named(shared_api, line, params, parameter, words):
    path = shared_api.submit(line, objectives=["latency", "hops"])
    (fault,) = shared_api.refused("GET", f"{path}/mps", params=params)["errors"]
    assert fault["parameter"] == parameter
    assert words in fault["detail"]


def test_only_a_placement_job_has_a_model(start_api):
    api = start_api()
    with api.engine.begin() as connection:
        other = jobs.create_job(connection, kind="other", problem_json="{}", solver={})
    for job_id in ("job_1", other):
        api.refused("GET", f"/v1/jobs/{job_id}/mps", status=404, code="not_found")


def test_a_model_that_is_too_big_is_refused(shared_api):
    problem = generate_problem("germany50", "vieira", 5000).model_dump(mode="json", exclude_unset=True)
    path = shared_api.submit(problem, objectives=["latency"])
    shared_api.refused("GET", f"{path}/mps", status=409, code="model_too_big")
