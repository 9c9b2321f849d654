"""Draws random numbers and choices from a workspace's generator."""

from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.compiled import SmallInts, inline, rng


@inline
def uniform(workspace: Workspace) -> float:
    return rng.uniform(workspace.rng)


@inline
def below(workspace: Workspace, limit: int) -> int:
    return rng.below(workspace.rng, limit)


@inline
def one_to(workspace: Workspace, most: int) -> int:
    return 1 + below(workspace, most)


@inline
def zero_to(workspace: Workspace, most: int) -> int:
    return below(workspace, most + 1)


@inline
def happens(workspace: Workspace, chance: float) -> bool:
    return uniform(workspace) < chance


@inline
def one_of(workspace: Workspace, items: SmallInts) -> int:
    return int(items[below(workspace, len(items))]) if len(items) else NONE
