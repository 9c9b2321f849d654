"""Makes a call that creates a resource safe to repeat, if the caller gives an idempotency key."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

from pydantic import BaseModel
from sqlalchemy import Connection, Engine, Table
from sqlalchemy.exc import IntegrityError

from app.services.errors import ConflictError, DomainError, ParameterError
from app.store import deployments
from app.store.idempotency import Warnings, find_key, record_key

KEY_NAME = "Idempotency-Key"


class IdempotencyKey(NamedTuple):
    """The key that a caller sent. It applies only to the operation at `path`."""

    path: str
    value: str


@dataclass(frozen=True)
class Idempotency:
    """A call's key, if it has one, and a fingerprint of its body.

    A service calls `find_earlier` first, so that a repeated call succeeds even if its inputs are gone. It then does
    its checks and slow work outside any transaction, and ends with `insert_once`.
    """

    key: IdempotencyKey | None
    fingerprint: str = ""

    @classmethod
    def of(cls, key: IdempotencyKey | None, body: BaseModel) -> Self:
        """The fingerprint ignores the spacing and order of the JSON, and any fields that later versions add."""
        if key is None:
            return cls(None)
        sent = json.dumps(body.model_dump(mode="json", exclude_unset=True), sort_keys=True)
        return cls(key, hashlib.sha256(sent.encode()).hexdigest())

    def find_earlier(self, engine: Engine, table: Table, *, follow_replans: bool = False) -> str | None:
        """Returns the id of the resource that an earlier call with this key created, or None if there was none.

        With `follow_replans`, a deployment that has been replaced is represented by its successor.
        """
        if self.key is None:
            return None
        with engine.connect() as connection:
            earlier = find_key(connection, table, path=self.key.path, key=self.key.value)
            if earlier is None:
                return None
            if earlier.fingerprint != self.fingerprint:
                detail = "this key was already used with another body"
                raise ParameterError(KEY_NAME, detail, code="idempotency_key_reused")
            if earlier.still_exists:
                return earlier.resource_id
            if follow_replans and (successor := deployments.successor_of(connection, earlier.resource_id)):
                return successor
        detail = f"this {KEY_NAME} made {earlier.resource_id!r}, which was deleted; use a new key"
        raise ConflictError("resource_deleted", detail)

    def insert_once(self, engine: Engine, table: Table, insert: Callable[[Connection], str]) -> str:
        """Runs `insert` and records the key in one transaction. Returns the id of the resource."""
        try:
            with engine.begin() as connection:
                resource_id = insert(connection)
                self.record(connection, resource_id)
        except (IntegrityError, DomainError):
            # A concurrent call with the same key may have taken the key, or the capacity. Its resource is the answer.
            if winner := self.find_earlier(engine, table):
                return winner
            raise
        return resource_id

    def record(self, connection: Connection, resource_id: str, warnings: Warnings = None) -> None:
        if self.key:
            record_key(
                connection,
                path=self.key.path,
                key=self.key.value,
                fingerprint=self.fingerprint,
                resource_id=resource_id,
                warnings=warnings,
            )
