"""Postgres behind PgBouncer in transaction mode."""

import pytest

from tests.faults.stack import Stack, assert_rivals_migrate
from tests.support.pgbouncer import PgBouncer


@pytest.fixture(scope="module")
def pgbouncer(postgres):
    with PgBouncer(postgres) as server:
        yield server


def test_every_job_succeeds_at_its_first_attempt(pgbouncer, postgres, tmp_path):
    with Stack(tmp_path, database_url=pgbouncer.url_for(postgres.create_database())) as stack:
        stack.mend()
        jobs = [stack.submit() for _ in range(20)]
        assert [job.outcome() for job in jobs] == [("succeeded", 1)] * len(jobs)
        assert all(stack.http.get(f"/v1/jobs/{job.id}/front").is_success for job in jobs)
        assert "can't" not in stack.api.log


def test_two_processes_migrate_at_once(pgbouncer, postgres, processes):
    url = pgbouncer.url_for(postgres.create_database())
    assert_rivals_migrate(url, processes)
