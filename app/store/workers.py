"""Records which workers are live, and which of them are stalled, meaning idle although jobs are waiting."""

import os
import socket
from datetime import timedelta

from sqlalchemy import Connection, delete, insert, select, update

from app.store.columns import database_time
from app.store.tables import workers

SILENCE = timedelta(seconds=10)  # a worker that has not reported for this long is gone
_STALL = " stalled"  # a stalled worker also updates a second row, whose id is its own with this suffix


def host_prefix() -> str:
    """Returns the prefix of the ids of all workers on this machine or in this container."""
    return f"{socket.gethostname()[:200]}:"


def local_id(pid: int | None = None) -> str:
    return f"{host_prefix()}{pid or os.getpid()}"


def any_live(connection: Connection, id_prefix: str = "") -> bool:
    return bool(live(connection, id_prefix))


def live(connection: Connection, id_prefix: str = "") -> set[str]:
    return {row_id for row_id in _recent_rows(connection, id_prefix) if not row_id.endswith(_STALL)}


def stalled(connection: Connection, id_prefix: str = "") -> set[str]:
    rows = _recent_rows(connection, id_prefix)
    return {row_id for row_id in rows if row_id + _STALL in rows}


def report_live(connection: Connection, worker_id: str) -> None:
    moment = database_time(connection)
    if not connection.execute(
        update(workers).where(workers.c.id == worker_id).values(seen_at=moment)
    ).rowcount:
        connection.execute(insert(workers).values(id=worker_id, seen_at=moment))


def report_stalled(connection: Connection, worker_id: str) -> None:
    report_live(connection, worker_id + _STALL)


def forget_stall(connection: Connection, worker_id: str) -> None:
    forget(connection, worker_id + _STALL)


def forget(connection: Connection, worker_id: str) -> None:
    connection.execute(delete(workers).where(workers.c.id == worker_id))


def forget_silent(connection: Connection, silence: timedelta = SILENCE) -> None:
    """Deletes the workers that have not reported lately. A worker that is still alive returns with its next report."""
    connection.execute(delete(workers).where(workers.c.seen_at <= database_time(connection) - silence))


def _recent_rows(connection: Connection, id_prefix: str) -> set[str]:
    recent = workers.c.seen_at > database_time(connection) - SILENCE
    query = select(workers.c.id).where(recent, workers.c.id.startswith(id_prefix, autoescape=True))
    return set(connection.scalars(query))
