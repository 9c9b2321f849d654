import threading

from app.settings import Settings
from app.store import jobs, retention
from tests.support.processes import wait_until
from workers.reaper import PURGE_EVERY_S, keep_purging


def test_a_purge_goes_on_batch_after_batch_and_spares_unfinished_jobs(table, monkeypatch):
    monkeypatch.setattr(retention, "JOBS_AT_ONCE", 1)
    queued, ended = table.submit(), [table.submit() for _ in range(3)]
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
