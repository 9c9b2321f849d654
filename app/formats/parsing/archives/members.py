"""A file in an archive, and how much an import may unpack."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from app.formats.notes import FormatError


class Member(NamedTuple):
    path: str
    read: Callable[[], bytes] | None
    """None for a link. It serves only until the next member is asked for."""


class Allowance:
    def __init__(self, most: float, excess: str) -> None:
        self._left = most
        self._excess = excess

    def check(self, amount: int) -> None:
        if amount > self._left:
            raise FormatError(self._excess)

    def spend(self, amount: int = 1) -> None:
        self.check(amount)
        self._left -= amount


@dataclass
class UnpackingBudget:
    unpacked_bytes: Allowance
    members: Allowance
