"""The parent's side of a process that compiles."""

import os
from contextlib import suppress
from typing import TYPE_CHECKING

from solvers.child_process import ChildProcess

if TYPE_CHECKING:
    from solvers.compiled.jit import Entry


class Compiler(ChildProcess):
    """Compiles one entry at a time, and each the faster for the inner kernels that the earlier ones left it."""

    def __init__(self, niceness: int) -> None:
        # What fails there is tried again in the parent, which raises the error.
        super().__init__("solvers.warmup.child", quiet=True)
        if niceness:
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self.process.pid, niceness)

    def begin(self, entry: "Entry") -> None:
        with suppress(OSError):  # `result` tells
            self.connection.send(entry.name)

    def result(self, entry: "Entry") -> bytes | None:
        """The machine code. None if the process has ended, or has found other sources than this one did."""
        try:
            return entry.file.unseal(self.connection.recv_bytes())
        except (EOFError, OSError):
            return None
