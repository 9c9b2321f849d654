"""Python loads this into the processes of a stack. It has the real solver first play the job's script.

A script is a function here, named in the file `script` of the folder that is named after the job's seed.
"""

import ctypes
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path


def hold(folder, should_stop):
    while not ((folder / "release").exists() or should_stop()):
        time.sleep(0.02)


def crash(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def hang(*_):
    time.sleep(600)


def spin_in_a_kernel(*_):
    import numba

    @numba.njit(nogil=True)
    def spin(value):
        while value != 0.5:
            value = 1.0 - value
        return value

    spin(0.0)


def hang_with_the_gil(*_):
    ctypes.PyDLL(None).sleep(600)


def leak(*_):
    kept = []
    while len(kept) < 50:
        kept.append(b"x" * 20_000_000)
        time.sleep(0.01)
    hang()


def leak_in_a_child(*_):
    subprocess.run([sys.executable, "-I", "-c", "import time; kept = b'x' * 700_000_000; time.sleep(30)"])


def allocate_at_once(*_):
    import numpy

    numpy.empty(2**31 + 2**30 + 2**26 * os.cpu_count(), "u1")


def scripted(solve):
    def play(problem, options, on_progress, *, should_stop, threads):
        folder = Path(os.environ["FAULT_SCRIPTS"], str(options.seed))
        with (folder / "runs").open("a") as runs:
            print(os.getpid(), file=runs)
        if name := (folder / "script").read_text():
            globals()[name](folder, should_stop)
        return solve(problem, options, on_progress, should_stop=should_stop, threads=threads)

    return play


if {"workers.embedded", "workers.urgent"} & {*sys.orig_argv} or sys.orig_argv[-1].endswith(
    "chainplace-worker"
):
    from app.kinds import KINDS

    KINDS["chains"] = replace(KINDS["chains"], solve=scripted(KINDS["chains"].solve))
