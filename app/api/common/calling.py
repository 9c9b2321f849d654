"""Calls a service off the event loop: on a thread, or in a child process if the call is heavy."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any

from fastapi import Depends, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel

from app.api.common.bodies import JsonBody
from app.api.common.children import Children
from app.services import workload
from app.services.context import Context
from app.services.idempotency import IdempotencyKey
from app.services.schemas import Json
from app.services.tenants.ownership import check_body
from app.store.principal import Principal
from solvers.chains.model.problem import sharing_steps

IsHeavy = bool | Callable[[Context, Any], bool]
"""Says whether a call is heavy. A function is given the context and the service's first argument."""


@dataclass(frozen=True)
class Caller:
    context: Context
    children: Children
    children_for_long_calls: Children

    def for_long_calls(self) -> "Caller":
        """Returns a caller for calls that take seconds by design, so that they wait only for other such calls."""
        return replace(self, children=self.children_for_long_calls)

    async def call(self, service: Callable[..., Any], *arguments: Any, is_heavy: IsHeavy = False) -> Any:
        """Runs `service(context, *arguments)`. A `JsonBody` among the arguments is parsed where the service runs.

        A call with a large body is always heavy. The service, its arguments and its result must be picklable.
        """
        if is_heavy is not True and not any(map(_is_large_body, arguments)):
            result = await run_in_threadpool(_run_unless_heavy, self.context, service, arguments, is_heavy)
            if result is not _HEAVY:
                return result
        return await self.children.call(_run, self.context.principal, service, arguments)

    async def call_for_json(
        self, service: Callable[..., BaseModel | Json], *arguments: Any, is_heavy: IsHeavy = False
    ) -> Json:
        """Runs a service and writes its result as JSON in the same thread or process, as writing may be slow."""
        result: Json = await self.call(partial(_as_json, service), *arguments, is_heavy=is_heavy)
        return result

    async def answer(
        self, service: Callable[..., BaseModel | Json], *arguments: Any, is_heavy: IsHeavy = False
    ) -> Response:
        result = await self.call_for_json(service, *arguments, is_heavy=is_heavy)
        return Response(result.content, headers=result.headers, media_type="application/json")


_HEAVY = object()


def _run(
    context: Context, principal: Principal, service: Callable[..., Any], arguments: tuple[Any, ...]
) -> Any:
    """Runs a service in a child process, on behalf of the caller."""
    context = context.for_caller(principal)
    with sharing_steps():
        return service(context, *_parsed(context, arguments))


def _run_unless_heavy(
    context: Context, service: Callable[..., Any], arguments: tuple[Any, ...], is_heavy: IsHeavy
) -> Any:
    """Runs a service on this thread, or returns `_HEAVY` without running it if the call is heavy."""
    with sharing_steps():
        parsed = _parsed(context, arguments)
        if callable(is_heavy) and is_heavy(context, parsed[0]):
            return _HEAVY
        return service(context, *parsed)


def _parsed(context: Context, arguments: tuple[Any, ...]) -> list[Any]:
    """Parses the body among the arguments, and checks that the caller may name the ids in it."""
    key = next((each for each in arguments if isinstance(each, IdempotencyKey)), None)
    parsed = list(arguments)
    for at, each in enumerate(arguments):
        if isinstance(each, JsonBody):
            parsed[at] = each.parse(context.settings)
            check_body(context, parsed[at], key)
    return parsed


def _is_large_body(argument: object) -> bool:
    content = argument.content if isinstance(argument, JsonBody) else argument
    return isinstance(content, bytes) and workload.is_large(len(content))


def _as_json(service: Callable[..., BaseModel | Json], context: Context, *arguments: Any) -> Json:
    result = service(context, *arguments)
    return result if isinstance(result, Json) else Json.of(result)


def context_of(request: Request) -> Context:
    """Returns the context that acts for the caller. It fails for a call that `AccessGuard` has not identified."""
    context: Context = request.app.state.context
    return context.for_caller(request.state.principal)


async def _context(request: Request) -> Context:
    return context_of(request)


async def _caller(request: Request) -> Caller:
    state = request.app.state
    return Caller(context_of(request), state.children, state.children_for_long_calls)


TheContext = Annotated[Context, Depends(_context)]
"""The context, for a route whose work is always light and which calls its service directly."""
TheCaller = Annotated[Caller, Depends(_caller)]
