"""Routes that keep to the limits, do their heavy work elsewhere, and ignore no input."""

from collections.abc import Callable, Coroutine, Iterator
from itertools import islice
from typing import Any, cast
from urllib.parse import parse_qsl

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from pydantic import BaseModel

from app.api.common.bodies import decode, read_body, require_json
from app.api.common.errors import InputFault, bad_input, not_found
from app.api.common.offload import HeavyCallError, may_offload, offload_if_large
from app.api.common.service import Service
from app.limits import Limits
from solvers.chains.model.problem import sharing_steps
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
            _refuse_bad_parameters(request, parameters)
            service: Service = request.app.state.service
            content = await read_body(request, service.settings)
            token = may_offload.set(service.offloads)
            try:
                offload_if_large(len(content))
                with sharing_steps():
                    parsed = await self._parse(request, content, service.settings)
                    return await handle(_ReadRequest(request, content, parsed))
            except HeavyCallError:
                pass
            finally:
                may_offload.reset(token)
            return await service.children.answer(request.scope, content)

        return handle_checked

    async def _parse(self, request: Request, content: bytes, limits: Limits) -> BaseModel | None:
        if self.body_field is None:
            return None
        declared = self.body_field.field_info
        if content:
            require_json(request.headers.get("content-type", ""))
        elif not declared.is_required():
            return None
        model: type[BaseModel] = cast(Any, declared.annotation)
        return await run_in_threadpool(lambda: parse(model, decode(content, limits)))


class _ReadRequest(Request):
    """Hands FastAPI a finished model in place of JSON, and pydantic does not validate a model twice."""

    def __init__(self, request: Request, content: bytes, parsed: BaseModel | None) -> None:
        super().__init__(request.scope, request.receive)
        self._content = content
        self._parsed = parsed

    async def body(self) -> bytes:
        return self._content

    async def json(self) -> BaseModel | None:
        return self._parsed


def _query_parameters(dependant: Dependant) -> Iterator[str]:
    yield from (parameter.alias for parameter in dependant.query_params)
    for dependency in dependant.dependencies:
        yield from _query_parameters(dependency)


def _refuse_bad_parameters(request: Request, known: set[str]) -> None:
    # Starlette turns bytes that are not UTF-8 into U+FFFD, which would pass for text.
    sent = parse_qsl(request.scope["query_string"].decode("latin-1"), errors="surrogateescape")
    garbled = {name for name, value in sent if any("\udc80" <= each <= "\udcff" for each in value)}
    faults = (
        InputFault(
            parameter=name,
            detail="must be UTF-8 without NUL" if name in known else unknown("parameter", name, known),
        )
        for name, value in request.query_params.multi_items()
        if name not in known or name in garbled or "\x00" in value
    )
    if first := list(islice(faults, MAX_ERRORS)):
        raise bad_input(first)
