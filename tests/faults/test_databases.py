"""Databases that stall or take no writes for longer than a lease."""

import time

from sqlalchemy import func, select

from app.store import tables
from solvers.chains.examples import EXAMPLES
from tests.support.database_faults import paused, read_only, write_locked
from tests.support.processes import wait_until

SETTINGS = {"lease_s": 2, "concurrency": 2}  # the second process is a rival reaper
PAST_THE_LEASE_S = 3


def start_held_job(stack):
    job = stack.submit("hold")
    job.solver()
    return job


def assert_keeps_its_attempt(job):
    """Let the reapers have a round, and then the job end."""
    reported = select(func.min(tables.workers.c.seen_at))
    for _ in range(2):
        last = job.stack.table.do(lambda db: db.scalar(reported))
        wait_until(lambda last=last: job.stack.table.do(lambda db: db.scalar(reported)) != last)
    job.release()
    assert (job.outcome(), len(job.runs)) == (("succeeded", 1), 1)


def test_a_write_lock_costs_no_attempt(stack):
    job = start_held_job(stack)
    with write_locked(stack.table.url):
        time.sleep(PAST_THE_LEASE_S / 2)
        solver = job.solver()
        solver.suspend()  # so that the reaper is the first to get through
        time.sleep(PAST_THE_LEASE_S / 2)
    time.sleep(0.3)
    solver.resume()
    assert_keeps_its_attempt(job)


def test_a_paused_postgres_costs_no_attempt(celery, postgres):
    job = start_held_job(celery)
    with paused(postgres):
        time.sleep(PAST_THE_LEASE_S)
    assert_keeps_its_attempt(job)


def test_a_read_only_postgres_is_named_and_sat_out(celery):
    ending = start_held_job(celery)
    running = start_held_job(celery)
    queued = celery.submit()
    with read_only(celery.table.url):
        ending.release()
        refusal = celery.http.post("/v1/jobs", json=EXAMPLES["worked-example"].body())
        assert (refusal.status_code, refusal.json()["code"]) == (503, "database_unavailable")
        assert "read-only" in refusal.json()["detail"]
        readiness = celery.http.get("/readyz").json()
        assert readiness["missing"] == ["database"]
        assert "read-only" in readiness["detail"]
        time.sleep(PAST_THE_LEASE_S)
        assert celery.http.get(f"/v1/jobs/{ending.id}").json()["status"] == "running"
    assert_keeps_its_attempt(running)
    assert [job.outcome() for job in (ending, queued, celery.mend().submit())] == [("succeeded", 1)] * 3
