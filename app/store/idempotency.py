"""Records which resource each idempotency key has created."""

from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, Table, delete, exists, func, insert, select

from app.store.columns import now
from app.store.principal import principal_of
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
    row = {
        "path": _scoped(connection, path),
        "key": key,
        "fingerprint": fingerprint,
        "resource_id": resource_id,
    }
    connection.execute(insert(keys).values(**row, warnings=warnings, created_at=now()))


def warnings_of(connection: Connection, *, path: str, key: str) -> Warnings:
    """Returns the warnings of the first answer to the call with this key."""
    found: Warnings = connection.scalar(select(keys.c.warnings).where(*_which(connection, path, key)))
    return found


def find_key(connection: Connection, resources: Table, *, path: str, key: str) -> KeyUse | None:
    still_exists = exists().where(resources.c.id == keys.c.resource_id)
    query = select(keys.c.fingerprint, keys.c.resource_id, still_exists)
    row = connection.execute(query.where(*_which(connection, path, key))).first()
    return None if row is None else KeyUse(*row)


def fingerprint_of(connection: Connection, *, path: str, key: str) -> str | None:
    found: str | None = connection.scalar(select(keys.c.fingerprint).where(*_which(connection, path, key)))
    return found


def delete_keys_of(connection: Connection, tenant: str) -> None:
    # LIKE would ignore case on SQLite.
    connection.execute(delete(keys).where(func.substr(keys.c.path, 1, len(tenant) + 1) == f"{tenant}/"))


def _scoped(connection: Connection, path: str) -> str:
    """Puts the caller's tenant in front of a path, so that each tenant has keys of its own."""
    return f"{principal_of(connection).tenant or ''}{path}"


def _which(connection: Connection, path: str, key: str) -> tuple[ColumnElement[bool], ...]:
    return keys.c.path == _scoped(connection, path), keys.c.key == key
