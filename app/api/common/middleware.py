"""Small ASGI middleware: the OpenAPI file built on demand, answers during a shutdown, and HEAD."""

import asyncio
from typing import Any

from fastapi import FastAPI
from fastapi.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.common.errors import unavailable
from app.api.common.prefix import route_path
from app.services.jobs.waiting import JobWatcher


class LazySpec:
    """Builds the OpenAPI file when it is first needed. It does so on a thread, as that takes about half a second."""

    def __init__(self, app: FastAPI) -> None:
        self._app = app
        self._lock = asyncio.Lock()  # a second caller would see a spec that is half corrected
        self._spec: dict[str, Any] | None = None

    async def read(self) -> dict[str, Any]:
        async with self._lock:
            if self._spec is None:
                self._spec = await run_in_threadpool(self._app.openapi)
            return self._spec


class SpecBuilder:
    """Builds the OpenAPI file before FastAPI's route for it runs, as that route would block the event loop."""

    def __init__(self, app: ASGIApp, spec: LazySpec, path: str) -> None:
        self._app = app
        self._spec = spec
        self._path = path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and route_path(scope) == self._path:
            await self._spec.read()
        await self._app(scope, receive, send)


class ShutdownResponder:
    """Sends a 503 for a call that the stopping server cancels, which would otherwise get a bare 500."""

    def __init__(self, app: ASGIApp, watcher: JobWatcher) -> None:
        self._app = app
        self._watcher = watcher

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        has_answered = False

        async def send_noted(message: Message) -> None:
            nonlocal has_answered
            has_answered = True
            await send(message)

        try:
            await self._app(scope, receive, send_noted)
        except asyncio.CancelledError:
            if has_answered or scope["type"] != "http" or not self._watcher.is_closed:
                raise
            detail = "the server stopped before this call ended, and it may have taken effect; try again"
            await unavailable("call_interrupted", detail).response()(scope, receive, send)


class HeadAsGet:
    """Answers HEAD on every path that takes GET. The server drops the body, as its copy of the scope says HEAD."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_head = scope.get("method") == "HEAD"
        await self._app({**scope, "method": "GET"} if is_head else scope, receive, send)
