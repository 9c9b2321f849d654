"""Choices made from a front."""

from typing import Any

from sqlalchemy import Connection, Row, insert, select

from app.store.columns import new_id, now
from app.store.tables import selections


def create_selection(
    connection: Connection,
    *,
    job_id: str,
    preferences: dict[str, Any],
    ranking: list[dict[str, Any]],
    gap: float | None = None,
) -> str:
    """Store the choice of the first solution of `ranking`, and return the selection's id."""
    selection_id = new_id("sel")
    row = {"id": selection_id, "job_id": job_id, "solution_id": ranking[0]["solution_id"]}
    connection.execute(
        insert(selections).values(**row, preferences=preferences, ranking=ranking, gap=gap, created_at=now())
    )
    return selection_id


def get_selection(connection: Connection, selection_id: str) -> Row[Any] | None:
    return connection.execute(select(selections).where(selections.c.id == selection_id)).first()
