"""Records which resource each idempotency key has created."""

from typing import NamedTuple

from sqlalchemy import Connection, Table, exists, insert, select

from app.store.columns import now
from app.store.tables import idempotency_keys as keys

Warnings = list[dict[str, str]] | None


class KeyUse(NamedTuple):
    fingerprint: str
    resource_id: str
    still_exists: bool


def record_key(
    connection: Connection,
    *,
    path: str,
    key: str,
    fingerprint: str,
    resource_id: str,
    warnings: Warnings = None,
) -> None:
    """Records a key in the transaction that creates its resource. Raises IntegrityError if the key is taken."""
    row = {"path": path, "key": key, "fingerprint": fingerprint, "resource_id": resource_id}
    connection.execute(insert(keys).values(**row, warnings=warnings, created_at=now()))


def warnings_of(connection: Connection, *, path: str, key: str) -> Warnings:
    """Returns the warnings of the first answer to the call with this key."""
    found: Warnings = connection.scalar(select(keys.c.warnings).where(keys.c.path == path, keys.c.key == key))
    return found


def find_key(connection: Connection, resources: Table, *, path: str, key: str) -> KeyUse | None:
    still_exists = exists().where(resources.c.id == keys.c.resource_id)
    query = select(keys.c.fingerprint, keys.c.resource_id, still_exists)
    row = connection.execute(query.where(keys.c.path == path, keys.c.key == key)).first()
    return None if row is None else KeyUse(*row)
