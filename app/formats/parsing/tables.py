"""Reads CSV as spreadsheets save it and people type it."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain, islice

from app.formats.notes import FormatError, ImportNote
from app.formats.parsing.text import decode_text
from app.formats.parsing.units import (
    NUMBER,
    PRICE,
    UNKNOWN_MARK,
    Quantity,
    decimal_mark_of,
    may_be_ambiguous,
    parse_amount,
)

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50
_READ_AHEAD = 10_000  # rows
_DECLARED_DELIMITER = re.compile(r'"?sep=([^"\n])"?[,;\t]*\n', re.IGNORECASE)
_NO_AMOUNT = {"", "-", "n/a", "na", "none", "null"}

_Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Column:
    """A column to look for. With a `quantity` its cells are amounts, and its heading may carry a unit."""

    name: str
    synonyms: tuple[str, ...] = ()
    quantity: Quantity | None = None
    required: bool = False
    lenient: bool = False
    """A cell that is no amount stays text, and of several such columns the first is read."""


SOURCE = Column("source", ("src", "from", "origin", "ingress", "source node", "from node"), required=True)
TARGET = Column(
    "target", ("dst", "to", "dest", "destination", "egress", "target node", "to node"), required=True
)


@dataclass(frozen=True)
class Row:
    """The filled cells, by column name. Amounts are in Mbps, ms or km."""

    number: int
    texts: dict[str, str]
    amounts: dict[str, float]


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    headings: dict[str, str]
    """The columns found, by name, as the file spells them."""
    warnings: list[ImportNote]


@dataclass(frozen=True)
class _Heading:
    column: Column
    text: str
    unit: str


def read_table(data: bytes, columns: Sequence[Column]) -> Table:
    """Raises FormatError, which names the row, the column and the cause."""
    text = decode_text(data)
    delimiter, header_row, header = _find_header(text, columns)
    headings = _headings(header_row, header, columns)
    lines = _lines(text, delimiter, strict=True)
    # A stray quote garbles rows, so it is looked for first; but a long file is read only up to its first fault.
    head = list(islice(lines, _READ_AHEAD))
    titles = [cells for number, cells in head if number < header_row and not cells[0].startswith("sep=")]

    def body(source: Iterable[_Line]) -> Iterator[_Line]:
        return ((number, cells) for number, cells in source if number > header_row and cells != header)

    mark = cache(lambda: _decimal_mark(body(_lines(text, delimiter, strict=True)), headings, delimiter))
    rows = []
    filled = set[int]()
    for line in body(chain(head, lines)):
        rows.append(_row(line, len(header), headings, mark))
        filled.update(index for index, cell in enumerate(line[1]) if cell)
    if not rows:
        raise FormatError(f"there are no rows below the header in row {header_row}")
    unread = [repr(header[index] or index + 1) for index in sorted(filled - headings.keys())]
    notes = [
        ImportNote(code="title_rows", count=len(titles), detail=f"rows above row {header_row} were skipped"),
        ImportNote(code="unknown_columns", count=len(unread), detail=f"not read: {', '.join(unread):.500}"),
    ]
    found = {heading.column.name: heading.text for heading in headings.values()}
    return Table(rows, found, [note for note in notes if note.count])


def find_columns(data: bytes, columns: Sequence[Column]) -> dict[str, str]:
    """The headings in the file's header, by column name; none if it lacks a required one."""
    try:
        _, _, header = _find_header(decode_text(data), columns)
    except FormatError:
        return {}
    return {found.column.name: cell for cell in header if (found := _heading(cell, columns))}


def _lines(text: str, delimiter: str, *, strict: bool) -> Iterator[_Line]:
    """The rows that aren't empty, numbered as a spreadsheet shows them."""
    number = 0
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
    try:
        for number, cells in enumerate(reader, 1):
            if any(trimmed := [cell.strip() for cell in cells]):
                yield number, trimmed
    except csv.Error as error:
        if strict:
            raise FormatError(f"row {number + 1} has a stray or unclosed quote ({error})") from None


def _find_header(text: str, columns: Sequence[Column]) -> tuple[str, int, list[str]]:
    declared = _DECLARED_DELIMITER.match(text)
    required = {column.name for column in columns if column.required}
    candidates = [
        (_names(cells, columns), delimiter, number, cells)
        for delimiter in (declared[1].strip(" ") if declared else "") or _DELIMITERS
        for number, cells in islice(_lines(text[:100_000], delimiter, strict=False), _HEADER_WITHIN)
    ]
    if not candidates:
        raise FormatError("the file has no rows")
    names, delimiter, number, cells = max(candidates, key=lambda c: (required <= c[0], len(c[0])))
    if missing := ", ".join(sorted(required - names)):
        raise FormatError(f"row {number} is the likeliest header, but has no column for: {missing}")
    return delimiter, number, cells


def _names(cells: list[str], columns: Sequence[Column]) -> set[str]:
    return {heading.column.name for cell in cells[:500] if (heading := _heading(cell, columns))}


def _heading(text: str, columns: Sequence[Column]) -> _Heading | None:
    """Matches "Max delay (ms)", "max_delay_ms" and "maxDelayMs" alike."""
    spelled = text[:80].lstrip("# ")
    splits = [(spelled, "")] + [
        (spelled[: gap.start()], spelled[gap.end() :].strip(" )]").removeprefix("in "))
        for gap in re.finditer(r"[\s_(\[,-]+|(?<=[a-z])(?=[A-Z])", spelled)
    ]
    for name, unit in splits:
        key = _key(name)
        for column in columns:
            if key not in map(_key, (column.name, *column.synonyms)):
                continue
            if not unit or (column.quantity and column.quantity.factor(unit)):
                return _Heading(column, text, unit)
            if column.quantity and spelled.endswith((")", "]")) and spelled[len(name) :].strip()[0] in "([":
                # A currency means nothing to us; any other unknown unit is refused with the first cell.
                return _Heading(column, text, "" if column.quantity in (NUMBER, PRICE) else unit)
    return None


def _key(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def _headings(number: int, header: list[str], columns: Sequence[Column]) -> dict[int, _Heading]:
    headings = {index: found for index, cell in enumerate(header) if (found := _heading(cell, columns))}
    seen: dict[str, _Heading] = {}
    for heading in headings.values():
        name = heading.column.name
        if (first := seen.setdefault(name, heading)) is not heading and not heading.column.lenient:
            raise FormatError(
                f"row {number}: columns {first.text!r} and {heading.text!r} both give the {name}; rename one"
            )
    return {index: each for index, each in headings.items() if seen[each.column.name] is each}


def _decimal_mark(body: Iterable[_Line], headings: dict[int, _Heading], delimiter: str) -> str | None:
    """What the file's other numbers prove. Semicolons hint at a comma, so there "1.500" needs proof too."""
    numeric = {index for index, heading in headings.items() if heading.column.quantity}
    amounts = {cell for _, cells in body for index, cell in enumerate(cells) if index in numeric}
    marks = {decimal_mark_of(amount) for amount in amounts} - {None}
    if len(marks) == 1:
        return marks.pop()
    return UNKNOWN_MARK if marks or delimiter == ";" else None


def _row(line: _Line, width: int, headings: dict[int, _Heading], mark: Callable[[], str | None]) -> Row:
    number, cells = line
    if any(cells[width:]):
        raise FormatError(f"row {number} has more cells than the header; quote cells that hold the delimiter")
    row = Row(number, {}, {})
    for index, heading in headings.items():
        column = heading.column
        cell = cells[index] if index < len(cells) else ""
        try:
            if column.quantity and cell.lower() not in _NO_AMOUNT:
                decimal_mark = mark() if may_be_ambiguous(cell) else None
                amount = parse_amount(cell, column.quantity, unit=heading.unit, decimal_mark=decimal_mark)
                row.amounts[column.name] = amount
            elif cell and not column.quantity:
                row.texts[column.name] = cell
            elif column.required:
                raise FormatError("a value is required")
        except FormatError as error:
            if not column.lenient:
                raise FormatError(f"row {number}, column {heading.text!r}: {error}") from None
            row.texts[column.name] = cell
    return row
