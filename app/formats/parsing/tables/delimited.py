"""Splits text into cells: CSV as spreadsheets save it, and lists as people and programs write them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

from app.formats.notes import FormatError
from app.formats.parsing.tables.grid import HEAD_ROWS, Grid, Line

_DELIMITERS = ",;\t|"
_ALIGNED, _SPACES = "  ", " "
_DECLARED = re.compile(r'"?sep=([^"\n])"?[,;\t]*\n', re.IGNORECASE)
_WORDS = re.compile(r'"([^"]*)"|(\([^()]{0,40}\)|\[[^\[\]]{0,40}\]|\S+)')
_ARROWS = {"->", "--", "<->", "-->", "→", "↔"}
_SAMPLE = 100_000
_READ_AHEAD = 10_000  # rows

HeaderScore = Callable[[Line], tuple[bool, int]]
"""Whether a row has all the headings that are needed, and how many it has that are known."""


def grid_of(text: str, score: HeaderScore, name: str = "") -> Grid:
    """With the delimiter that gives the best header or, if there is no header, the most even rows."""
    if (declared := _DECLARED.match(text)) and declared[1].strip(" "):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = max((*_DELIMITERS, _ALIGNED, _SPACES), key=partial(_merit, text[:_SAMPLE], score))
    # A stray quote garbles rows, so it is looked for first; but a long file is read only up to its first fault.
    if '"' in text:
        for _ in islice(_lines(text, delimiter, strict=True), _READ_AHEAD):
            pass
    return Grid(partial(_lines, text, delimiter, strict=True), name, delimiter)


def _merit(text: str, score: HeaderScore, delimiter: str) -> tuple[float, ...]:
    head = list(islice(_lines(text, delimiter, strict=False), HEAD_ROWS))
    widths = Counter(len(line.cells) for line in head if not line.is_comment)
    width, times = max(
        ((w, n) for w, n in widths.items() if w > 1), key=lambda each: each[::-1], default=(0, 0)
    )
    is_blank = delimiter.isspace() and delimiter != "\t"
    # Split at spaces, a title such as "Traffic from Bonn to Ulm" would pass for a header.
    headers = [
        line
        for line in head
        if not is_blank or (len(line.cells) == width and not re.search("[,;]", "".join(line.cells)))
    ]
    is_whole, known = max(map(score, headers), default=(False, 0))
    if is_whole:
        return 2, known, not is_blank
    share = times / max(1, widths.total())
    return share >= 0.5, not is_blank, known, share, width


def _lines(text: str, delimiter: str, *, strict: bool) -> Iterator[Line]:
    source = io.StringIO(text)
    rows: Iterator[list[str]]
    if delimiter in (_ALIGNED, _SPACES):
        rows = (_blank_separated(line, delimiter) for line in source)
    else:
        rows = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=strict)
    number = 0
    try:
        for number, cells in enumerate(rows, 1):
            if any(trimmed := [cell.strip() for cell in cells]):
                yield Line(number, trimmed)
    except csv.Error as error:
        if strict:
            raise FormatError(f"row {number + 1} has a stray or unclosed quote ({error})") from None


def _blank_separated(line: str, delimiter: str) -> list[str]:
    line = re.sub(r"^([#%]) +", r"\1", line.strip()).partition(" #")[0]
    if delimiter == _ALIGNED:
        return [cell for cell in re.split(r"\s\s+|\t", line) if cell not in _ARROWS]
    cells: list[str] = []
    for in_quotes, word in _WORDS.findall(line):
        if cells and word.startswith(("(", "[")):  # a heading's unit
            cells[-1] += f" {word}"
        elif word not in _ARROWS:
            cells.append(in_quotes or word)
    return cells
