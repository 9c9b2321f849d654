"""Joins tables of nodes to a graph's nodes, or to a topology's."""

from collections.abc import Sequence

from app.formats.names import Names
from app.formats.notes import FormatError, Notes, quoted
from app.formats.records.record import Record
from app.formats.topology.graph import Graph
from app.formats.topology.meaning.labels import labels_of
from app.formats.topology.vocabulary import LABELS, NAMING
from solvers.chains.model.problem import Node, Topology


def list_nodes(graph: Graph, rows: list[Record]) -> None:
    """For an edge list, whose nodes they are. A node keeps its `id` as ours, unless that is just a number."""
    for row in rows:
        row.values["id"] = row.text(*NAMING)
        if not row.required("id").isdecimal():
            row.values |= {"name": row.text("name", "label") or "", "label": row.required("id")}
        elif site := row.text("label", "name", "site"):
            row.values["label"] = site
    graph.nodes = rows


def join_to_nodes(nodes: dict[str, Record], names: Names, rows: Sequence[Record], notes: Notes) -> None:
    """What a row says comes before what the graph does."""
    for row in rows:
        if (id_ := _node_of(row, names, notes)) is not None:
            row.values = {name: value for name, value in row.values.items() if name not in NAMING}
            nodes[id_].update(row)


def join_to_topology(topology: Topology, rows: Sequence[Record], notes: Notes) -> None:
    """Our own format says all else itself, so it takes only labels."""
    names = Names.of_nodes(topology)
    at = {node.id: index for index, node in enumerate(topology.nodes)}
    for row in rows:
        for name in sorted(row.headings.keys() - {*NAMING, "labels", *(each.name for each in LABELS)}):
            detail = "Beside a file in our own format, a table of nodes gives only labels. Not read"
            notes.name("unknown_columns", detail, quoted(row.headings[name].text))
        if (id_ := _node_of(row, names, notes)) is not None:
            node = topology.nodes[at[id_]]
            fields = node.model_dump(exclude_unset=True) | {"labels": node.labels | labels_of(row)}
            topology.nodes[at[id_]] = row.build(Node, fields)


def _node_of(row: Record, names: Names, notes: Notes) -> str | None:
    # A name comes before a number, which may be the table's own.
    spellings = sorted(filter(None, map(row.text, NAMING)), key=str.isdecimal)
    try:
        found = next(filter(None, map(names.find, spellings)), None)
    except FormatError as error:
        raise row.fault(str(error)) from None
    if found is None:
        detail = "Rows of nodes that the network lacks were skipped"
        notes.add("unknown_nodes", detail, f"{row.place} ({quoted(spellings[0])})")
    return found
