"""How a burst splits its work among the moves, and which split has lately been of use."""

import numpy as np

from solvers.chains.kernels.moves.burst import MOVES
from solvers.compiled import Floats

_RARELY = 0.02
_MEMORY = 0.1  # the weight of the latest burst in the running average of a mix's use
_LEAST_USE = 0.05


def move_shares(**shares: float) -> Floats:
    return np.array([shares.get(move, _RARELY) for move in MOVES], float)


BALANCED = move_shares(
    scatter=1,
    swap=2,
    close=2,
    open=2,
    move=3,
    relieve=3,
    make_room=3,
    relink=8,
    exchange=0.3,
    evict=0.3,
    shift=4,
)
# For a placement whose servers are about right.
REASSIGNING = move_shares(
    scatter=1, swap=0.5, relieve=3, make_room=1, relink=1, exchange=0.5, evict=3, shift=4
)
RELOCATING = move_shares(scatter=0.5, swap=0.5, move=1, relieve=1, make_room=1, relink=2, exchange=4, shift=2)
FOR_ADMISSION = move_shares(
    scatter=0.2,
    swap=3,
    close=0.5,
    open=0.1,
    move=0.5,
    relieve=1,
    make_room=10,
    relink=2,
    exchange=0,
    evict=0,
    shift=1,
)


class Mixes:
    """Draws each as often as its `odds` say, times its use."""

    def __init__(self, random: np.random.Generator, *odds: tuple[Floats, float]) -> None:
        self._random = random
        self._mixes = [mix for mix, _ in odds]
        self._odds = np.array([each for _, each in odds])
        self._uses = np.full(len(odds), 0.5)

    def draw(self) -> Floats:
        chances = self._odds * (_LEAST_USE + self._uses) ** 2
        return self._mixes[self._random.choice(len(chances), p=chances / chances.sum())]

    def learn(self, mix: Floats, was_of_use: bool) -> None:
        (at,) = (at for at, each in enumerate(self._mixes) if each is mix)
        self._uses[at] += _MEMORY * (was_of_use - self._uses[at])
