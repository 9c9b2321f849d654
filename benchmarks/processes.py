"""Measuring in a process of its own, so that peak memory is that of one run."""

import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import TypeVar

Result = TypeVar("Result")


def peak_mb() -> float:
    units_per_mb = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / units_per_mb


def afresh(function: Callable[..., Result], *arguments: object) -> Result:
    # A spawned process would inherit this one's peak memory; one from the fork server does not.
    with ProcessPoolExecutor(1, get_context("forkserver")) as process:
        return process.submit(function, *arguments).result()
