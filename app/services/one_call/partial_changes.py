"""Chooses which changes to running requests a `partial` call makes, when not all of them fit.

The call first leaves out the changes that a search rejects. That can mislead, as a rejected request frees room that
it takes back once it stays as it was. If the next search then rejects others, the call starts again from no change,
and tries the changes a few at a time, from the one that adds the least traffic.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

_MOST_TRIALS = 32  # each is a search
_CROWDS_OUT = "It does not fit beside the other changes."


@dataclass(frozen=True)
class PartialChanges:
    """An attempt makes every change but those that are `left_out` or `waiting`."""

    left_out: Mapping[str, str] = field(default_factory=dict)
    """By request: why its change does not fit."""
    on_trial: tuple[str, ...] = ()
    waiting: tuple[str, ...] = ()
    trials: int = 0

    @property
    def not_made(self) -> set[str]:
        return {*self.left_out, *self.waiting}

    def after_success(self) -> Self:
        """The changes on trial fit, so twice as many are tried next."""
        return self._trying(2 * len(self.on_trial), self.waiting)

    def after_rejecting(self, causes: Mapping[str, str], by_growth: Callable[[], tuple[str, ...]]) -> Self:
        """`causes` are for the changed requests that the search rejected. `by_growth` lists all the call's changes."""
        if len(self.on_trial) > 1:
            return self._trying(len(self.on_trial) // 2, self.on_trial + self.waiting)
        if self.on_trial:
            left_out = {**self.left_out, self.on_trial[0]: causes.get(self.on_trial[0], _CROWDS_OUT)}
            return replace(self, left_out=left_out)._trying(1, self.waiting)
        if self.left_out and not self.trials:
            return replace(self, left_out={})._trying(1, by_growth())
        return replace(self, left_out={**self.left_out, **causes})

    def _trying(self, count: int, undecided: tuple[str, ...]) -> Self:
        if self.trials == _MOST_TRIALS:
            # The rest are made together, and those that are rejected are left out.
            return replace(self, on_trial=(), waiting=())
        return replace(self, on_trial=undecided[:count], waiting=undecided[count:], trials=self.trials + 1)
