"""Answers the calls that a stopping server can wait for no longer."""

import asyncio

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.common.errors import unavailable
from app.api.common.waiting import JobWatcher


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
