"""Kernels that are compiled once, and called by their address."""

import subprocess
import sys

import numpy as np
import pytest

from solvers.warmup import kernels_reached, prepare
from solvers.warmup.reach import code_size

SOURCE = """
from solvers.compiled import SmallInts, entry, kernel, shared

@kernel
def checked(value: float) -> float:
    if value < 0:
        raise ValueError("negative")
    return value

@shared
def scaled(numbers: SmallInts, factor: float, twice: bool) -> float:
    total = 0.0
    for number in numbers:
        total += checked(number * factor) * (2 if twice else 1) + (number - number) * (factor - factor)
    return total

@entry
def first(numbers: SmallInts) -> float:
    return scaled(numbers, 3, True)

@entry
def second(numbers: SmallInts) -> float:
    return scaled(numbers, numbers[0], False)

def job(numbers):
    return first(numbers)
"""
NUMBERS = np.array([2, 5], np.int32)


@pytest.fixture
def module(toy):
    toy.source.write_text(SOURCE)
    return toy.imported()


def test_it_is_compiled_at_its_first_call_and_passes_arguments_and_errors(module):
    module.first.machine_code()
    assert not module.scaled.__wrapped__.is_ready
    assert (module.first(NUMBERS), module.second(NUMBERS)) == (42, 14)
    with pytest.raises(ValueError, match="negative"):
        module.first(-NUMBERS)


def test_a_job_waits_for_it_and_another_process_runs_it_from_the_cache(toy, module):
    needed = kernels_reached(module.job)
    assert needed == {module.first, module.scaled.__wrapped__}
    assert code_size(module.first) < code_size(module.scaled.__wrapped__)
    assert prepare(needed)
    cached = {path: path.stat().st_mtime_ns for path in toy.cache.rglob("*.bin")}
    script = f"import numpy, {toy.name}; print({toy.name}.job(numpy.array([2, 5], numpy.int32)))"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=toy.source.parent, capture_output=True, text=True
    )
    assert done.stdout == "42.0\n", done.stderr
    assert {path: path.stat().st_mtime_ns for path in toy.cache.rglob("*.bin")} == cached
