"""The parent's side of a process that compiles. It is no fork or pool, which Celery's children can't start."""

import os
import subprocess
import sys
from contextlib import suppress
from multiprocessing import Pipe
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from solvers.compiled.jit import Entry


class Compiler:
    """Compiles one entry at a time, and each the faster for the inner kernels that the earlier ones left it."""

    def __init__(self, niceness: int) -> None:
        self.connection, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "solvers.warmup.child", str(theirs.fileno())],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,  # what fails there is tried in the parent, which raises the error
                process_group=0,  # Ctrl-C is for the parent to act on
            )
        if niceness:
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self._process.pid, niceness)

    def begin(self, entry: "Entry") -> None:
        with suppress(OSError):  # `result` tells
            self.connection.send_bytes(entry.name.encode())

    def result(self, entry: "Entry") -> bytes | None:
        """The machine code. None if the process has ended, or has found other sources than this one did."""
        try:
            return entry.file.unseal(self.connection.recv_bytes())
        except (EOFError, OSError):
            return None

    def end(self) -> None:
        self.connection.close()
        self._process.kill()
        self._process.wait()
