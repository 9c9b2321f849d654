"""Finds the kernels that a job needs, and compiles them on all cores. Importing this does not import numba."""

from solvers.warmup.pool import prepare
from solvers.warmup.reach import Kernels, kernels_reached

__all__ = ["Kernels", "kernels_reached", "prepare"]
