"""Runs the workers that take only urgent jobs, so that these jobs never wait behind a long search.

`app.supervisor` starts this process, which loads the kernels once and then forks the workers. They poll the database,
with or without a broker.
"""

import logging
import os
import threading
import time
from functools import partial

from app.store import queue
from workers import embedded
from workers.worker import Worker

BRIEF_S = 2.0  # the first of several workers takes only jobs with at most this time limit
_FIRST_WORKER_POLL_S = 0.025
_OTHER_WORKERS_POLL_S = 0.1
_RESTART_AFTER_S = 1.0

logger = logging.getLogger(__name__)


def _fork_worker(worker: Worker, number: int) -> int:
    if pid := os.fork():
        return pid
    try:
        live = threading.Event()
        live.set()
        embedded.end_with_parent(worker, live)  # threads don't survive a fork
        only_brief = number == 0 and worker.settings.urgent_concurrency > 1
        choose = partial(queue.oldest_urgent, longest_s=BRIEF_S if only_brief else None)
        embedded.poll(worker, choose, _OTHER_WORKERS_POLL_S if number else _FIRST_WORKER_POLL_S)
    except BaseException:
        logger.exception("a worker for urgent jobs raised an error")
    finally:
        os._exit(0)


def main() -> None:
    worker = embedded.start()
    numbers_by_pid = {
        _fork_worker(worker, number): number for number in range(worker.settings.urgent_concurrency)
    }
    logger.info("workers for urgent jobs are ready")
    while numbers_by_pid:
        pid, status = os.wait()
        number = numbers_by_pid.pop(pid)
        if not worker.is_stopping():
            code = os.waitstatus_to_exitcode(status)
            logger.error("worker %d for urgent jobs ended with status %d; starting another", pid, code)
            time.sleep(_RESTART_AFTER_S)
            numbers_by_pid[_fork_worker(worker, number)] = number


if __name__ == "__main__":
    main()
