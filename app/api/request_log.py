"""Gives each call an id, which its response and its log lines carry, and logs one line for it."""

import logging
import re
import time
from urllib.parse import quote

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.common.handlers import HANDLERS
from app.api.common.prefix import route_path
from app.logs import request_context
from app.store.columns import new_id

HEADER = "X-Request-ID"
_USABLE_ID = re.compile(r"[\w.:=+/-]{1,128}", re.ASCII)
_JOB_PATH = re.compile(r"/v1/jobs/(job_[0-9a-f]+)")
_POLLED = ("/healthz", "/readyz", "/metrics")
_LONGEST_PATH = 200

logger = logging.getLogger(__name__)


class RequestLog:
    """Logs each call. It is added last, so that it also sees the calls that other middleware refuses."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request_id = _id_of(scope)
        scope.setdefault("state", {})  # later middleware may copy the scope, but shares this
        started = time.perf_counter()
        status = 0  # until the response starts
        location = ""

        async def send_with_id(message: Message) -> None:
            nonlocal status, location
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers[HEADER] = request_id
                status = message["status"]
                location = headers.get("location", "")
            await send(message)

        with request_context(request_id):
            try:
                await self._app(scope, receive, send_with_id)
            except Exception as error:
                # Logged and answered here, as the server and the framework would do both without the id.
                logger.exception("the call raised an error")
                if status:
                    raise  # too late to answer, so the server must cut the connection
                response = await HANDLERS[Exception](Request(scope), error)
                await response(scope, receive, send_with_id)
            finally:
                _log_call(scope, status or 500, location, time.perf_counter() - started)


def _id_of(scope: Scope) -> str:
    """Returns the caller's own `X-Request-ID` if it is usable, so that logs can be matched, and otherwise a new id."""
    offered = Headers(scope=scope).get(HEADER, "")
    return offered if _USABLE_ID.fullmatch(offered) else new_id("req")


def _log_call(scope: Scope, status: int, location: str, seconds: float) -> None:
    """Logs one line for a call. The headers, query and body are left out, as they may hold secrets."""
    method = scope["method"]
    path = quote(route_path(scope)[:_LONGEST_PATH], errors="replace")
    fields = {"method": method, "path": path, "status": status, "duration_ms": round(seconds * 1000, 1)}
    if client := scope.get("client"):
        fields["client"] = client[0]
    if principal := scope["state"].get("principal"):
        fields |= {"actor": principal.actor, "tenant": principal.tenant}
    if job := _JOB_PATH.search(path) or _JOB_PATH.search(location):
        fields["job_id"] = job[1]
    level = logging.DEBUG if path in _POLLED and status < 400 else logging.INFO
    logger.log(level, "%s %s %d in %.0f ms", method, path, status, seconds * 1000, extra={"fields": fields})
