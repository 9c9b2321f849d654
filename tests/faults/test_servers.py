"""Postgres and Redis that go away, on the default settings."""

import time
from contextlib import contextmanager

import psycopg
import pytest

from app.broker import Broker
from app.store import database
from tests.faults.stack import assert_rivals_migrate
from tests.support.processes import wait_until

SETTINGS = {}


@contextmanager
def down(server):
    server.stop()
    try:
        yield
    finally:
        server.start()


def missing(stack):
    return stack.http.get("/readyz").json().get("missing")


def test_redis_comes_back_empty(celery, redis):
    running = celery.submit("hold")
    running.solver()
    queued = [celery.submit() for _ in range(3)]
    wait_until(Broker(redis.url).backlog)
    redis.restart()
    running.release()
    assert [job.outcome() for job in [running, *queued]] == [("succeeded", 1)] * 4


def test_a_worker_whose_job_ends_while_redis_is_down_takes_the_next(celery, redis):
    running = celery.submit("hold")
    running.solver()
    with down(redis):
        running.release()
        assert running.outcome() == ("succeeded", 1)
        time.sleep(0.5)  # for the acknowledgement to fail
    assert celery.submit().outcome() == ("succeeded", 1)


def test_a_job_is_accepted_while_redis_is_down(celery, redis):
    with down(redis):
        job = celery.submit()
        assert missing(celery) == ["broker"]
        assert job.row.status == "queued"
    assert job.outcome() == ("succeeded", 1)


def test_a_message_that_comes_again_runs_nothing(celery, redis):
    job = celery.submit("hold")
    broker = Broker(redis.url)
    assert broker.notify(job.id)
    job.solver()
    assert broker.notify(job.id)
    job.release()
    assert job.outcome() == ("succeeded", 1)
    ended = job.row
    assert broker.notify(job.id)
    celery.submit().outcome()
    assert (job.row, len(job.runs)) == (ended, 1)


def test_postgres_goes_down_mid_job(celery, postgres):
    job = celery.submit("hold")
    job.solver()
    with down(postgres):
        calls = [
            ("GET", "/v1/jobs"),
            ("GET", f"/v1/jobs/{job.id}?wait=5"),
            ("POST", f"/v1/jobs/{job.id}/cancel"),
        ]
        for response in (celery.http.request(*call) for call in calls):
            assert (response.status_code, response.json()["code"]) == (503, "database_unavailable")
            assert int(response.headers["Retry-After"]) > 0
        assert missing(celery) == ["database"]
        assert celery.http.get("/healthz").is_success
    assert celery.http.get(f"/v1/jobs/{job.id}").json()["status"] == "running"
    job.release()
    assert job.outcome() == ("succeeded", 1)


def test_postgres_restarts_with_the_front_half_stored(celery, postgres):
    job = celery.submit("hold")
    job.solver()
    blocker = psycopg.connect(celery.table.url)
    blocker.execute("LOCK solutions")  # the status and the front's head are written before these
    job.release()
    waiting = "SELECT 1 FROM pg_locks WHERE relation = 'solutions'::regclass AND NOT granted"
    wait_until(lambda: blocker.execute(waiting).fetchone())
    assert job.row.status == "running"
    postgres.restart()
    blocker.close()
    assert (job.outcome(), len(job.runs)) == (("succeeded", 1), 1)


def test_recovery_takes_at_most_30_s_by_default(celery, embedded):
    jobs = [celery.submit("hold"), embedded.submit("hold")]
    for solver in [job.solver() for job in jobs]:
        solver.kill()
    killed = time.monotonic()
    wait_until(lambda: missing(embedded) == ["worker"], timeout_s=5)
    for job in jobs:
        job.release()
    assert [job.outcome() for job in jobs] == [("succeeded", 2)] * 2
    assert time.monotonic() - killed < 30


def test_two_processes_migrate_at_once(empty_database_url, processes):
    assert_rivals_migrate(empty_database_url, processes)


@pytest.mark.parametrize(("query", "idle_s"), [("", "4"), ("?keepalives_idle=9", "9")])
def test_postgres_connections_have_keepalives_unless_the_url_sets_its_own(postgres, query, idle_s):
    engine = database.connect(postgres.url + query)
    with engine.connect() as connection:
        assert connection.connection.driver_connection.info.get_parameters()["keepalives_idle"] == idle_s
    engine.dispose()
