"""Checks whether the database answers, has the right schema and accepts writes."""

import logging
import math
import time
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

from sqlalchemy import Connection, Engine, delete, false
from sqlalchemy.exc import SQLAlchemyError

from app.store import failures
from app.store.database import SQLITE_BUSY_TIMEOUT_S
from app.store.schema import is_migrated
from app.store.tables import workers

DISK_FAILURE_LASTS_S = 10.0

_EMPTY_WRITE = delete(workers).where(false())
# Only a write that needs space detects a full disk, so readiness uses the result of the last such write.
_disk_failures: WeakKeyDictionary[Engine, tuple[str, float]] = WeakKeyDictionary()

logger = logging.getLogger(__name__)


class MissingPart(NamedTuple):
    """Names a part of the service that is not available, with a reason that is safe to show to any caller."""

    part: Literal["database", "schema"]
    reason: str


def missing_part(engine: Engine) -> MissingPart | None:
    try:
        if not is_migrated(engine):
            return MissingPart("schema", failures.NOT_MIGRATED)
        with engine.connect() as connection:
            _try_writing_without_queueing(connection)
    except SQLAlchemyError as error:
        return missing_after(error)
    cause, failed_at = _disk_failures.get(engine, ("", -math.inf))
    return MissingPart("database", cause) if time.monotonic() - failed_at < DISK_FAILURE_LASTS_S else None


def missing_after(error: SQLAlchemyError) -> MissingPart:
    cause = failures.cause_of(error) or failures.SILENT
    logger.warning("%s: %s", cause, failures.driver_message(error))
    return MissingPart("database", cause)


def note_failure(engine: Engine, cause: str) -> None:
    if cause in failures.OF_THE_DISK:
        _disk_failures[engine] = (cause, time.monotonic())


def takes_writes(engine: Engine) -> bool:
    try:
        with engine.connect() as connection:
            connection.execute(_EMPTY_WRITE)
    except SQLAlchemyError:
        return False
    return True


def _try_writing_without_queueing(connection: Connection) -> None:
    if connection.dialect.name != "sqlite":
        connection.execute(_EMPTY_WRITE)
        return
    connection.exec_driver_sql("PRAGMA busy_timeout = 0")
    try:
        connection.execute(_EMPTY_WRITE)
    except SQLAlchemyError as error:
        if failures.cause_of(error) != failures.LOCKED:  # SQLite's writers take turns all the time
            raise
    finally:
        if not connection.invalidated:
            connection.exec_driver_sql(f"PRAGMA busy_timeout = {SQLITE_BUSY_TIMEOUT_S * 1000}")
