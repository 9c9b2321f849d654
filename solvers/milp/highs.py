"""Solves a mixed-integer program in a child process, because HiGHS can take many seconds to react to an interrupt."""

import atexit
import signal
import subprocess
from collections.abc import Generator

from solvers.child_process import ChildProcess, take_usable
from solvers.milp.program import Outcome, Program

_REUSE_BELOW = 100_000  # coefficients; after a larger program an idle child would hold too much memory
_DYING_S = 1.0


# A child takes longer to start than a small program to solve, so idle ones are kept.
_idle: list[ChildProcess] = []


@atexit.register
def _end_idle() -> None:
    while _idle:
        _idle.pop().end()


def _take_child() -> ChildProcess:
    return take_usable(_idle) or ChildProcess("solvers.milp.child")


def _cause_of_death(child: ChildProcess) -> str:
    try:
        code = child.process.wait(_DYING_S)
    except subprocess.TimeoutExpired:
        return "HiGHS stopped answering"
    if code == -signal.SIGKILL:
        return "HiGHS was killed, perhaps for want of memory"
    if code < 0:
        return f"HiGHS was ended by signal {-code} ({signal.strsignal(-code)})"
    return f"HiGHS ended with exit code {code}"


def solve(
    program: Program, gap: float, patience_s: float, most_nodes: int | None = None
) -> Generator[Outcome, None, None]:
    """Runs HiGHS and yields each new solution or bound, or an empty outcome after `patience_s` without one.

    Closing the generator stops HiGHS. A solution may violate a row slightly, so the caller must check it.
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
        yield Outcome.failed(_cause_of_death(child))
    finally:
        if outcome.finished and not outcome.failure and len(program.values) < _REUSE_BELOW:
            _idle.append(child)
        else:
            child.end()
