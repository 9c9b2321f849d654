"""Reads the `Idempotency-Key` and writes the `Location` for the calls that create a resource."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Header, Request, Response
from pydantic import BaseModel

from app.api.common.calling import Caller, IsHeavy, TheCaller
from app.api.common.errors import errors
from app.api.common.prefix import route_path
from app.services.idempotency import KEY_NAME, IdempotencyKey
from app.services.schemas import Json

_KEY = Header(
    alias=KEY_NAME,
    pattern=r"^[ -~]{1,255}$",
    description="Makes the call safe to repeat: the same key and body give the first call's resource.",
)


def creates(status: int, *error_statuses: int) -> dict[str, Any]:
    """Returns the route arguments of an operation that creates a resource."""
    location = {"description": "The path of the resource.", "schema": {"type": "string"}}
    refusals = errors(400, 408, 409, 413, 415, *error_statuses)
    return {"status_code": status, "responses": refusals | {status: {"headers": {"Location": location}}}}


@dataclass(frozen=True)
class Creation:
    key: IdempotencyKey | None
    path_prefix: str
    caller: Caller

    def location(self, collection: str, resource_id: str | None) -> str:
        return f"{self.path_prefix}/v1/{collection}/{resource_id}"

    async def answer(
        self, collection: str, service: Callable[..., BaseModel], *arguments: Any, is_heavy: IsHeavy = False
    ) -> Response:
        """Calls a service with the idempotency key as its last argument, and answers 201 with its result."""
        made = await self.caller.call_for_json(service, *arguments, self.key, is_heavy=is_heavy)
        return self.created(collection, made)

    def created(self, collection: str, made: Json, status: int = 201) -> Response:
        headers = made.headers | {"Location": self.location(collection, made.id)}
        return Response(made.content, status, headers, "application/json")


async def _creation(request: Request, caller: TheCaller, key: Annotated[str | None, _KEY] = None) -> Creation:
    scoped_key = None if key is None else IdempotencyKey(route_path(request.scope), key)
    return Creation(scoped_key, request.scope.get("root_path", ""), caller)


Creating = Annotated[Creation, Depends(_creation)]
