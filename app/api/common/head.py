"""Lets every path that takes GET take HEAD too, with no operation of its own in the spec."""

from starlette.types import ASGIApp, Receive, Scope, Send


class HeadAsGet:
    """The server drops the body, as its own copy of the scope still says HEAD."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_head = scope.get("method") == "HEAD"
        await self._app({**scope, "method": "GET"} if is_head else scope, receive, send)
