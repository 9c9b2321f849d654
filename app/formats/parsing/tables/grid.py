"""Rows of cells, and the kinds of row that hold no data."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import dropwhile, islice, takewhile
from typing import NamedTuple

HEAD_ROWS = 50
"""A header is looked for among so many."""

_COMMENT = re.compile(r"#(?!N/A)|//|%")
_RULE = re.compile(r"[-=+:| _]{3,}")
_TOTAL = re.compile(
    r"((grand |sub[- ]?)?totals?|sum|summe|gesamt|totale|totaal|average|mean|count|итого|合計|合计)\b.{0,40}",
    re.IGNORECASE,
)


class Line(NamedTuple):
    number: int
    """As a spreadsheet shows it."""
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def first(self) -> str:
        return next(filter(None, self.cells), "")

    @property
    def is_comment(self) -> bool:
        return _COMMENT.match(self.first) is not None

    @property
    def is_rule(self) -> bool:
        return self.first[0] in "-=+:_" and _RULE.fullmatch("".join(self.cells)) is not None

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    lines: Callable[[], Iterator[Line]]
    """The rows that aren't empty. A long text is read only as far as it is asked for."""
    name: str = ""
    """Of its sheet or its file, if an import has several."""
    delimiter: str = ""

    @cached_property
    def head(self) -> list[Line]:
        return list(islice(self.lines(), HEAD_ROWS))

    def place(self, number: int) -> str:
        return f"{self.name}, row {number}" if self.name else f"row {number}"

    def part(self, first: float, end: float) -> "Grid":
        """From the row numbered `first`, and before `end`."""

        def lines() -> Iterator[Line]:
            return takewhile(
                lambda line: line.number < end, dropwhile(lambda line: line.number < first, self.lines())
            )

        return replace(self, lines=lines)


def is_total(cell: str) -> bool:
    return _TOTAL.fullmatch(cell) is not None
