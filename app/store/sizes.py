"""The size of stored text, without fetching it."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, func


def text_size(connection: Connection, column: ColumnElement[Any]) -> ColumnElement[int]:
    """Bytes on Postgres, which knows them without reading the text; characters on SQLite."""
    return func.octet_length(column) if connection.dialect.name == "postgresql" else func.length(column)
