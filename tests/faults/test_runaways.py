"""Solvers that hang or eat memory."""

import pytest

from app.settings import Settings
from tests.faults.stack import wait_until_gone
from workers.watchdog import deadline_s

SETTINGS = {"lease_s": 2, "job_deadline_s": 4, "job_memory_mb": 700}


@pytest.mark.parametrize(
    ("kind", "script", "code"),
    [
        ("embedded", "hang", "deadline_exceeded"),
        ("celery", "spin_in_a_kernel", "deadline_exceeded"),
        ("embedded", "leak", "out_of_memory"),
        ("celery", "leak_in_a_child", "out_of_memory"),
        ("celery", "allocate_at_once", "out_of_memory"),
    ],
)
def test_a_runaway_fails_at_its_first_attempt_and_the_next_job_runs(stacks, kind, script, code):
    stack = stacks(kind)
    job = stack.submit(script)
    following = stack.submit()
    assert job.outcome() == (code, 1)
    assert following.outcome() == ("succeeded", 1)


def test_a_process_that_is_stuck_with_the_gil_is_replaced(celery):
    job = celery.submit("hang_with_the_gil")
    stuck = job.solver()
    owner = celery.owner_of(stuck)
    job.cancel()
    wait_until_gone([stuck], timeout_s=15)
    assert job.outcome() == ("cancelled", 1)
    assert "hang_with_the_gil" in owner.log


def test_a_time_limit_brings_the_deadline_forward():
    settings = Settings(job_deadline_s=7200)
    assert [deadline_s(settings, limit) for limit in (None, 10, 7190)] == [7200, 70, 7200]
