"""Random choices, from a workspace's generator."""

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
def one_to(w: Workspace, most: int) -> int:
    return 1 + below(w, most)


@inline
def zero_to(w: Workspace, most: int) -> int:
    return below(w, most + 1)


@inline
def happens(w: Workspace, chance: float) -> bool:
    return uniform(w) < chance


@inline
def one_of(w: Workspace, items: SmallInts) -> int:
    return int(items[below(w, len(items))]) if len(items) else NONE
