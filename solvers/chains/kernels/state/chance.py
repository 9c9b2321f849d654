"""Random choices, with a workspace's dice."""

from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.compiled import SmallInts, inline, rng


@inline
def uniform(w: Workspace) -> float:
    return rng.uniform(w.rng)


@inline
def below(w: Workspace, limit: int) -> int:
    return rng.below(w.rng, limit)


@inline
def one_of(w: Workspace, items: SmallInts) -> int:
    return int(items[below(w, len(items))]) if len(items) else NONE
