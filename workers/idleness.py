"""Notices a Celery child that gets no job although jobs wait, whatever the cause."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime

from sqlalchemy import Connection, Engine

from app.store import workers
from app.store.activity import queued_span
from workers.outages import Outage

# Looks are counted, not seconds, so the time for which the process or the database stood still is left out.
LOOK_EVERY_S = 1.0
LOOKS_PER_RECONNECT = 10  # well above the few seconds in which the reaper replaces a lost message
LOOKS_UNTIL_STALLED = 20

logger = logging.getLogger(__name__)


class IdleWatch:
    """Has the worker `reconnect` if this process is idle beside a waiting queue, and reports it if that fails."""

    def __init__(self, reconnect: Callable[[], None]) -> None:
        self._reconnect = reconnect
        self._busy = False
        self._fed = False  # since the last look
        self._newest_queued: datetime | None = None  # at the last look
        self._idle_looks = 0
        self._reported = False

    @contextmanager
    def busy(self) -> Iterator[None]:
        self._busy = True
        try:
            yield
        finally:
            self._fed = True
            self._busy = False

    def keep_looking(self, engine: Engine, should_stop: Callable[[], bool]) -> None:
        outage = Outage("look for waiting jobs")
        while not should_stop():
            with outage, engine.begin() as connection:
                self.look(connection)
            time.sleep(LOOK_EVERY_S)

    def look(self, connection: Connection) -> None:
        self._idle_looks = self._idle_looks + 1 if self._is_passed_over(connection) else 0
        if self._idle_looks and self._idle_looks % LOOKS_PER_RECONNECT == 0:
            self._reconnect()
        if self._idle_looks == LOOKS_PER_RECONNECT:
            logger.warning("worker %s is idle beside a waiting queue, and reconnects", workers.local_id())
        if self._idle_looks == LOOKS_UNTIL_STALLED:
            logger.error("worker %s is stalled: it is still idle beside a waiting queue", workers.local_id())
        if self._idle_looks >= LOOKS_UNTIL_STALLED:
            workers.report_stalled(connection, workers.local_id())
            self._reported = True
        elif self._reported:
            workers.forget_stall(connection, workers.local_id())
            self._reported = False

    def _is_passed_over(self, connection: Connection) -> bool:
        """Whether a job has waited since the last look, and this process has had no message."""
        seen_before = self._newest_queued
        self._newest_queued = None
        if self._busy or self._fed:
            self._fed = False
            return False
        oldest, self._newest_queued = queued_span(connection)
        # Jobs' times are compared only with each other, so this machine's clock does not matter.
        return oldest is not None and seen_before is not None and oldest <= seen_before
