import pytest

from app.store import jobs, workers
from workers.idleness import CHECKS_PER_RECONNECT, CHECKS_UNTIL_STALLED, IdleWatch

MANY_LOOKS = CHECKS_UNTIL_STALLED + 2


class Watched:
    """A live worker process, and how often it has asked to reconnect."""

    def __init__(self, table):
        self.table = table
        self.reconnects = 0
        self.watch = IdleWatch(self._reconnect)

    def _reconnect(self):
        self.reconnects += 1

    def check(self, times=1):
        for _ in range(times):
            self.table.do(self.watch.check)

    def alarms(self):
        self.table.do(workers.report_live, workers.local_id())
        return self.reconnects, bool(self.table.do(workers.stalled))


@pytest.fixture
def process(table):
    return Watched(table)


@pytest.mark.parametrize("relief", ["message", "empty queue"])
def test_an_idle_process_reconnects_and_then_is_stalled_until_relieved(table, process, relief):
    job_id = table.submit()
    process.check(CHECKS_PER_RECONNECT)
    assert process.alarms() == (0, False)
    process.check()
    assert process.alarms() == (1, False)
    process.check(CHECKS_UNTIL_STALLED - CHECKS_PER_RECONNECT)
    assert process.alarms() == (2, True)
    assert table.do(workers.live) == {workers.local_id()}
    assert not table.do(workers.stalled, "another-host:")

    if relief == "message":
        with process.watch.busy():
            pass
    else:
        table.do(jobs.request_cancel, job_id)
    process.check()
    assert process.alarms() == (2, False)


def test_time_spent_busy_or_with_an_empty_queue_does_not_count(table, process):
    process.check(MANY_LOOKS)
    table.submit()
    with process.watch.busy():
        process.check(MANY_LOOKS)
    process.check(CHECKS_PER_RECONNECT)
    assert process.alarms() == (0, False)


def test_jobs_that_others_take_at_once_do_not_count(table, process):
    for _ in range(MANY_LOOKS):
        job_id = table.submit()
        process.check()
        table.do(jobs.request_cancel, job_id)
    assert process.alarms() == (0, False)


def test_a_queue_that_others_work_off_too_slowly_counts(table, process):
    waiting = [table.submit()]
    for _ in range(MANY_LOOKS):
        waiting.append(table.submit())
        process.check()
        table.do(jobs.request_cancel, waiting.pop(0))
    assert process.alarms() == (2, True)


def test_a_stall_ends_with_its_process(table):
    table.do(workers.report_live, "w")
    table.do(workers.report_stalled, "w")
    table.do(workers.forget, "w")
    assert not table.do(workers.stalled)
    assert not table.do(workers.any_live)
