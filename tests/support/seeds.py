"""Divides the seeds of property tests: `make test` runs a third of them, and `make outside` the rest."""

import zlib
from collections import defaultdict

import pytest

_FEWEST_TO_DIVIDE = 12


def mark_most_seeds_as_outside(items):
    """A seed is chosen by its hash, as tests choose features by a seed's bits, and share brute force by seed."""
    by_test = defaultdict(list)
    for item in items:
        if "seed" in getattr(getattr(item, "callspec", None), "params", ()):
            by_test[item.function].append((item.callspec.params["seed"], item))
    for cases in by_test.values():
        if len({seed for seed, _ in cases}) >= _FEWEST_TO_DIVIDE:
            for seed, item in cases:
                if zlib.crc32(str(seed).encode()) % 3:
                    item.add_marker(pytest.mark.outside)


def in_two_batches(count):
    """For a test that loops over its `seeds`."""
    return [range(count // 3), pytest.param(range(count // 3, count), marks=pytest.mark.outside)]
