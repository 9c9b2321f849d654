"""The time from an install to the first answer, as a ratio to another checkout's."""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.checkouts import HERE, checkout, python_of
from benchmarks.flags import positive
from benchmarks.report import print_table
from solvers.search.run import available_threads

HEADER = ("Cache", "Baseline, s", "This checkout, s", "Ratio", "Baseline, CPU s", "This checkout, CPU s")


def _cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _solve(folder: Path, cache: str, arguments: Sequence[str]) -> tuple[float, float]:
    """Seconds by the clock and of CPU, in the checkout's own environment if it has one."""
    started = time.perf_counter()
    cpu_before = _cpu_s()
    done = subprocess.run(
        [python_of(folder), "-P", "-m", "app.cli", "solve", *arguments],
        env=os.environ | {"PYTHONPATH": str(folder), "CHAINPLACE_CACHE_DIR": cache},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(f"`chainplace solve` failed in {folder}:\n{done.stderr}")
    return time.perf_counter() - started, _cpu_s() - cpu_before


def _rows(baseline: Path, arguments: Sequence[str], rounds: int) -> Iterator[list[str]]:
    for _ in range(rounds):
        with tempfile.TemporaryDirectory() as their_cache, tempfile.TemporaryDirectory() as our_cache:
            for state in ("empty", "as the first left it"):
                theirs, their_cpu = _solve(baseline, their_cache, arguments)
                ours, our_cpu = _solve(HERE, our_cache, arguments)
                seconds = [f"{theirs:.1f}", f"{ours:.1f}"]
                yield [state, *seconds, f"{ours / theirs:.2f}", f"{their_cpu:.1f}", f"{our_cpu:.1f}"]


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("baseline", type=checkout, help="the folder of the checkout to compare with")
    parser.add_argument("--example", default="nsf")
    parser.add_argument("--time-limit", type=positive(float), help="by default, the example's")
    parser.add_argument("--rounds", type=positive(int), default=1)
    flags = parser.parse_args(argv)
    arguments = [flags.example, *(["--time-limit", str(flags.time_limit)] if flags.time_limit else [])]
    title = f"`chainplace solve {' '.join(arguments)}` on {available_threads()} cores"
    print_table(title, HEADER, _rows(flags.baseline, arguments, flags.rounds))


if __name__ == "__main__":
    main()
