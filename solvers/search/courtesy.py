"""Searches that give way to other work on the same cores. Alone, they are as fast as any."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

NICENESS = 5  # a third of an ordinary thread's share

_gives_way = ContextVar("gives_way", default=False)


@contextmanager
def giving_way() -> Iterator[None]:
    """For the searches that start within the block. It lasts only as long as their threads."""
    token = _gives_way.set(True)
    try:
        yield
    finally:
        _gives_way.reset(token)


def thread_starter() -> Callable[[], None] | None:
    """Only on Linux is niceness a thread's own; elsewhere the process could never get its share back."""
    return _be_nice if _gives_way.get() and sys.platform == "linux" else None


def _be_nice() -> None:
    with suppress(OSError):
        os.nice(NICENESS)
