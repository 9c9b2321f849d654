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
    """Returns a function that lowers a new search thread's priority, or None if the priority is to stay.

    Only Linux has a niceness for each thread. Elsewhere the whole process would lose its priority for good.
    """
    return _be_nice if _is_low_priority.get() and sys.platform == "linux" else None


def _be_nice() -> None:
    with suppress(OSError):
        os.nice(NICENESS)
