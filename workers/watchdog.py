"""Enforces a job's memory cap and deadline, without the solver's cooperation.

A thread can't be killed, so the watchdog records the job's outcome and then ends the whole process.
The supervisor or Celery starts another.
"""

import faulthandler
import logging
import math
import os
import resource
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from functools import partial
from itertools import count
from typing import NoReturn, Protocol

import psutil

from app.settings import Settings
from solvers.search.run import available_threads

GRACE_S = 60.0  # past a time limit, for reading the problem and checking the front
SHUTDOWN_PATIENCE_S = 2.0
_LEASE_MARGIN_S = 5.0
_RECORD_TIMEOUT_S = 5.0
_CHECK_EVERY_S = 0.1
_CHECKS_PER_ROUND = 5  # listing the children reads all of /proc, so it is done less often
_RESERVED_MB_PER_THREAD = 64
_MB = 2**20
_STDERR = 2

logger = logging.getLogger(__name__)


class Watched(Protocol):
    @property
    def shutting_down(self) -> Callable[[], bool]: ...
    def should_stop(self) -> bool: ...
    def fail(self, code: str, detail: str) -> str: ...
    def hand_back(self) -> str: ...


def deadline_s(settings: Settings, time_limit_s: float | None) -> float:
    return min(settings.job_deadline_s, (time_limit_s or math.inf) + GRACE_S)


@contextmanager
def watch(attempt: Watched, settings: Settings, time_limit_s: float | None) -> Iterator[None]:
    """Enforces the job's limits during the block. If a limit is exceeded, the process ends inside the block."""
    watchdog = _Watchdog(attempt, settings, deadline_s(settings, time_limit_s))
    thread = threading.Thread(target=copy_context().run, args=(watchdog.run,), name="watchdog", daemon=True)
    thread.start()
    try:
        with _refusing_huge_allocations(settings.job_memory_mb, settings.threads or available_threads()):
            yield
    finally:
        watchdog.done.set()
        thread.join()


class _Watchdog:
    def __init__(self, attempt: Watched, settings: Settings, deadline_s: float) -> None:
        self.done = threading.Event()
        self._attempt = attempt
        self._cap_mb = settings.job_memory_mb
        self._deadline_s = deadline_s
        self._patience_s = settings.lease_s + _LEASE_MARGIN_S
        self._process = psutil.Process()
        self._children: list[psutil.Process] = []
        self._started = time.monotonic()
        self._asked_to_stop = math.inf

    def run(self) -> None:
        try:
            for check in count():
                if check % _CHECKS_PER_ROUND == 0:
                    # Native code that keeps the GIL would stop this thread too, but not faulthandler's.
                    faulthandler.dump_traceback_later(self._patience_s, exit=True, file=_STDERR)
                if self.done.wait(_CHECK_EVERY_S):
                    return
                if check % _CHECKS_PER_ROUND == 0:
                    self._children = self._process.children(recursive=True)
                if verdict := self._verdict():
                    self._end_process(verdict)
        finally:
            faulthandler.cancel_dump_traceback_later()

    def _verdict(self) -> Callable[[], str] | None:
        moment = time.monotonic()
        if sum(map(_resident, [self._process, *self._children])) > self._cap_mb * _MB:
            detail = (
                f"the job needed more than its {self._cap_mb} MB of memory; "
                "try a smaller problem or population, or raise CHAINPLACE_JOB_MEMORY_MB"
            )
            return partial(self._attempt.fail, "out_of_memory", detail)
        if self._attempt.should_stop():
            self._asked_to_stop = min(self._asked_to_stop, moment)
            patience_s = SHUTDOWN_PATIENCE_S if self._attempt.shutting_down() else self._patience_s
            if moment - self._asked_to_stop > patience_s:
                return self._attempt.hand_back  # this ends a cancelled job, and leaves a lost job alone
        if moment - self._started > self._deadline_s:
            detail = (
                f"the job was still running at its deadline of {self._deadline_s:g} s, which is the earlier "
                f"of CHAINPLACE_JOB_DEADLINE_S and {GRACE_S:g} s past its time limit"
            )
            return partial(self._attempt.fail, "deadline_exceeded", detail)
        return None

    def _end_process(self, record: Callable[[], str]) -> NoReturn:
        # If the database is unreachable, the job is left to the reaper.
        threading.Timer(_RECORD_TIMEOUT_S, os._exit, [1]).start()
        try:
            for child in self._process.children(recursive=True):
                with suppress(psutil.Error):
                    child.kill()
            logger.error("ending this process to stop its solver; the job %s", record())
        finally:
            os._exit(1)


def _resident(process: psutil.Process) -> int:
    try:
        return int(process.memory_info().rss)
    except psutil.Error:
        return 0


@contextmanager
def _refusing_huge_allocations(cap_mb: int, threads: int) -> Iterator[None]:
    """Makes the operating system refuse an allocation that would fill the machine between two checks.

    The system also counts memory that is only reserved, such as threads' stacks, so this limit is well above the cap.
    """
    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    if sys.platform == "linux" and soft == resource.RLIM_INFINITY:
        extra_mb = 2 * cap_mb + _RESERVED_MB_PER_THREAD * threads
        resource.setrlimit(resource.RLIMIT_DATA, (psutil.Process().memory_info().data + extra_mb * _MB, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, (soft, hard))
