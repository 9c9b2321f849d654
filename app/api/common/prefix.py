"""Lets a reverse proxy serve the API under a path prefix."""

from collections.abc import Iterable
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_REDIRECT = 307  # the router's, to the same path with or without a final slash


def route_path(scope: Scope) -> str:
    """Returns the call's path as the routes know it, without the prefix."""
    path: str = scope["path"]
    prefix = scope.get("root_path", "")
    return path.removeprefix(prefix) if _is_under(path, prefix) else path


def refuse_ambiguous(prefix: str, own_paths: Iterable[str]) -> None:
    """Refuses a prefix with which the service's own paths start, as a stripped path would then be ambiguous."""
    wanted = prefix.split("/")
    for path in own_paths:
        parts = path.split("/")
        matches = all(own == part or own.startswith("{") for own, part in zip(parts, wanted, strict=False))
        if matches and (len(parts) >= len(wanted) or path.endswith(":path}")):
            raise ValueError(f"CHAINPLACE_PATH_PREFIX can't be {prefix}, as the service's own paths start so")


class PathPrefix:
    """Accepts each path with or without the prefix, and always passes it to the application with the prefix."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app = app
        self._prefix = prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_relative(message: Message) -> None:
            if message["type"] == "http.response.start" and message["status"] == _REDIRECT:
                # The scheme and host that this process sees may be the proxy's, not the caller's.
                headers = MutableHeaders(scope=message)
                headers["location"] = urlsplit(headers["location"])._replace(scheme="", netloc="").geturl()
            await send(message)

        return await self._app(self._prefixed(scope) if self._prefix else scope, receive, send_relative)

    def _prefixed(self, scope: Scope) -> Scope:
        stripped = "" if _is_under(scope["path"], self._prefix) else self._prefix
        raw_path = scope.get("raw_path") and stripped.encode() + scope["raw_path"]
        return {**scope, "root_path": self._prefix, "path": stripped + scope["path"], "raw_path": raw_path}


def _is_under(path: str, prefix: str) -> bool:
    return f"{path}/".startswith(f"{prefix}/")
