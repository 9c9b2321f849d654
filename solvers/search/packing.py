"""Packs whole numbers into bytes: a version byte, a byte for their width (1, 2 or 4), and the little-endian numbers."""

import numpy as np
from numpy.typing import NDArray

from solvers.search.front import SolverError

_VERSION = 1


def pack(numbers: NDArray[np.integer]) -> bytes:
    width = np.min_scalar_type(numbers.max(initial=0)).itemsize
    return bytes([_VERSION, width]) + numbers.astype(f"<u{width}").tobytes()


def unpack(encoded: bytes) -> NDArray[np.integer]:
    if encoded[0] != _VERSION:
        raise SolverError(f"the solution is stored in format {encoded[0]}, which needs a newer chainplace")
    return np.frombuffer(encoded, f"<u{encoded[1]}", offset=2)
