"""The four decorators, and how what they decorate is linked."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numba import TypingError, types

from solvers.compiled import Floats, FloatTable, Ints, SmallInts, entry, inline, kernel, view


def test_a_kernel_is_compiled_once_whatever_numbers_it_is_given():
    @kernel
    def half(value: float) -> float:
        return value / 2

    def total(numbers: SmallInts, value: float) -> float:
        return half(3) + half(numbers[0]) + half(value)

    assert half.signatures == []
    assert entry(total, cached=False)(np.array([5], np.int32), 1.0) == 4.5
    assert half.signatures == [(types.float64,)]


def test_entries_link_the_callees_that_they_share_at_any_depth():
    @kernel
    def leaf(value: int) -> int:
        return value + 1

    @inline
    def left(value: int) -> int:
        return 10 * leaf(value)

    @kernel
    def right(value: int) -> int:
        return left(value) + leaf(value)

    def first(value: int) -> int:
        return leaf(value) + right(value) + left(value)

    first = entry(first, cached=False)

    def second(value: int) -> int:
        return first(value) + right(value)

    assert first(1) == 44
    assert entry(second, cached=False)(1) == 66


def test_an_entry_from_the_cache_can_be_called_by_one_that_is_compiled(toy):
    toy.imported().double(1.0)
    kernels = toy.imported()
    assert kernels.double.load()
    assert kernels.double_first(np.array([4.0])) == 8


def test_a_view_shares_its_arrays_memory():
    @view
    def row_start(table: FloatTable, row: int, length: int) -> Floats:
        return table[row, :length]

    def mark(table: FloatTable) -> int:
        part = row_start(table, 1, 2)
        part[1] = 7
        return len(part)

    table = np.zeros((2, 3))
    assert entry(mark, cached=False)(table) == 2
    assert table.tolist() == [[0, 0, 0], [0, 7, 0]]


def test_a_kernel_cannot_allocate():
    def allocate(size: int) -> float:
        return np.zeros(size)[0]

    with pytest.raises(TypingError, match="zeros"):
        entry(allocate, cached=False)


def test_dividing_by_zero_gives_infinity():
    def inverse(value: float) -> float:
        return 1 / value

    assert entry(inverse, cached=False)(0.0) == np.inf


def test_an_entry_lets_python_run_meanwhile():
    @inline
    def read(flags: Ints, index: int) -> int:
        return flags[index]

    def watch(flags: Ints, others: Ints) -> bool:
        for count in range(1, 10**10):
            others[0] = count  # may be the same memory, so the flag is read every time
            if read(flags, 0):
                return True
        return False

    flags = np.zeros(1, np.int64)
    counts = np.zeros(1, np.int64)
    with ThreadPoolExecutor(1) as pool:
        seen = pool.submit(entry(watch, cached=False), flags, counts)
        while not counts[0] and not seen.done():
            pass
        flags[0] = 1
        assert seen.result()


def test_an_inline_kernel_leaves_no_call():
    def calls(decorator):
        @decorator
        def long(value: float) -> float:
            for _ in range(40):
                value = np.sin(value) + np.cos(value)
            return value

        def twice(value: float) -> float:
            return long(value) + long(value + 1)

        twice = entry(twice, cached=False)
        return re.findall(r"call .*@.*4long", twice.inspect_llvm(twice.signatures[0]))

    assert calls(kernel)
    assert not calls(inline)


def test_a_kernel_is_not_forced_inline_because_its_first_caller_is():
    @kernel
    def large(value: int) -> int:
        return value + 1

    @inline
    def small(value: int) -> int:
        return 2 * large(value)

    def outer(value: int) -> int:
        return small(value)

    assert entry(outer, cached=False)(1) == 4
    assert "alwaysinline" not in large.inspect_llvm(large.signatures[0])
