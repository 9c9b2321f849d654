"""Creating a resource: its `Location`, and making it only once for each `Idempotency-Key`."""

import hashlib
import json
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import Depends, Header, Request, Response
from pydantic import BaseModel
from sqlalchemy import Connection, Table
from sqlalchemy.exc import IntegrityError

from app.api.common.errors import ApiError, InputFault, bad_input, errors
from app.api.common.offload import may_offload
from app.api.common.prefix import route_path
from app.api.common.service import TheService
from app.store.idempotency import find_key, record_key

Insert = Callable[[Connection], str]
"""Writes a resource and returns its id."""

KEY_HEADER = "Idempotency-Key"
_KEY = Header(
    alias=KEY_HEADER,
    pattern=r"^[ -~]{1,255}$",
    description="Makes the call safe to repeat: the same key and body give the first call's resource.",
)


def creates(status: int, *error_statuses: int) -> dict[str, Any]:
    """The route arguments of an operation that creates something."""
    location = {"description": "The path of the resource.", "schema": {"type": "string"}}
    responses = errors(400, 409, 413, 415, *error_statuses) | {status: {"headers": {"Location": location}}}
    return {"status_code": status, "responses": responses}


class Creation:
    def __init__(
        self,
        request: Request,
        response: Response,
        service: TheService,
        key: Annotated[str | None, _KEY] = None,
    ) -> None:
        self._path = route_path(request.scope)
        self._root: str = request.scope.get("root_path", "")
        self._response = response
        self._engine = service.engine
        self._key = key

    def once(self, body: BaseModel, table: Table, prepare: Callable[[], Insert]) -> str:
        """The id of the row of `table` that `body` asks for.

        `prepare` does the checks and the slow work, outside any transaction. A repeated call skips it,
        and so succeeds even if what the first one was built from is gone.
        """
        if self._key is None:
            insert = prepare()
            with self._engine.begin() as connection:
                resource_id = insert(connection)
            may_offload.set(False)
        else:
            key = self._key
            fingerprint = _fingerprint(body)
            earlier = self._earlier(table, key, fingerprint)
            resource_id = earlier or self._insert_first(table, key, fingerprint, prepare())
        self._response.headers["Location"] = f"{self._root}/v1/{table.name.replace('_', '-')}/{resource_id}"
        return resource_id

    def _insert_first(self, table: Table, key: str, fingerprint: str, insert: Insert) -> str:
        try:
            with self._engine.begin() as connection:
                made = insert(connection)
                record_key(connection, path=self._path, key=key, fingerprint=fingerprint, resource_id=made)
        except (IntegrityError, ApiError):
            # A call with the same key may have come between, and taken the key or the capacity. Its resource stands.
            if winner := self._earlier(table, key, fingerprint):
                return winner
            raise
        may_offload.set(False)
        return made

    def _earlier(self, table: Table, key: str, fingerprint: str) -> str | None:
        with self._engine.connect() as connection:
            earlier = find_key(connection, table, path=self._path, key=key)
        if earlier is None:
            return None
        if earlier.fingerprint != fingerprint:
            fault = InputFault(parameter=KEY_HEADER, detail="this key was already used with another body")
            raise bad_input([fault], "idempotency_key_reused")
        if not earlier.still_exists:
            detail = f"this {KEY_HEADER} made {earlier.resource_id!r}, which was deleted; use a new key"
            raise ApiError(409, "resource_deleted", detail)
        return earlier.resource_id


Creating = Annotated[Creation, Depends()]


def _fingerprint(body: BaseModel) -> str:
    """The same whatever the spacing and order of the JSON, and whatever fields later versions add."""
    sent = body.model_dump(mode="json", exclude_unset=True)
    return hashlib.sha256(json.dumps(sent, sort_keys=True).encode()).hexdigest()
