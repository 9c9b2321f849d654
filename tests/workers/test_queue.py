import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import update
from sqlalchemy.exc import DBAPIError

from app.broker import Broker
from app.store import jobs, queue, tables, workers
from app.store.columns import database_time
from solvers.search.front import Progress
from tests.support.job_table import front_of
from workers.outages import end_stalled_transactions
from workers.reaper import notify_again

EXPIRED = -1  # a lease that has run out when it is granted


def test_rivals_claim_each_job_once(table):
    job_ids = [table.submit() for _ in range(10)]
    with ThreadPoolExecutor(4) as pool:
        claims = pool.map(lambda job_id: table.do(queue.claim_job, job_id, 60), sorted(job_ids * 4))
    assert [(claim.job_id, claim.attempt) for claim in claims if claim] == [(i, 1) for i in sorted(job_ids)]


def test_the_oldest_queued_job_is_next(table):
    cancelled, running, oldest, _ = (table.submit() for _ in range(4))
    table.do(jobs.request_cancel, cancelled)
    table.do(queue.claim_job, running, 60)
    assert table.do(queue.oldest_queued) == oldest
    assert table.do(queue.claim_job, cancelled, 60) is None


def test_a_worker_that_lost_its_lease_changes_nothing(table):
    job_id = table.submit()
    stale = table.do(queue.claim_job, job_id, EXPIRED)
    assert table.do(queue.reap_expired, [job_id], 3) == {job_id: "queued"}
    current = table.do(queue.claim_job, job_id, 60)
    before = table.job(job_id)

    assert table.do(queue.claim_state, stale) == "lost"
    table.do(queue.renew, stale, 999, Progress(0.5, 5, 5))
    table.do(queue.hand_back, stale)
    assert not table.do(queue.fail, stale, "solver_error", "late")
    assert not table.do(queue.finish, stale, front_of(1.0), 1)
    assert (table.job(job_id), table.front(job_id)) == (before, None)

    assert table.do(queue.finish, current, front_of(2.0), 1)
    assert not table.do(queue.finish, current, front_of(3.0), 1)
    assert table.front(job_id) == [[2.0]]


def test_status_and_front_are_stored_together_or_not_at_all(table):
    job_id = table.submit()
    claim = table.do(queue.claim_job, job_id, 60)
    with pytest.raises(ValueError, match="not a number"):
        table.do(queue.finish, claim, front_of("not a number"), 1)
    assert (table.job(job_id).status, table.front(job_id)) == ("running", None)


def test_a_renewed_lease_is_not_reaped(table):
    claim = table.do(queue.claim_job, table.submit(), EXPIRED)
    table.do(queue.renew, claim, 60, Progress(0, 0, 0))
    assert table.do(queue.reap_expired, [claim.job_id], 3) == {}


@pytest.mark.parametrize("step", ["claim", "renew"])
def test_a_lease_that_waited_for_a_lock_starts_when_the_wait_ends(table, step):
    job_id = table.submit()
    if step == "claim":
        call = (queue.claim_job, job_id, 60)
    else:
        call = (queue.renew, table.do(queue.claim_job, job_id, 60), 60, Progress(0, 0, 0))
    with ThreadPoolExecutor() as pool, table.engine.begin() as blocker:
        blocker.execute(update(tables.jobs).values(progress_evaluations=1))
        blocked = pool.submit(table.do, *call)
        time.sleep(0.2)
        released = database_time(blocker)
    blocked.result()
    assert table.job(job_id).lease_expires_at >= released + timedelta(seconds=60)


@pytest.mark.parametrize("database_url", ["postgres"], indirect=True)
def test_a_worker_frozen_while_it_stores_does_not_block_the_reaper(table):
    end_stalled_transactions(table.engine, 0.5)
    claim = table.do(queue.claim_job, table.submit(), EXPIRED)
    with table.engine.connect() as frozen:
        queue.finish(frozen, claim, front_of(1.0), 1)
        assert table.do(queue.reap_expired, [claim.job_id], 3) == {claim.job_id: "queued"}
        with pytest.raises(DBAPIError):
            frozen.commit()
    assert table.front(claim.job_id) is None


def test_the_third_lost_worker_fails_the_job(table):
    job_id = table.submit()
    for status in ("queued", "queued", "failed"):
        table.do(queue.claim_job, job_id, EXPIRED)
        assert table.do(queue.reap_expired, [job_id], 3) == {job_id: status}
    job = table.job(job_id)
    assert (job.attempts, job.error["code"]) == (3, "worker_lost")
    assert job.finished_at


@pytest.mark.parametrize("max_attempts", [1, 3])
def test_a_cancel_outlasts_the_worker(table, max_attempts):
    job_id = table.submit()
    table.do(queue.claim_job, job_id, EXPIRED)
    table.do(jobs.request_cancel, job_id)
    assert table.do(queue.reap_expired, [job_id], max_attempts) == {job_id: "cancelled"}
    assert table.job(job_id).error is None


def test_only_missing_messages_are_sent_again(table, redis):
    redis.flush()
    broker = Broker(redis.url)
    lost, *delivered = (table.submit() for _ in range(3))
    assert all(map(broker.notify, delivered))
    assert table.do(queue.lacking_a_message, broker.backlog(), 60) == []  # it may still be on its way
    assert table.do(queue.lacking_a_message, broker.backlog(), 0) == [lost]
    for _ in range(3):
        notify_again(table.engine, broker, patience_s=0)
        assert broker.backlog() == 3


def test_a_requeued_job_is_announced_at_once_and_only_once(table, redis):
    redis.flush()
    broker = Broker(redis.url)
    table.do(queue.hand_back, table.do(queue.claim_job, table.submit(), 60))
    for _ in range(2):
        notify_again(table.engine, broker, patience_s=60)
        assert broker.backlog() == 1


def test_a_worker_is_live_from_its_report_until_it_falls_silent(table, monkeypatch):
    assert not table.do(workers.any_live)
    for _ in range(2):
        table.do(workers.report_live, "host:1")
    table.do(workers.forget_silent)
    assert table.do(workers.any_live)
    assert table.do(workers.any_live, "host:")
    assert not table.do(workers.any_live, "h_st:")
    monkeypatch.setattr(workers, "SILENCE", timedelta(0))
    assert not table.do(workers.any_live)
