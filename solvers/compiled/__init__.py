"""The thin layer over numba that all kernels are written in."""

from solvers.compiled.arrays import (
    Bools,
    BoolTable,
    FloatCube,
    Floats,
    FloatTable,
    Ints,
    IntTable,
    SmallInts,
    SmallIntTable,
)
from solvers.compiled.jit import entry, inline, kernel, view
from solvers.compiled.sharing import shared
from solvers.compiled.struct import Struct

__all__ = [
    "BoolTable",
    "Bools",
    "FloatCube",
    "FloatTable",
    "Floats",
    "IntTable",
    "Ints",
    "SmallIntTable",
    "SmallInts",
    "Struct",
    "entry",
    "inline",
    "kernel",
    "shared",
    "view",
]
