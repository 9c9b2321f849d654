"""Stored inputs: topologies, catalogues and request sets. Only a topology ever changes."""

from typing import Any

from sqlalchemy import Connection, Row, Table, delete, insert, select

from app.store.columns import new_id, now
from app.store.pages import Rows, Window, read_page
from app.store.sizes import text_size


def create_document(
    connection: Connection, table: Table, *, id_prefix: str, content_json: str, summary: dict[str, Any]
) -> str:
    document_id = new_id(id_prefix)
    row = {"id": document_id, "created_at": now(), "summary": summary, "content": content_json}
    connection.execute(insert(table).values(row))
    return document_id


def get_document(connection: Connection, table: Table, document_id: str) -> Row[Any] | None:
    return connection.execute(select(table).where(table.c.id == document_id)).first()


def exists(connection: Connection, table: Table, row_id: str) -> bool:
    return connection.scalar(select(table.c.id).where(table.c.id == row_id)) is not None


def get_summary(connection: Connection, table: Table, document_id: str) -> dict[str, Any] | None:
    summary: dict[str, Any] | None = connection.scalar(
        select(table.c.summary).where(table.c.id == document_id)
    )
    return summary


def document_size(connection: Connection, table: Table, document_id: str) -> int:
    """About how many bytes its JSON has; 0 if there is no such document."""
    return (
        connection.scalar(select(text_size(connection, table.c.content)).where(table.c.id == document_id))
        or 0
    )


def list_documents(connection: Connection, table: Table, window: Window) -> Rows:
    return read_page(connection, select(*(each for each in table.c if each.name != "content")), window)


def delete_document(connection: Connection, table: Table, document_id: str) -> bool:
    """Return whether there was such a document."""
    return connection.execute(delete(table).where(table.c.id == document_id)).rowcount > 0
