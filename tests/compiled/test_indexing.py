import os
import subprocess
import sys

import numpy as np
import pytest

from solvers.compiled import Floats, FloatTable, entry

CHECKED = """
import numpy as np
from solvers.compiled import Floats, SmallIntTable, Struct, entry, inline, kernel, view

class Data(Struct):
    values: Floats
    table: SmallIntTable

@inline
def inlined(data: Data, index: int) -> float:
    return data.values[index]

@kernel
def writing(data: Data, index: int) -> None:
    data.table[0, np.int32(index)] = 1

@kernel
def linked(data: Data, index: int) -> None:
    writing(data, index)

@view
def start(data: Data) -> Floats:
    return data.values[:3]

@entry
def reach(data: Data, way: int, index: int) -> float:
    if way == 0:
        return data.values[index]
    if way == 1:
        return inlined(data, index)
    if way == 2:
        linked(data, index)
        return 0.0
    return start(data)[index]

def outcome(way, index):
    try:
        # Both arrays lie inside larger ones, so that nothing is harmed without the checks.
        reach(Data(values=np.zeros(9)[3:6], table=np.zeros((3, 3), np.int32)[1:2]), way, index)
    except IndexError:
        return "caught"
    return "passed"

for way in range(4):
    print(*(outcome(way, index) for index in (-1, 0, 2, 3)))
"""


def test_a_computed_index_is_not_counted_from_the_end():
    def around(values: Floats, table: FloatTable, index: int) -> float:
        table[0, index] = 9.0
        return values[index]

    memory = np.arange(6.0)
    assert entry(around, cached=False)(memory[2:4], memory[4:].reshape(1, 2), -1) == 1
    assert memory.tolist() == [0, 1, 2, 9, 4, 5]


def test_slices_keep_their_meaning():
    def inner_length(values: Floats, cut: int) -> int:
        return len(values[cut:-cut])

    assert entry(inner_length, cached=False)(np.zeros(7), 2) == 3


@pytest.mark.usefixtures("toy")
def test_bounds_checks_catch_a_bad_index_in_an_entry_and_in_every_kind_of_callee(tmp_path):
    script = tmp_path / "checked.py"
    script.write_text(CHECKED)

    def outcomes(setting):
        environment = os.environ | {"NUMBA_BOUNDSCHECK": setting, "PYTHONPATH": os.pathsep.join(sys.path)}
        return subprocess.check_output([sys.executable, script], env=environment, text=True).splitlines()

    assert outcomes("0") == ["passed passed passed passed"] * 4
    # With the unchecked code in the cache, and then with the checked code too.
    assert outcomes("1") == outcomes("1") == ["caught passed passed caught"] * 4
