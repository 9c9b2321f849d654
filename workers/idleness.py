"""Detects a Celery child process that gets no job although jobs are waiting, whatever the cause."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime

from sqlalchemy import Connection, Engine

from app.store import workers
from app.store.queue import queued_span
from workers.outages import Outage

# Checks are counted instead of seconds, so that a pause of the process or the database does not count.
CHECK_EVERY_S = 1.0
CHECKS_PER_RECONNECT = 10  # well above the few seconds in which the reaper replaces a lost message
CHECKS_UNTIL_STALLED = 20

logger = logging.getLogger(__name__)


class IdleWatch:
    """Asks for a new broker connection if this process is idle while jobs wait, and reports a stall if that fails."""

    def __init__(self, reconnect: Callable[[], None]) -> None:
        self._reconnect = reconnect
        self._busy = False
        self._fed = False  # since the last check
        self._newest_queued: datetime | None = None  # at the last check
        self._idle_checks = 0
        self._reported = False

    @contextmanager
    def busy(self) -> Iterator[None]:
        self._busy = True
        try:
            yield
        finally:
            self._fed = True
            self._busy = False

    def keep_checking(self, engine: Engine, should_stop: Callable[[], bool]) -> None:
        outage = Outage("look for waiting jobs")
        while not should_stop():
            with outage, engine.begin() as connection:
                self.check(connection)
            time.sleep(CHECK_EVERY_S)

    def check(self, connection: Connection) -> None:
        self._idle_checks = self._idle_checks + 1 if self._is_passed_over(connection) else 0
        if self._idle_checks and self._idle_checks % CHECKS_PER_RECONNECT == 0:
            self._reconnect()
        if self._idle_checks == CHECKS_PER_RECONNECT:
            logger.warning("worker %s is idle beside a waiting queue, and reconnects", workers.local_id())
        if self._idle_checks == CHECKS_UNTIL_STALLED:
            logger.error("worker %s is stalled: it is still idle beside a waiting queue", workers.local_id())
        if self._idle_checks >= CHECKS_UNTIL_STALLED:
            workers.report_stalled(connection, workers.local_id())
            self._reported = True
        elif self._reported:
            workers.forget_stall(connection, workers.local_id())
            self._reported = False

    def _is_passed_over(self, connection: Connection) -> bool:
        """Returns whether a job has waited since the last check, while this process has received no message."""
        seen_before = self._newest_queued
        self._newest_queued = None
        if self._busy or self._fed:
            self._fed = False
            return False
        oldest, self._newest_queued = queued_span(connection)
        # Jobs' times are compared only with each other, so this machine's clock does not matter.
        return oldest is not None and seen_before is not None and oldest <= seen_before
