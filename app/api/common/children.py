"""Manages the child processes that run heavy calls, whose parsing and garbage collection would stall other calls."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from anyio import CapacityLimiter, to_thread

from app.api.common.errors import ApiError, unavailable
from app.logs import current_request_id
from app.settings import KEY_SETTINGS, Settings
from solvers.child_process import ChildProcess, take_usable

MOST_CHILDREN = 2
MOST_WAITING = 64

logger = logging.getLogger(__name__)


class Children:
    """A pool of child processes, started on demand. Each runs one call at a time, which bounds the memory in use."""

    def __init__(self, settings: Settings, most: int = MOST_CHILDREN) -> None:
        self._settings = settings.model_copy(update={name: [] for name in KEY_SETTINGS})
        self._turns = CapacityLimiter(most)
        self._idle: list[ChildProcess] = []
        self._busy: set[ChildProcess] = set()

    async def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Runs `function(context, *arguments)` in a child, with its own `Context`. Errors are raised as ApiError."""
        if self._turns.statistics().tasks_waiting >= MOST_WAITING:
            raise unavailable("busy", "too many large calls are waiting; try again shortly")
        result = await to_thread.run_sync(self._call, function, arguments, limiter=self._turns)
        if isinstance(result, ApiError):
            raise result
        return result

    def stop(self) -> None:
        for child in list(self._busy):
            child.process.kill()  # the thread that waits for it closes the pipe
        while self._idle:
            self._idle.pop().end()

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        child = take_usable(self._idle) or self._start()  # the most recently used child has the warmest cache
        self._busy.add(child)
        try:
            child.connection.send((function, arguments, current_request_id()))
            result = child.connection.recv()
        except (EOFError, OSError):
            child.end()
            logger.error("a process for large calls ended with status %s", child.process.returncode)
            detail = "the process that had this call ended, perhaps for lack of memory; try again"
            raise unavailable("call_interrupted", detail) from None
        finally:
            self._busy.discard(child)
        self._idle.append(child)
        return result

    def _start(self) -> ChildProcess:
        child = ChildProcess("app.api.child")
        with suppress(OSError):  # sending the call fails too, and reports it
            child.connection.send(self._settings)
        return child
