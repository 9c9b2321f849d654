"""Deleting a job."""

import pytest
from sqlalchemy import func, select

from app.services.jobs import fronts, selections
from app.store import jobs, tables


def test_an_ended_job_goes_with_all_that_is_its_own(api, worker, problem):
    body = problem | {"solver": {"algorithm": "greedy"}}
    key = {"Idempotency-Key": "k"}
    job = "/v1/jobs/" + api.call("POST", "/v1/jobs", body, 202, headers=key)["id"]
    worker.run()
    api.call("POST", f"{job}/selections", status=201)
    api.call("DELETE", job, status=204)
    api.refused("DELETE", job, status=404, code="not_found")
    api.refused("POST", "/v1/jobs", body, headers=key, status=409, code="resource_deleted")
    with api.engine.connect() as connection:
        for table in (tables.jobs, tables.job_problems, tables.fronts, tables.solutions, tables.selections):
            assert connection.scalar(select(func.count()).select_from(table)) == 0


def test_a_job_must_end_first(api, worker, problem):
    running = api.submit(problem)
    queued = api.submit(problem)
    worker.claim()
    for job in (running, queued):
        assert "cancel" in api.refused("DELETE", job, status=409, code="job_not_ended")["detail"]
    api.call("POST", f"{queued}/cancel")
    api.call("DELETE", queued, status=204)
    assert api.read(running)["status"] == "running"


@pytest.mark.parametrize(
    ("module", "step"),
    [
        (selections, "find_job"),
        (selections, "find_front"),
        (fronts.fronts, "get_solution"),
        (fronts, "Solution"),
    ],
)
def test_a_job_that_goes_during_a_selection_is_a_404(api, worker, problem, monkeypatch, module, step):
    job = api.submit(problem, algorithm="greedy")
    original = getattr(module, step)
    worker.run()

    def then_delete(*arguments, **options):
        result = original(*arguments, **options)
        with api.engine.begin() as connection:
            jobs.delete_job(connection, job.rpartition("/")[2])
        return result

    monkeypatch.setattr(module, step, then_delete)
    api.refused("POST", f"{job}/selections", status=404, code="not_found")
