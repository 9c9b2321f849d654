"""Column types, values and SQL expressions that work alike on Postgres and SQLite."""

import secrets
from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    ColumnElement,
    Connection,
    DateTime,
    Dialect,
    Integer,
    Row,
    Select,
    String,
    TypeDecorator,
    func,
    select,
)

ID = String(40)
TENANT_ID = String(63)
SERIAL = BigInteger().with_variant(Integer, "sqlite")  # SQLite numbers only a column of type INTEGER
NULLABLE_JSON = JSON(none_as_null=True)
_VALUES_AT_ONCE = 1000


class UtcTime(TypeDecorator[datetime]):
    """Stores a time in UTC. SQLite keeps no time zone, and Postgres would answer in the session's zone."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


def now() -> datetime:
    return datetime.now(UTC)


def new_id(prefix: str) -> str:
    return f"{prefix}_{secrets.token_hex(12)}"


def database_time(connection: Connection) -> datetime:
    """Reads the clock that leases and heartbeats use, so that the machines' own clocks need not agree."""
    if connection.dialect.name == "sqlite":  # all processes that share the file are on one machine
        return now()
    return connection.execute(select(func.clock_timestamp(type_=UtcTime))).scalar_one()


def text_size(connection: Connection, column: ColumnElement[Any]) -> ColumnElement[int]:
    """Returns SQL for the size of stored text: in bytes on Postgres, and in characters on SQLite."""
    return func.octet_length(column) if connection.dialect.name == "postgresql" else func.length(column)


def rows_where_in(
    connection: Connection, query: Select[Any], column: ColumnElement[Any], values: Collection[str]
) -> Iterator[Row[Any]]:
    """Yields the query's rows whose column has one of the values, in batches that any database accepts."""
    listed = list(values)
    for first in range(0, len(listed), _VALUES_AT_ONCE):
        yield from connection.execute(query.where(column.in_(listed[first : first + _VALUES_AT_ONCE]))).all()
