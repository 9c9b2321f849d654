"""Queries on stored topologies, catalogues and request sets. Only a topology is ever changed in place."""

from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, Row, Table, delete, insert, select, update

from app.store.columns import new_id, now, text_size
from app.store.pages import Rows, Window, read_page
from app.store.principal import principal_of
from app.store.tables import topologies, topology_shares

Restored = dict[str, dict[str, int]]
"""For each part of a topology that was down, by its list and id: the revision that last marked it as working."""


def create_document(
    connection: Connection, table: Table, *, id_prefix: str, content_json: str, **columns: Any
) -> str:
    document_id = new_id(id_prefix)
    row = {"id": document_id, "created_at": now(), "content": content_json, **columns}
    connection.execute(insert(table).values(**row, tenant=principal_of(connection).tenant))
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
    """Returns roughly the bytes of a document's JSON, or 0 if there is no such document."""
    return (
        connection.scalar(select(text_size(connection, table.c.content)).where(table.c.id == document_id))
        or 0
    )


def list_documents(connection: Connection, table: Table, window: Window) -> Rows:
    """Reads a page of summaries. A tenant also gets the topologies that are shared with it."""
    query = select(*(each for each in table.c if each.name not in ("content", "warnings")))
    if table is topologies and (tenant := principal_of(connection).tenant):
        shared = select(topology_shares.c.topology_id).where(topology_shares.c.tenant == tenant)
        visible = shared.union(select(topologies.c.id).where(topologies.c.tenant == tenant).correlate(None))
        return read_page(connection, query.where(topologies.c.id.in_(visible)), replace(window, tenant=None))
    return read_page(connection, query, window)


def delete_document(connection: Connection, table: Table, document_id: str) -> bool:
    """Deletes a document, and returns whether it existed."""
    return connection.execute(delete(table).where(table.c.id == document_id)).rowcount > 0


def lock_topology(connection: Connection, topology_id: str) -> int | None:
    """Makes other reservations and changes on a topology wait for this transaction, and returns its revision."""
    # A write that changes nothing, as SQLite has no FOR UPDATE.
    touch = update(topologies).where(topologies.c.id == topology_id).values(revision=topologies.c.revision)
    return connection.execute(touch.returning(topologies.c.revision)).scalar_one_or_none()


def revision_of(connection: Connection, topology_id: str) -> int | None:
    revision: int | None = connection.scalar(
        select(topologies.c.revision).where(topologies.c.id == topology_id)
    )
    return revision


def restored_parts(connection: Connection, topology_id: str) -> Restored:
    return connection.scalar(select(topologies.c.restored).where(topologies.c.id == topology_id)) or {}


def revise(connection: Connection, topology_id: str, **columns: Any) -> None:
    change = update(topologies).where(topologies.c.id == topology_id)
    connection.execute(change.values(revision=topologies.c.revision + 1, **columns))
