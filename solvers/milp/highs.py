"""Solving a program in a child process, since HiGHS can take many seconds to heed an interrupt."""

import atexit
import os
import subprocess
import sys
from collections.abc import Generator
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path

from solvers.milp.program import Outcome, Program

_REUSE_BELOW = 100_000  # coefficients; after a larger program the child would sit on its memory


class _Child:
    def __init__(self) -> None:
        self.owner = os.getpid()
        self.connection, theirs = Pipe()
        self._process = subprocess.Popen(
            [sys.executable, "-m", "solvers.milp.child", str(theirs.fileno())],
            pass_fds=[theirs.fileno()],
            stdin=subprocess.DEVNULL,
            cwd=Path(__file__).parents[2],
        )
        theirs.close()

    def is_usable(self) -> bool:
        return self.owner == os.getpid() and self._process.poll() is None

    def end(self) -> None:
        self.connection.close()
        if self.owner == os.getpid():
            self._process.kill()
            self._process.wait()


# A child takes longer to start than a small program to solve, so idle ones are kept.
_idle: list[_Child] = []


@atexit.register
def _end_idle() -> None:
    while _idle:
        _idle.pop().end()


def _take_child() -> _Child:
    with suppress(IndexError):
        while not (child := _idle.pop()).is_usable():
            child.end()
        return child
    return _Child()


def solve(program: Program, gap: float, patience_s: float) -> Generator[Outcome, None, None]:
    """Yields news as it comes, and an empty outcome after each `patience_s` without. Close it to stop HiGHS."""
    child, finished = _take_child(), False
    try:
        child.connection.send((program, gap))
        while not finished:
            outcome = child.connection.recv() if child.connection.poll(patience_s) else Outcome()
            finished = outcome.finished
            yield outcome
    except (EOFError, OSError):  # it ran out of memory or crashed; what it had reported still holds
        yield Outcome(finished=True)
    finally:
        if finished and len(program.values) < _REUSE_BELOW:
            _idle.append(child)
        else:
            child.end()
