"""Lets workers wait for a database that is down, stalled, read-only or full."""

import logging
import time
from collections.abc import Callable
from typing import TypeVar

from sqlalchemy import Connection, Engine, event
from sqlalchemy.exc import SQLAlchemyError

from app.store.failures import OF_THE_DISK, cause_of, driver_message
from app.store.readiness import takes_writes

RETRY_EVERY_S = 0.25
LONGEST_PAUSE_S = 5.0
MOST_REFUSALS = 16  # with the pauses between them, these take about a minute

Result = TypeVar("Result")

logger = logging.getLogger(__name__)


class Outage:
    """A context manager for a step in a loop that must continue. It swallows errors, and logs each new cause once."""

    def __init__(self, step: str) -> None:
        self._step = step
        self._cause: str | None = None
        self.ongoing = False

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> bool:
        if error is not None and not isinstance(error, Exception):
            return False
        if error is not None:
            self.note(error)
        elif self.ongoing:
            logger.info("can %s again", self._step)
            self.ongoing = False
        return True

    def note(self, error: Exception) -> None:
        cause = cause_of(error)
        if self.ongoing and cause == self._cause:
            return
        if isinstance(error, SQLAlchemyError):
            logger.warning("can't %s: %s", self._step, driver_message(error))
        else:
            logger.error("can't %s", self._step, exc_info=error)
        self._cause = cause
        self.ongoing = True


def end_stalled_transactions(engine: Engine, after_s: float) -> None:
    """Makes Postgres roll back the transaction of a frozen worker, whose row locks would block the reaper."""
    if engine.dialect.name == "postgresql":
        limit = f"SET LOCAL idle_in_transaction_session_timeout = {round(after_s * 1000)}"
        event.listen(engine, "begin", lambda connection: connection.exec_driver_sql(limit))


def persist(engine: Engine, step: Callable[[Connection], Result], should_stop: Callable[[], bool]) -> Result:
    """Runs `step` in a transaction, and tries again after any error of the database.

    It waits for the end of an outage of any length, as no other work could be done meanwhile. The error is raised
    only on `should_stop`, or when a database that accepts other writes keeps refusing this step.
    """
    outage = Outage("read or write the job")
    pause_s = RETRY_EVERY_S
    refusals = 0
    while True:
        try:
            with engine.begin() as connection:
                return step(connection)
        except SQLAlchemyError as error:
            outage.note(error)
            if cause_of(error) not in OF_THE_DISK:
                refusals += 1
            if refusals >= MOST_REFUSALS or not _await_writes(engine, pause_s, should_stop):
                raise
        pause_s = min(2 * pause_s, LONGEST_PAUSE_S)


def _await_writes(engine: Engine, at_least_s: float, should_stop: Callable[[], bool]) -> bool:
    """Waits for the database. Returns True once it accepts writes, or False on `should_stop`."""
    earliest = time.monotonic() + at_least_s
    while not should_stop():
        time.sleep(RETRY_EVERY_S)
        if time.monotonic() >= earliest and takes_writes(engine):
            return True
    return False
