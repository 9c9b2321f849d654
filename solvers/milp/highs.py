"""Solving a program in a child process, since HiGHS can take many seconds to heed an interrupt."""

import atexit
import os
import signal
import subprocess
import sys
from collections.abc import Generator
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path

from solvers.milp.program import Outcome, Program

_REUSE_BELOW = 100_000  # coefficients; after a larger program the child would sit on its memory
_DYING_S = 1.0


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

    def cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_DYING_S)
        code = self._process.returncode
        if code is None:
            return "HiGHS stopped answering"
        if code == -signal.SIGKILL:
            return "HiGHS was killed, perhaps for want of memory"
        if code < 0:
            return f"HiGHS was ended by signal {-code} ({signal.strsignal(-code)})"
        return f"HiGHS ended with exit code {code}"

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


def solve(
    program: Program, gap: float, patience_s: float, most_nodes: int | None = None
) -> Generator[Outcome, None, None]:
    """Yields news as it comes, and an empty outcome after each `patience_s` without. Close it to stop HiGHS.

    A solution may break a row by a little, so the caller must check it.
    """
    try:
        child = _take_child()
    except OSError as error:
        yield Outcome.failed(f"HiGHS could not be started ({error.strerror})")
        return
    outcome = Outcome()
    try:
        child.connection.send((program, gap, most_nodes))
        while not outcome.finished:
            outcome = child.connection.recv() if child.connection.poll(patience_s) else Outcome()
            yield outcome
    except (EOFError, OSError):
        yield Outcome.failed(child.cause_of_death())
    finally:
        if outcome.finished and not outcome.failure and len(program.values) < _REUSE_BELOW:
            _idle.append(child)
        else:
            child.end()
