"""Tables with one link in each row, or a matrix of links, and the edge lists that networkx writes."""

import ast
import re
import warnings
from dataclasses import replace

from app.formats.notes import FormatError, quoted
from app.formats.parsing.tables.grid import Grid
from app.formats.parts import Reading
from app.formats.records.headerless import assumed_header, given_header
from app.formats.records.headers import find_header
from app.formats.records.matrices import Matrix
from app.formats.records.table import Table
from app.formats.topology.graph import Graph
from app.formats.topology.vocabulary import LINKS

_WITH_DICT = re.compile(r"([^{]{1,400}) (\{.{0,2000}\})")


def links_table(grid: Grid, reading: Reading) -> Table:
    reader = reading.reader(LINKS)
    if reading.columns.in_order:
        return Table(grid, given_header(grid, reader), reader)
    return Table(grid, find_header(grid, reader) or assumed_header(grid, reader, "capacity"), reader)


def read_edge_list(table: Table, reading: Reading) -> Graph:
    graph = _without_nodes(reading)
    graph.edges = list(table.records())
    return graph


def read_link_matrix(matrix: Matrix, reading: Reading) -> Graph | None:
    """None unless its corner says what it holds, or it holds only 0 and 1."""
    reader = reading.reader(LINKS)
    heading = reader.heading(matrix.corner)
    is_measured = heading is not None and heading.field.name in ("capacity", "delay", "length")
    if not is_measured and not all(
        cell in ("", "-", "0", "1") for row in matrix.rows() for cell in row.cells[1:]
    ):
        return None
    marker = LINKS.heading("cost_per_mbps")  # any plain number will do
    assert marker
    graph = _without_nodes(reading)
    graph.arcs = list(
        matrix.records(reader, heading if heading and is_measured else replace(marker, text="link"))
    )
    for arc in graph.arcs:
        arc.amounts.pop("cost_per_mbps", None)
    return graph


def is_networkx_list(text: str) -> bool:
    return (
        _WITH_DICT.fullmatch(
            next(
                (line for line in text[:10_000].split("\n") if line.strip("# ") and line[0] != "#"), ""
            ).strip()
        )
        is not None
    )


def read_networkx_list(text: str, reading: Reading) -> Graph:
    """`1 2 {'capacity': 10}` on each line."""
    graph = _without_nodes(reading)
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            found = _WITH_DICT.fullmatch(line.strip())
            ends = found[1].split() if found else []
            if not found or len(ends) != 2 or (attributes := _literal(found[2])) is None:
                raise FormatError(
                    f"expected two nodes and their link's attributes, not {quoted(line)}", number
                )
            graph.add_edge(attributes | {"source": ends[0], "target": ends[1]}, f"line {number}")
    return graph


def _literal(text: str) -> dict[str, object] | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            value = ast.literal_eval(text)
    except (SyntaxError, ValueError, TypeError, MemoryError, RecursionError):
        return None
    if not isinstance(value, dict):
        return None
    return {str(key): str(each) if isinstance(each, dict) else each for key, each in value.items()}


def _without_nodes(reading: Reading) -> Graph:
    graph = Graph(reading)
    graph.lists_all_nodes = False
    return graph
