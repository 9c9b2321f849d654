"""Workers and servers that are killed, paused and told to stop."""

import signal
import time
from contextlib import suppress

import psutil
import pytest

from tests.faults.stack import wait_until_gone
from tests.support.processes import is_running, wait_until

SETTINGS = {"lease_s": 2}


def test_a_killed_child_s_job_runs_again(stack):
    job = stack.submit("hold")
    job.solver().kill()
    job.release()
    assert job.outcome() == ("succeeded", 2)


def test_a_job_that_kills_every_worker_fails_after_three_attempts(stack):
    job = stack.submit("crash")
    assert job.outcome() == ("worker_lost", 3)
    assert len(job.runs) == 3
    assert "died" in stack.http.get(f"/v1/jobs/{job.id}").json()["error"]["detail"]
    assert stack.submit().outcome() == ("succeeded", 1)


def test_cancel_races_with_start_and_finish(stack):
    first = stack.submit()
    first.outcome()
    span_s = (first.row.finished_at - first.row.created_at).total_seconds()
    ended = {}
    for step in range(16):
        job = stack.submit("hold" if step % 2 else "")
        if step % 2:
            job.solver()
            job.release()
        time.sleep(min(span_s, 0.1) * step / 12)
        job.cancel()
        assert job.outcome() in {("cancelled", 0), ("cancelled", 1), ("succeeded", 1)}
        ended[job] = job.row
    assert all(job.row == row and len(job.runs) == row.attempts for job, row in ended.items())


def test_a_killed_api_loses_nothing(celery):
    running = celery.submit("hold")
    queued = celery.submit()
    running.solver()
    celery.api.kill()
    celery.api.wait()
    running.release()
    assert running.outcome() == queued.outcome() == ("succeeded", 1)
    assert celery.mend().http.get(f"/v1/jobs/{queued.id}/front").is_success


@pytest.mark.parametrize(
    ("kind", "how", "script"),
    [
        ("embedded", signal.SIGTERM, "hang"),
        ("celery", signal.SIGTERM, "hang"),
        ("celery", signal.SIGINT, "hold"),
    ],
)
def test_a_busy_worker_that_is_told_to_stop_hands_its_job_back(stacks, kind, how, script):
    stack = stacks(kind)
    job = stack.submit(script)
    owner = stack.owner_of(job.solver())
    family = owner.descendants()
    owner.send_signal(how)
    assert owner.wait(15) == 0
    assert not any(map(is_running, family))
    assert (job.row.status, job.row.attempts) == ("queued", 0)
    (job.folder / "script").write_text("")
    stack.mend()
    assert job.outcome() == ("succeeded", 1)


def start_highs(stack):
    """A job whose HiGHS process is in the middle of a solve."""
    job = stack.submit(example="eon-overloaded", algorithm="ilp", objectives=["latency"], time_limit_s=600)
    solver = job.solver()

    def busy_child():
        with suppress(psutil.NoSuchProcess):
            return [child for child in solver.children() if child.cpu_times().user > 0.8]

    return job, wait_until(busy_child)


def test_highs_ends_with_a_killed_child(celery):
    job, highs = start_highs(celery)
    job.solver().kill()
    wait_until_gone(highs, timeout_s=3)
    job.cancel()
    assert job.outcome()[0] == "cancelled"


def test_a_killed_serve_leaves_no_orphan_and_its_successor_goes_on(embedded):
    large = b"{" + b" " * 1_000_000 + b"}"  # which `serve` has another child read
    refusal = embedded.http.post("/v1/jobs", content=large, headers={"Content-Type": "application/json"})
    assert refusal.status_code == 422
    job, _ = start_highs(embedded)
    queued = embedded.submit()
    family = embedded.api.descendants()
    assert len(family) == 3
    embedded.api.kill()
    wait_until_gone(family)
    embedded.mend()
    job.cancel()
    assert job.outcome()[0] == "cancelled"
    assert queued.outcome() == ("succeeded", 1)


def test_a_paused_worker_wakes_after_its_job_has_passed_to_another(celery):
    job = celery.mend(workers=2).submit("hold")
    sleeper = job.solver()
    sleeper.suspend()
    try:
        assert job.solver(run=2) != sleeper
    finally:
        sleeper.resume()
    wait_until(lambda: f"{job.id} is no longer this worker's" in celery.owner_of(sleeper).log)
    assert (job.row.status, celery.table.front(job.id)) == ("running", None)
    job.release()
    assert job.outcome() == ("succeeded", 2)


def test_a_killed_worker_s_job_goes_to_another(celery):
    job = celery.mend(workers=2).submit("hold")
    owner = celery.owner_of(job.solver())
    family = owner.descendants()
    owner.kill()
    wait_until_gone(family)
    job.release()
    assert job.outcome() == ("succeeded", 2)
