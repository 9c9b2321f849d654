"""Routes that parse their bodies off the event loop, and ignore no input."""

from collections.abc import Callable, Coroutine, Iterator
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.requests import ClientDisconnect

from app.api.common.bodies import decode, require_json
from app.api.common.errors import ApiError, InputFault, bad_input, not_found
from solvers.spelling import unknown
from solvers.validation import MAX_ERRORS, parse


def resource_router(tag: str, prefix: str = "") -> APIRouter:
    return APIRouter(prefix=prefix, tags=[tag], route_class=Route)


class Route(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        parameters = set(_query_parameters(self.dependant))

        async def handle_checked(request: Request) -> Response:
            if "\x00" in request.scope["path"]:  # Postgres can't even look for it
                raise not_found("path", request.scope["path"])
            _refuse_unknown_parameters(request, parameters)
            return await handle(await self._with_parsed_body(request))

        return handle_checked

    async def _with_parsed_body(self, request: Request) -> Request:
        if self.body_field is None:
            return request
        try:
            content = await request.body()
        except ClientDisconnect:
            raise ApiError(400, "bad_request", "the connection closed before the body ended") from None
        declared = self.body_field.field_info
        if content:
            require_json(request.headers.get("content-type", ""))
        elif not declared.is_required():
            return request
        model: Any = declared.annotation
        parsed = await run_in_threadpool(lambda: parse(model, decode(content)))
        return _ParsedRequest(request, content, parsed)


class _ParsedRequest(Request):
    """Hands FastAPI a finished model in place of JSON, and pydantic does not validate a model twice."""

    def __init__(self, request: Request, content: bytes, parsed: BaseModel) -> None:
        super().__init__(request.scope, request.receive)
        self._content, self._parsed = content, parsed

    async def body(self) -> bytes:
        return self._content

    async def json(self) -> BaseModel:
        return self._parsed


def _query_parameters(dependant: Dependant) -> Iterator[str]:
    yield from (parameter.alias for parameter in dependant.query_params)
    for dependency in dependant.dependencies:
        yield from _query_parameters(dependency)


def _refuse_unknown_parameters(request: Request, known: set[str]) -> None:
    names = [name for name in request.query_params if name not in known][:MAX_ERRORS]
    if names:
        raise bad_input([InputFault(parameter=n, detail=unknown("parameter", n, known)) for n in names])
