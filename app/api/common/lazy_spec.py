"""Builds the OpenAPI spec when it is first needed, on a thread, as that takes about half a second."""

import asyncio
from typing import Any

from fastapi import FastAPI
from fastapi.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.common.prefix import route_path


class LazySpec:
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
    """Builds the spec ahead of FastAPI's route for it, which would do so on the event loop."""

    def __init__(self, app: ASGIApp, spec: LazySpec, path: str) -> None:
        self._app = app
        self._spec = spec
        self._path = path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and route_path(scope) == self._path:
            await self._spec.read()
        await self._app(scope, receive, send)
