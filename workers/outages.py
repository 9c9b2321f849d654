"""How workers sit out a database that is down."""

import logging
import time
from collections.abc import Callable
from typing import TypeVar

from sqlalchemy import Connection, Engine, event
from sqlalchemy.exc import DBAPIError, InterfaceError, InternalError, OperationalError

# InternalError is how Postgres ends a stalled transaction, and how a standby refuses a write.
UNAVAILABLE = (OperationalError, InterfaceError, InternalError)
PATIENCE_S = 60.0
RETRY_EVERY_S = 0.25

Result = TypeVar("Result")

logger = logging.getLogger(__name__)


class Outage:
    """Guards a step of a loop that must go on: errors are swallowed, and the first of a series is logged."""

    def __init__(self, step: str) -> None:
        self._step = step
        self.ongoing = False

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> bool:
        if error is not None and not isinstance(error, Exception):
            return False
        if error is None and self.ongoing:
            logger.info("can %s again", self._step)
        elif isinstance(error, DBAPIError) and not self.ongoing:
            logger.warning("can't %s: %s", self._step, " ".join(str(error.orig).split()))
        elif error is not None and not self.ongoing:
            logger.error("can't %s", self._step, exc_info=error)
        self.ongoing = error is not None
        return True


def end_stalled_transactions(engine: Engine, after_s: float) -> None:
    """Have Postgres roll back for a frozen worker, whose row locks would otherwise block the reaper."""
    if engine.dialect.name == "postgresql":
        limit = f"SET LOCAL idle_in_transaction_session_timeout = {round(after_s * 1000)}"
        event.listen(engine, "begin", lambda connection: connection.exec_driver_sql(limit))


def persist(engine: Engine, step: Callable[[Connection], Result], should_stop: Callable[[], bool]) -> Result:
    """Run `step` in a transaction, and try again for a while if the database is unavailable."""
    deadline = time.monotonic() + PATIENCE_S
    while True:
        try:
            with engine.begin() as connection:
                return step(connection)
        except UNAVAILABLE:
            if should_stop() or time.monotonic() > deadline:
                raise
            time.sleep(RETRY_EVERY_S)
