from contextlib import suppress

import psutil


def compilers(ancestor=None):
    """The processes that compile for this one, or for that one."""
    found = []
    for process in psutil.Process(ancestor).children(recursive=ancestor is not None):
        with suppress(psutil.NoSuchProcess):
            if "solvers.warmup.child" in process.cmdline():
                found.append(process)
    return found
