"""Random choices, with a workspace's dice."""

from solvers.chains.kernels.data import NONE
from solvers.chains.kernels.state import Workspace
from solvers.compiled import SmallInts, dice, inline


@inline
def uniform(w: Workspace) -> float:
    return dice.uniform(w.dice)


@inline
def below(w: Workspace, limit: int) -> int:
    return dice.below(w.dice, limit)


@inline
def one_of(w: Workspace, items: SmallInts) -> int:
    return int(items[below(w, len(items))]) if len(items) else NONE
