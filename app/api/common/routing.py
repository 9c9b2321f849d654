"""The route class. It enforces limits and ownership, leaves bodies unparsed, and refuses unknown parameters."""

from collections.abc import AsyncGenerator, Callable, Coroutine, Iterator, Sequence
from itertools import islice
from typing import Any
from urllib.parse import parse_qsl

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute

from app.api.common.bodies import decode, read_body, require_json
from app.api.common.calling import context_of
from app.api.common.conditions import IF_MATCH, refuse_unmatchable
from app.api.common.errors import InputFault, bad_input
from app.limits import Limits
from app.services.errors import NotFoundError
from app.services.tenants import ownership
from solvers.spelling import unknown
from solvers.validation import MAX_ERRORS


def resource_router(tag: str, prefix: str = "", dependencies: Sequence[Any] = ()) -> APIRouter:
    return APIRouter(prefix=prefix, tags=[tag], route_class=Route, dependencies=dependencies)


class Route(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        dependants = list(_with_dependencies(self.dependant))
        parameters = {parameter.alias for each in dependants for parameter in each.query_params}
        has_tags = any(header.alias == IF_MATCH for each in dependants for header in each.header_params)
        if unowned := self.param_convertors.keys() - ownership.NOUNS.keys() - ownership.WITHOUT_OWNER:
            raise TypeError(
                f"{self.path}: say in `app.services.tenants.ownership` who owns {sorted(unowned)}"
            )

        async def handle_checked(request: Request) -> Response:
            if "\x00" in request.scope["path"]:  # Postgres refuses a NUL character even in a query
                raise NotFoundError("path", request.scope["path"])
            _refuse_bad_parameters(request, parameters)
            await _refuse_foreign_ids(request)
            limits: Limits = request.app.state.context.settings
            content = await read_body(request, limits)
            is_optional = self.body_field and not self.body_field.field_info.is_required()
            if is_optional and content.strip() == b"null":  # how generated clients send no body
                content = b""
            if self.body_field and content:
                require_json(request.headers.get("content-type", ""))
            elif self.body_field and self.body_field.field_info.is_required():
                decode(content, limits)  # raises the error for an empty body
            if not has_tags:
                await refuse_unmatchable(request)
            return await handle(_ReadRequest(request, content))

        return handle_checked


class _ReadRequest(Request):
    """A request whose body has been read. FastAPI gets bytes in place of JSON, and they become a `JsonBody`."""

    def __init__(self, request: Request, content: bytes) -> None:
        super().__init__(request.scope, request.receive)
        self._content = content

    async def body(self) -> bytes:
        return self._content

    async def stream(self) -> AsyncGenerator[bytes, None]:
        yield self._content

    async def json(self) -> bytes:
        return self._content


async def _refuse_foreign_ids(request: Request) -> None:
    named = [*request.path_params.items(), *request.query_params.multi_items()]
    if request.state.principal.tenant and named:
        changed = None if request.method == "GET" else request.path_params.get("topology_id")
        await run_in_threadpool(ownership.check_parameters, context_of(request), named, changed)


def _with_dependencies(dependant: Dependant) -> Iterator[Dependant]:
    yield dependant
    for dependency in dependant.dependencies:
        yield from _with_dependencies(dependency)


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
