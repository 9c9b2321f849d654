"""Creating a resource in one transaction, and only once for each idempotency key."""

import hashlib
import json
from collections.abc import Callable
from typing import NamedTuple

from pydantic import BaseModel
from sqlalchemy import Connection, Engine, Table
from sqlalchemy.exc import IntegrityError

from app.services.errors import ConflictError, DomainError, ParameterError
from app.store.idempotency import Warnings, find_key, record_key

Insert = Callable[[Connection], str]
"""Writes a resource and returns its id."""

KEY_NAME = "Idempotency-Key"


class IdempotencyKey(NamedTuple):
    """A caller's key. It holds for one operation, which `path` names."""

    path: str
    value: str


def create_once(
    engine: Engine,
    table: Table,
    prepare: Callable[[], Insert],
    request: BaseModel,
    key: IdempotencyKey | None,
) -> str:
    """The id of the row of `table` that `request` asks for.

    `prepare` does the checks and the slow work, outside any transaction. A repeated call skips it,
    and so succeeds even if what the first one was built from is gone.
    """
    if key is None:
        insert = prepare()
        with engine.begin() as connection:
            return insert(connection)
    fingerprint = fingerprint_of(request)
    return find_earlier(engine, table, key, fingerprint) or _insert_first(
        engine, table, key, fingerprint, prepare()
    )


def _insert_first(engine: Engine, table: Table, key: IdempotencyKey, fingerprint: str, insert: Insert) -> str:
    try:
        with engine.begin() as connection:
            made = insert(connection)
            remember(connection, key, fingerprint, made)
    except (IntegrityError, DomainError):
        # A call with the same key may have come between, and taken the key or the capacity. Its resource stands.
        if winner := find_earlier(engine, table, key, fingerprint):
            return winner
        raise
    return made


def remember(
    connection: Connection, key: IdempotencyKey, fingerprint: str, resource_id: str, warnings: Warnings = None
) -> None:
    record_key(
        connection,
        path=key.path,
        key=key.value,
        fingerprint=fingerprint,
        resource_id=resource_id,
        warnings=warnings,
    )


def find_earlier(
    engine: Engine,
    table: Table,
    key: IdempotencyKey,
    fingerprint: str,
    successor_of: Callable[[Connection, str], str | None] = lambda connection, resource_id: None,
) -> str | None:
    """The id of what the key has made, or of its successor if that is gone."""
    with engine.connect() as connection:
        earlier = find_key(connection, table, path=key.path, key=key.value)
        successor = (
            successor_of(connection, earlier.resource_id) if earlier and not earlier.still_exists else None
        )
    if earlier is None:
        return None
    if earlier.fingerprint != fingerprint:
        raise ParameterError(
            KEY_NAME, "this key was already used with another body", code="idempotency_key_reused"
        )
    if not (earlier.still_exists or successor):
        detail = f"this {KEY_NAME} made {earlier.resource_id!r}, which was deleted; use a new key"
        raise ConflictError("resource_deleted", detail)
    return successor or earlier.resource_id


def fingerprint_of(body: BaseModel) -> str:
    """The same whatever the spacing and order of the JSON, and whatever fields later versions add."""
    sent = body.model_dump(mode="json", exclude_unset=True)
    return hashlib.sha256(json.dumps(sent, sort_keys=True).encode()).hexdigest()
