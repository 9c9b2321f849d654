"""Runs a search's threads at a low priority, so that urgent work on the same cores goes first."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

NICENESS = 5  # a third of an ordinary thread's share

_is_low_priority = ContextVar("gives_way", default=False)


@contextmanager
def at_low_priority() -> Iterator[None]:
    """Lowers the priority of the searches that start within the block, for as long as their threads last."""
    token = _is_low_priority.set(True)
    try:
        yield
    finally:
        _is_low_priority.reset(token)


def thread_starter() -> Callable[[], None] | None:
    """Only on Linux is niceness a thread's own; elsewhere the process could never get its share back."""
    return _be_nice if _is_low_priority.get() and sys.platform == "linux" else None


def _be_nice() -> None:
    with suppress(OSError):
        os.nice(NICENESS)
