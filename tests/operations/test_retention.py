from datetime import timedelta

import pytest
from sqlalchemy import select, update

from app.settings import Settings
from app.store import fronts, idempotency, queue, retention, tables
from app.store.columns import now
from tests.support.job_table import JobTable, front_of

WEEK = Settings(retention_days=7)


@pytest.fixture
def table(database_url):
    table = JobTable(database_url)
    yield table
    table.engine.dispose()


def column(table, which):
    return table.do(lambda db: set(db.scalars(select(which))))


def backdate(table, which, value, **days):
    times = {name: now() - timedelta(days=each) for name, each in days.items()}
    table.do(lambda db: db.execute(update(which.table).where(which == value).values(**times)))


def ended(table, days_ago):
    job_id = table.submit()
    table.do(queue.finish, table.do(queue.claim_job, job_id, 60), front_of(1, 2), 1)
    table.do(fronts.create_selection, job_id=job_id, preferences={}, ranking=[{"solution_id": "sol_0"}])
    backdate(table, tables.jobs.c.id, job_id, created_at=100, finished_at=days_ago)
    return job_id


def test_only_jobs_that_ended_long_ago_go_and_they_go_whole(table):
    old = ended(table, 8)
    recent = ended(table, 6)
    waiting = table.submit()
    backdate(table, tables.jobs.c.id, waiting, created_at=100)
    assert table.do(retention.purge, Settings(retention_days=None)) == []
    assert table.do(retention.purge, WEEK) == [old]
    assert column(table, tables.jobs.c.id) == column(table, tables.job_problems.c.job_id) == {recent, waiting}
    for part in (tables.fronts, tables.solutions, tables.selections):
        assert column(table, part.c.job_id) == {recent}


def test_a_backlog_goes_in_batches(table, monkeypatch):
    monkeypatch.setattr(retention, "JOBS_AT_ONCE", 2)
    for _ in range(3):
        ended(table, 8)
    assert [len(table.do(retention.purge, WEEK)) for _ in range(3)] == [2, 1, 0]


def test_a_key_lasts_a_day_at_least_and_as_long_as_its_job(table):
    keys = {"old": (ended(table, 2), 2), "fresh": (ended(table, 0.5), 0.5), "queued": (table.submit(), 2)}
    for key, (job_id, days) in keys.items():
        table.do(idempotency.record_key, path="/v1/jobs", key=key, fingerprint="", resource_id=job_id)
        backdate(table, tables.idempotency_keys.c.key, key, created_at=days)
    table.do(retention.purge, Settings(retention_days=0.1))
    assert column(table, tables.idempotency_keys.c.key) == {"fresh", "queued"}
