"""A table with one node in each row, and a text or a sheet that holds one beside its links."""

from collections.abc import Iterator
from itertools import pairwise
from math import inf

from app.formats.parsing.tables.grid import Grid, Line
from app.formats.parts import Reading
from app.formats.records.headers import header_score, is_figure
from app.formats.records.record import Record
from app.formats.records.table import Table
from app.formats.records.vocabulary import Heading
from app.formats.topology.vocabulary import LINKS, NAMING, NODES

_MOST_TABLES = 10


def node_header(grid: Grid, reading: Reading) -> Line | None:
    lines = [line for line in grid.head if _names_nodes(line, reading)]
    return max(lines, key=lambda line: header_score(line, reading.reader(NODES)), default=None)


def read_node_table(grid: Grid, header: Line, reading: Reading) -> list[Record]:
    """A column that is no field of ours is a label."""
    table = Table(grid, header, reading.reader(NODES), naming=NAMING)
    named_by = min(
        (h for h in table.headings if h and h.field.name in NAMING), key=lambda h: NAMING.index(h.field.name)
    )
    for index, (cell, heading) in enumerate(zip(header.cells, table.headings, strict=True)):
        is_spare = heading is None or (heading.field.name == "site" and heading is not named_by)
        if is_spare and cell and not reading.columns.is_ignored(cell) and "unit" not in cell.lower():
            name = cell if "/" in cell else "_".join(cell.lower().split())
            table.headings[index] = Heading(NODES.fields["labels"], cell, member=name[:200])
            reading.notes.name(
                "columns_as_labels", "Other columns of the nodes became labels", repr(name[:200])
            )
    nodes = list(table.records())
    for node in nodes:
        if not node.text(*NAMING):
            raise node.fault("the node has no name")
    return nodes


def tables_in(grid: Grid, reading: Reading) -> Iterator[Grid]:
    """A second table starts with its header, below an empty row or a title."""
    links = reading.reader(LINKS)
    starts: list[int] = []
    is_of_links: bool | None = None
    start = previous = 0
    may_start = True
    for line in grid.lines():
        if line.number > previous + 1:
            may_start, start = True, line.number
        previous = line.number
        if may_start or line.is_comment:
            has_ends = header_score(line, links)[0]
            if (has_ends or _names_nodes(line, reading, least=2)) and has_ends is not is_of_links:
                starts.append(start or line.number)
                is_of_links = has_ends
        is_title = len(line.filled) == 1 or line.is_comment
        start = (start or line.number) if is_title else 0
        may_start = is_title
        if len(starts) > _MOST_TABLES:
            break
    yield from (
        (grid.part(first, end) for first, end in pairwise([0, *starts[1:], inf])) if starts[1:] else [grid]
    )


def _names_nodes(line: Line, reading: Reading, least: int = 1) -> bool:
    reader = reading.reader(NODES)
    cells = line.filled[:500]
    fields = {heading.field.name for cell in cells if (heading := reader.heading(cell))}
    if len(fields) < least or any(map(is_figure, cells)) or header_score(line, reading.reader(LINKS))[0]:
        return False
    return not fields.isdisjoint(NAMING)
