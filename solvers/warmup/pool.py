"""Compiles the kernels that the cache lacks in child processes, and shares that work with other processes."""

import logging
import math
import os
import time
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from multiprocessing.connection import wait
from typing import TYPE_CHECKING

from solvers.child_process import ChildProcess
from solvers.search.front import ShouldStop
from solvers.search.run import available_threads
from solvers.warmup.reach import code_size

if TYPE_CHECKING:
    from solvers.compiled.jit import Entry

# Each role has its own locks, so that no job waits for work of low priority.
URGENT = "urgent"
SPARE_TIME = "spare-time"
PATIENCE_S = 120.0  # how long to wait for a process that has locked an entry, and may be frozen
_LOWEST_PRIORITY = 19
_TRIES = 2
_POLL_S = 0.05

logger = logging.getLogger(__name__)


def prepare(
    entries: Iterable["Entry"],
    on_progress: Callable[[int, int], None] = lambda done, total: None,
    should_stop: ShouldStop = lambda: False,
    *,
    in_spare_time: bool = False,
) -> bool:
    """Loads entry kernels from the cache, and compiles the missing ones into it. Returns False if stopped first.

    If any are missing, `on_progress` is told how many of them are done. No child process outlives the call.
    """
    missing = [entry for entry in entries if not entry.load()]
    if not missing:
        return True
    started = time.monotonic()
    reported = None
    with ExitStack() as cleanup:
        pool = _Pool(missing, in_spare_time, cleanup)
        while True:
            done = sum(entry.is_ready for entry in missing)
            if done != reported:
                reported = done
                elapsed_s = time.monotonic() - started
                level = logging.DEBUG if in_spare_time else logging.INFO
                logger.log(level, "compiling kernels: %d of %d after %.0f s", done, len(missing), elapsed_s)
                on_progress(done, len(missing))
            if done == len(missing):
                return True
            if should_stop():
                return False
            pool.hand_out()
            pool.collect()


class Compiler(ChildProcess):
    """A child process that compiles one entry kernel at a time, and reuses the inner kernels that it has compiled."""

    def __init__(self, niceness: int) -> None:
        # If compiling fails in the child, the parent tries again and raises the error.
        super().__init__("solvers.warmup.child", quiet=True)
        if niceness:
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self.process.pid, niceness)

    def begin(self, entry: "Entry") -> None:
        with suppress(OSError):  # `result` reports the failure
            self.connection.send(entry.name)

    def result(self, entry: "Entry") -> bytes | None:
        """Returns the compiled machine code, or None if the child has ended or has compiled different sources."""
        try:
            return entry.file.unseal(self.connection.recv_bytes())
        except (EOFError, OSError):
            return None


class _Pool:
    def __init__(self, entries: list["Entry"], in_spare_time: bool, cleanup: ExitStack) -> None:
        self._entries = sorted(entries, key=lambda entry: (-code_size(entry), entry.name))
        # The largest entry sets the total time, so more processes than this would only take memory.
        useful = math.ceil(sum(map(code_size, entries)) / code_size(self._entries[0]))
        self._size = 1 if in_spare_time else min(available_threads(), useful)
        self._role = SPARE_TIME if in_spare_time else URGENT
        self._niceness = _LOWEST_PRIORITY if in_spare_time else 0
        self._patient_until = math.inf if in_spare_time else time.monotonic() + PATIENCE_S
        self._cleanup = cleanup
        self._idle: list[Compiler] = []
        self._busy: dict[Entry, tuple[Compiler, ExitStack]] = {}
        self._failures: Counter[Entry] = Counter()

    def hand_out(self) -> None:
        for entry in self._entries:
            if len(self._busy) < self._size and not entry.is_ready and entry not in self._busy:
                lock = entry.file.lock(self._role)
                if lock or time.monotonic() > self._patient_until:
                    self._begin(entry, self._cleanup.enter_context(lock or ExitStack()))

    def collect(self) -> None:
        answered = wait([compiler.connection for compiler, _ in self._busy.values()], _POLL_S)
        for entry, (compiler, lock) in list(self._busy.items()):
            if compiler.connection not in answered:
                continue
            del self._busy[entry]
            with lock:
                if code := compiler.result(entry):
                    entry.file.write(code)
                    entry.load(code)
                    self._idle.append(compiler)
                else:
                    self._failures[entry] += 1
                    compiler.end()

    def _begin(self, entry: "Entry", lock: ExitStack) -> None:
        if entry.load():  # another process has compiled it meanwhile
            lock.close()
        elif self._failures[entry] < _TRIES and (compiler := self._free_compiler()):
            compiler.begin(entry)
            self._busy[entry] = compiler, lock
        elif self._role == SPARE_TIME:
            raise ChildProcessError(f"no child process could compile {entry.name}")
        else:
            logger.warning("no child process could compile %s, so this one does", entry.name)
            with lock:
                entry.file.write(entry.machine_code())

    def _free_compiler(self) -> Compiler | None:
        if self._idle:
            return self._idle.pop()
        try:
            compiler = Compiler(self._niceness)
        except OSError:
            return None
        self._cleanup.callback(compiler.end)
        return compiler
