"""Has child processes answer the heavy calls, whose parsing and garbage would stall all the others.

A child runs the same routes, so a route needs no code of its own for this. A large body goes there unread.
Code that finds a call heavy only later says so with `offload` or `offload_if_large`, and the call starts
afresh in a child.
"""

import logging
import subprocess
import sys
from contextvars import ContextVar
from multiprocessing import Pipe

from anyio import CapacityLimiter, to_thread
from fastapi import Response
from starlette.types import Scope

from app.api.common.errors import unavailable
from app.logs import current_request_id
from app.settings import Settings

LARGE_BYTES = 128_000
CHILDREN = 2
MOST_WAITING = 64

_COMMAND = (sys.executable, "-P", "-m", "app.api.child")
_SENT_SCOPE = ("type", "http_version", "method", "scheme", "path", "root_path", "query_string", "headers")

logger = logging.getLogger(__name__)

may_offload = ContextVar("may_offload", default=False)
"""Whether this call can still start afresh: not in a child, nor once it has written something."""


class HeavyCallError(Exception):
    """Unwinds a call that a child is to answer."""


def offload() -> None:
    if may_offload.get():
        raise HeavyCallError


def offload_if_large(json_bytes: int) -> None:
    if json_bytes > LARGE_BYTES:
        offload()


class _Child:
    def __init__(self, settings: Settings) -> None:
        self._pipe, far_end = Pipe()
        with far_end:
            # It lives until its standard input closes, which happens however this process ends.
            self.process = subprocess.Popen(
                (*_COMMAND, str(far_end.fileno())),
                stdin=subprocess.PIPE,
                pass_fds=[far_end.fileno()],
                start_new_session=True,
            )
        self._pipe.send(settings.model_copy(update={"api_keys": []}))

    def answer(self, scope: Scope, body: bytes) -> Response:
        self._pipe.send(({name: scope[name] for name in _SENT_SCOPE if name in scope}, current_request_id()))
        self._pipe.send_bytes(body)
        status, headers = self._pipe.recv()
        response = Response(self._pipe.recv_bytes(), status)
        response.raw_headers = headers
        return response

    def stop(self) -> None:
        with self.process:
            self.process.kill()


class Children:
    """Started when first needed. Each answers one call at a time, which bounds the memory of heavy calls."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._turns = CapacityLimiter(CHILDREN)
        self._idle: list[_Child] = []
        self._started: set[_Child] = set()

    async def answer(self, scope: Scope, body: bytes) -> Response:
        if self._turns.statistics().tasks_waiting >= MOST_WAITING:
            raise unavailable("busy", "too many large calls are waiting; try again shortly")
        return await to_thread.run_sync(self._answer, scope, body, limiter=self._turns)

    def stop(self) -> None:
        for child in list(self._started):
            self._discard(child)

    def _answer(self, scope: Scope, body: bytes) -> Response:
        child = self._take()
        try:
            response = child.answer(scope, body)
        except (EOFError, OSError):
            self._discard(child)
            logger.error("a process for large calls ended with status %s", child.process.returncode)
            detail = "the process that had this call ended, perhaps for lack of memory; try again"
            raise unavailable("call_interrupted", detail) from None
        self._idle.append(child)
        return response

    def _take(self) -> _Child:
        """The child that was used last, whose cache is warmest, or else a new one."""
        while True:
            try:
                child = self._idle.pop()
            except IndexError:
                self._started.add(child := _Child(self._settings))
                return child
            if child.process.poll() is None:
                return child
            self._discard(child)

    def _discard(self, child: _Child) -> None:
        self._started.discard(child)
        child.stop()
