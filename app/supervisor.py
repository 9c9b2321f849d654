"""Keeps polling workers running as child processes, so that a job that crashes ends only its own worker.

A child reads its settings from a pipe, and stops when the pipe closes. The system closes the pipe however this process
ends, even by kill -9, so no child is left behind.
"""

import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sqlalchemy.exc import SQLAlchemyError

from app.settings import KEY_SETTINGS, Settings
from app.store import database, workers

# -P keeps the current folder off the path, where someone else's `app` or `workers` may be.
_PYTHON = (sys.executable, "-P", "-m")
_WATCH_EVERY_S = 0.1
_RESTART_AFTER_S = 1.0
_STOP_TIMEOUT_S = 5.0

logger = logging.getLogger(__name__)


@contextmanager
def polling_workers(settings: Settings, *, only_urgent: bool = False) -> Iterator[None]:
    """Runs `settings.concurrency` workers, and the workers for urgent jobs, until the block ends."""
    done = threading.Event()
    modules = [] if only_urgent else ["workers.embedded"] * settings.concurrency
    modules += ["workers.urgent"] if settings.urgent_concurrency else []
    keepers = [
        threading.Thread(target=_keep_running, args=(module, settings, done), name="supervisor", daemon=True)
        for module in modules
    ]
    for keeper in keepers:
        keeper.start()
    try:
        yield
    finally:
        done.set()
        for keeper in keepers:
            keeper.join()


def exit_on_sigterm() -> None:
    """Makes SIGTERM unwind the stack, as Ctrl-C does, so that clean-up code runs."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))


def _keep_running(module: str, settings: Settings, done: threading.Event) -> None:
    while not done.is_set():
        try:
            _run_child(module, settings, done)
        except OSError as error:
            logger.error("can't start a worker: %s", error)
        done.wait(_RESTART_AFTER_S)


def _run_child(module: str, settings: Settings, done: threading.Event) -> None:
    # In a session of its own, the child gets no Ctrl-C, and stops only when the pipe closes.
    with subprocess.Popen(
        (*_PYTHON, module), stdin=subprocess.PIPE, bufsize=0, start_new_session=True
    ) as child:
        assert child.stdin is not None
        child.stdin.write(settings.model_dump_json(exclude={*KEY_SETTINGS}).encode() + b"\n")
        while not done.wait(_WATCH_EVERY_S):
            if child.poll() is not None:
                logger.error("worker %d ended with status %d; starting another", child.pid, child.returncode)
                _forget_worker(settings, child.pid)
                break
        child.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            child.wait(_STOP_TIMEOUT_S)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)  # also kills the processes that the child started


def _forget_worker(settings: Settings, pid: int) -> None:
    """Deletes a dead worker's last heartbeat, which would otherwise make the service look ready."""
    engine = database.connect(settings.database_url)
    with suppress(SQLAlchemyError), engine.begin() as connection:
        workers.forget(connection, workers.local_id(pid))
    engine.dispose()
