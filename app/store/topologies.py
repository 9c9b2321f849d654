"""What a stored topology has beyond other stored inputs: it can be locked, and changed in place."""

from typing import Any

from sqlalchemy import Connection, select, update

from app.store.tables import topologies

Restored = dict[str, dict[str, int]]
"""By list and id, the last revision that took each part off a topology's `unavailable`."""


def lock_topology(connection: Connection, topology_id: str) -> int | None:
    """Make its other reservations and changes wait for this transaction. Return its revision, if it exists."""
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
