"""Creates engines for Postgres and SQLite that behave alike."""

import sqlite3
import time
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import ArgumentError

from app.store.failures import READ_ONLY, EncodingError, cause_of

SQLITE_BUSY_TIMEOUT_S = 30
# Give up on a server that vanishes without closing its connections after about 10 s. The system default is hours.
_POSTGRES_DEFAULTS = {
    "connect_timeout": "5",
    "keepalives_idle": "4",
    "keepalives_interval": "2",
    "keepalives_count": "3",
    "tcp_user_timeout": "10000",
}
_URL_FORMS = "write postgresql://user:password@host:port/name or sqlite:////absolute/path.db"


def connect(url: str) -> Engine:
    """Creates an engine for a database URL. No connection is opened until the first query."""
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):  # their messages may quote a part of the password
        raise ValueError(f"the database URL can't be read; {_URL_FORMS}") from None
    match parsed.drivername:
        case "postgres" | "postgresql" | "postgresql+psycopg":
            engine = _postgres(parsed.set(drivername="postgresql+psycopg"))
        case "sqlite" | "sqlite+pysqlite":
            engine = _sqlite(parsed)
        case other:
            raise ValueError(f"the database must be postgresql or sqlite, not {other!r}; {_URL_FORMS}")
    event.listen(engine, "handle_error", _reconnect_if_read_only)
    return engine


def _reconnect_if_read_only(context: ExceptionContext) -> None:
    """Discards a connection to a standby or a read-only file, as a new connection may be able to write."""
    if context.sqlalchemy_exception and cause_of(context.sqlalchemy_exception) == READ_ONLY:
        context.is_disconnect = True


def _postgres(url: URL) -> Engine:
    url = url.set(query={**_POSTGRES_DEFAULTS, **url.query})
    arguments = {
        "prepare_threshold": None,  # a pooler may give each transaction another session
        "client_encoding": "UTF8",  # whatever the URL, the environment or the role says
    }
    engine = create_engine(
        url,
        connect_args=arguments,
        # A transaction that waited for a lock must see the holder's writes, whatever the default isolation level is.
        # psycopg names the level in each BEGIN, so it holds through a pooler too.
        isolation_level="READ COMMITTED",
        pool_pre_ping=True,
        hide_parameters=True,
    )
    event.listen(engine, "connect", _require_utf8, insert=True)
    return engine


def _require_utf8(connection: Any, _record: object) -> None:
    encoding = connection.info.parameter_status("server_encoding")
    if encoding not in ("UTF8", None):  # a proxy may not report the encoding
        connection.close()
        raise EncodingError(encoding)


def _sqlite(url: URL) -> Engine:
    if url.database in (None, "", ":memory:"):
        raise ValueError("an SQLite database must be a file, because the API and its worker share it")
    Path(str(url.database)).parent.mkdir(parents=True, exist_ok=True)
    # The driver begins at a transaction's first write and takes the write lock at once. No read lock is
    # ever upgraded, so writers queue and can't deadlock, and reads see what is committed, as on Postgres.
    arguments = {"isolation_level": "IMMEDIATE", "timeout": SQLITE_BUSY_TIMEOUT_S}
    engine = create_engine(url, connect_args=arguments, hide_parameters=True)
    event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    deadline = time.monotonic() + SQLITE_BUSY_TIMEOUT_S
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL").close()
            return
        except sqlite3.OperationalError as error:
            # Switching a new file to WAL does not wait for the busy timeout.
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
