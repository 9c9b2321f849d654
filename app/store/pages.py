"""Reads lists in pages, newest first. Paging stays consistent while rows are added and deleted."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, Select, tuple_


class Position(NamedTuple):
    created_at: datetime
    id: str


@dataclass(frozen=True)
class Window:
    """Asks for a page of at most `limit` rows, all older than `after`, and with a `tenant` only its own."""

    limit: int
    after: Position | None = None
    tenant: str | None = None


@dataclass(frozen=True)
class Rows:
    items: list[Row[Any]]
    next: Position | None


def read_page(connection: Connection, query: Select[Any], window: Window) -> Rows:
    """Reads one page of a query, which must select `created_at` and `id`, and `tenant` if the window has one."""
    created_at = query.selected_columns.created_at
    row_id = query.selected_columns.id
    if window.tenant:
        query = query.where(query.selected_columns.tenant == window.tenant)
    if window.after:
        query = query.where(tuple_(created_at, row_id) < tuple(window.after))
    query = query.order_by(created_at.desc(), row_id.desc()).limit(window.limit + 1)
    found = list(connection.execute(query))
    items = found[: window.limit]
    return Rows(items, Position(items[-1].created_at, items[-1].id) if len(found) > len(items) else None)
