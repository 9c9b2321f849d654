"""Random choices. The generator lives in the workspace, so a task's seed alone decides them."""

import numpy as np

from solvers.chains.kernels.data import NONE
from solvers.chains.kernels.state import Workspace
from solvers.compiled import SmallInts, inline


@inline
def uniform(w: Workspace) -> float:
    """From 0 up to 1, by SplitMix64."""
    bits = np.uint64(w.seed) + np.uint64(0x9E3779B97F4A7C15)
    w.seed = int(np.int64(bits))
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) / 2.0**53


@inline
def below(w: Workspace, limit: int) -> int:
    return int(uniform(w) * limit)


@inline
def one_of(w: Workspace, items: SmallInts) -> int:
    return int(items[below(w, len(items))]) if len(items) else NONE
