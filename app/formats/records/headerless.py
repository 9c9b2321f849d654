"""A header for a list that has none: two ends, and then what the cells show."""

import re
from collections.abc import Sequence

from app.formats.names import fold
from app.formats.notes import quoted
from app.formats.parsing.tables.grid import Grid, Line, is_total
from app.formats.parsing.values import is_nothing
from app.formats.records.headers import header_score, is_figure, lacking_headings
from app.formats.records.reader import Reader
from app.formats.records.vocabulary import Field

_WITH_UNIT = re.compile(r"[0-9][0-9.,x]* ?([^\W\d][\w/]*)")


def given_header(grid: Grid, reader: Reader) -> Line:
    """The caller's. It replaces a first row that has words where amounts are due."""
    names = reader.columns.take_order()
    named = {found.field.name for name in names if (found := reader.vocabulary.heading(name))}
    if not (rows := _rows(grid)) or not reader.vocabulary.required <= named:
        raise lacking_headings(Grid(lambda: iter([Line(1, names)] if rows else [])), reader)
    is_header = _is_header(rows, grid, reader)
    return Line(rows[0].number - (not is_header), names)


def assumed_header(grid: Grid, reader: Reader, first_figure: str, first_text: str = "") -> Line:
    """After the ends, a column is told by its unit. The first with none is `first_figure`, or `first_text`."""
    rows = _rows(grid)
    if not rows or _is_header(rows, grid, reader):
        raise lacking_headings(grid, reader)
    if _counts_the_rest(rows, grid):
        rows = rows[1:]
    names = ["source", "target"]
    spare = {True: first_figure, False: first_text}
    for index in range(2, max(len(row.cells) for row in rows)):
        cells = [cell for row in rows if not is_nothing(cell := row.cell(index))]
        name = _by_unit(cells, list(reader.vocabulary.fields.values()))
        are_figures = all(map(is_figure, cells))
        if cells and not name and not (name := spare.pop(are_figures, "")) and not are_figures:
            raise lacking_headings(grid, reader)
        names.append("" if name in names else name)
    is_prose = len(rows) == 1 and grid.delimiter == " " and not any(map(is_figure, rows[0].cells))
    is_ragged = grid.delimiter == " " and len({len(row.cells) for row in rows}) > 1
    if is_prose or is_ragged or not reader.vocabulary.required <= set(names):
        raise lacking_headings(grid, reader)
    detail = "There is no header, so the columns were taken in this order; `columns` overrides"
    order = quoted(",".join(name or "-" for name in names))
    reader.notes.add("no_header", detail, f"{grid.place(rows[0].number)} ({order})")
    return Line(rows[0].number - 1, names)


def _rows(grid: Grid) -> list[Line]:
    rows = (line for line in grid.head if not (line.is_comment or line.is_rule or is_total(line.first)))
    return [line for line in rows if len(line.filled) > 1]


def _is_header(rows: list[Line], grid: Grid, reader: Reader) -> bool:
    """Whether the first row is one, in words that we don't know."""
    first, *rest = rows
    if any(map(is_figure, first.cells)) or any(map(_WITH_UNIT.fullmatch, first.cells[2:])):
        return False
    columns = ([row.cell(index) for row in rest if row.cell(index)] for index in range(len(first.cells)))
    if header_score(first, reader)[1] or any(cells and all(map(is_figure, cells)) for cells in columns):
        return True
    ends = {fold(cell) for cell in first.cells[:2]}
    others = (line for line in grid.lines() if line.number > first.number)
    return bool(rest) and not any(fold(cell) in ends for line in others for cell in line.cells[:2])


def _counts_the_rest(rows: list[Line], grid: Grid) -> bool:
    """Many lists start with their numbers of nodes and of links."""
    if len(rows) < 2 or len(rows[0].cells) != 2 or not all(cell.isdecimal() for cell in rows[0].cells):
        return False
    rest = [line for line in grid.lines() if line.number > rows[0].number and not line.is_comment]
    nodes = {cell for line in rest for cell in line.cells[:2]}
    return rows[0].cells == [str(len(nodes)), str(len(rest))] and (
        len(rows[1].cells) > 2 or len(rest) > len(nodes)
    )


def _by_unit(cells: list[str], fields: Sequence[Field]) -> str:
    units = {found[1] for cell in cells if (found := _WITH_UNIT.fullmatch(cell)) and not is_figure(cell)}
    fitting = (f for f in fields if f.takes_lone_unit and f.quantity and all(map(f.quantity.factor, units)))
    return next((each.name for each in fitting), "") if units else ""
