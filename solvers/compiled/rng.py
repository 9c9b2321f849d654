"""Random numbers for kernels. The generator's state is in the workspace, so they depend only on a task's seed."""

import numpy as np

from solvers.compiled.jit import inline
from solvers.compiled.struct import Struct


class Rng(Struct):
    state: int


@inline
def uniform(rng: Rng) -> float:
    """Draws a number in [0, 1) with SplitMix64, without its last shift, which would change only the lower bits."""
    bits = np.uint64(rng.state) + np.uint64(0x9E3779B97F4A7C15)
    rng.state = int(np.int64(bits))
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) / 2.0**53


@inline
def below(rng: Rng, limit: int) -> int:
    """Draws a whole number from 0 to `limit - 1`."""
    return int(uniform(rng) * limit)
