import threading
from datetime import timedelta
from functools import partial

import pytest
from sqlalchemy.exc import DBAPIError

from app.settings import Settings
from app.store import jobs, queue, retention
from solvers.search.front import Progress
from tests.support.database_faults import read_only, refusing_writes
from tests.support.processes import wait_until
from workers.reaper import PURGE_EVERY_S, LeaseReaper, keep_purging

LONG_EXPIRED = -3600


def rounds_until_reaped(reaper, table, job_id):
    for done in range(20):
        if table.job(job_id).status != "running":
            return done
        reaper.reap()
    return None


@pytest.mark.parametrize(("lease_s", "rounds"), [(1, 3), (15, 8), (3600, 8)])
def test_a_new_reaper_gives_a_lease_some_rounds_however_long_ago_it_ran_out(table, lease_s, rounds):
    claim = table.do(queue.claim_job, table.submit(), LONG_EXPIRED)
    reaper = LeaseReaper(table.engine, Settings(lease_s=lease_s))
    assert rounds_until_reaped(reaper, table, claim.job_id) == rounds


def test_a_renewal_starts_the_count_afresh_even_if_its_commit_stalled(table):
    claim = table.do(queue.claim_job, table.submit(), LONG_EXPIRED)
    reaper = LeaseReaper(table.engine, Settings(lease_s=1))
    for _ in range(2):
        reaper.reap()
    table.do(queue.renew, claim, LONG_EXPIRED, Progress(0, 0, 0))
    assert rounds_until_reaped(reaper, table, claim.job_id) == 3


def test_the_rounds_are_counted_before_the_lease_ends_and_take_no_job_early(table, monkeypatch):
    claim = table.do(queue.claim_job, table.submit(), 600)
    reaper = LeaseReaper(table.engine, Settings(lease_s=3600))
    assert rounds_until_reaped(reaper, table, claim.job_id) is None
    just_after = table.job(claim.job_id).lease_expires_at + timedelta(seconds=1)
    monkeypatch.setattr(queue, "database_time", lambda _: just_after)
    assert rounds_until_reaped(reaper, table, claim.job_id) == 1


@pytest.mark.parametrize("database_url", ["postgres"], indirect=True)
@pytest.mark.parametrize("fault", [read_only, partial(refusing_writes, table="jobs", condition="disk_full")])
def test_rounds_in_which_no_lease_could_be_renewed_do_not_count(table, fault):
    claim = table.do(queue.claim_job, table.submit(), LONG_EXPIRED)
    reaper = LeaseReaper(table.engine, Settings(lease_s=1))
    with fault(table.url):
        for _ in range(3):
            with pytest.raises(DBAPIError):
                reaper.reap()
    assert rounds_until_reaped(reaper, table, claim.job_id) == 3


def test_a_purge_goes_on_batch_after_batch_and_spares_unfinished_jobs(table, monkeypatch):
    monkeypatch.setattr(retention, "JOBS_AT_ONCE", 1)
    queued = table.submit()
    ended = [table.submit() for _ in range(3)]
    for job_id in ended:
        table.do(jobs.request_cancel, job_id)
    done = threading.Event()
    purger = threading.Thread(target=keep_purging, args=(table.engine, Settings(retention_days=1e-9), done))
    purger.start()
    try:
        wait_until(lambda: not any(map(table.job, ended)), timeout_s=PURGE_EVERY_S)
    finally:
        done.set()
        purger.join()
    assert table.job(queued).status == "queued"
