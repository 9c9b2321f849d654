"""Joins tables to a network's nodes. A row describes either a node, or one of several hosts at a node."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from app.formats.headings import LABELS, NAMING, RESOURCES
from app.formats.names import Names, fold
from app.formats.notes import FormatError, Notes, quoted
from app.formats.records.reader import Record
from app.formats.topology.graph import Graph
from app.formats.topology.normalize.attributes import label_name, labels_of
from app.formats.topology.normalize.sites import add_linked_sites
from app.formats.topology.options import TopologyOptions
from solvers.chains.model.problem import Node, Topology

_NUMBER_OR_UUID = re.compile(r"[0-9]+|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_RESOURCES = tuple(each.name for each in RESOURCES)
_OWN_NAMES = ("id", "label", "name")
_OF_THE_SITE = ("longitude", "latitude", "lat_lon", "lon_lat", "pos", "x", "y", "country", "region")
_NO_SITE = "site"
_PRICES_OF_THE_SITE = ("energy_price", "deploy_cost", "cost")


class _Match(NamedTuple):
    """The column of a table that names the network's nodes best."""

    score: int
    column: str
    """A naming field, or `labels.NAME`."""
    lists_hosts: bool


def list_nodes(graph: Graph, tables: Sequence[list[Record]]) -> list[list[Record]]:
    """Gives a list of links its nodes, from the table that names their ends best. Returns the other tables."""
    ends = {edge.text(end) for edge in graph.edges + graph.arcs for end in ("source", "target")}
    names = Names("node", {fold(end): (end, end) for end in ends if end}.values())
    matches = [(match, rows) for rows in tables if not (match := _match(rows, names)).lists_hosts]
    if not matches:
        return list(tables)
    match, graph.nodes = max(matches, key=lambda each: each[0].score)
    for row in graph.nodes:
        _keep_names(row, match.column, graph.notes)
        row.values["id"] = row.text(*NAMING)
        if not row.required("id").isdecimal():
            row.values |= {"name": row.text("name", "label") or "", "label": row.required("id")}
        elif name := row.text("label", "name", "site", "host"):
            row.values["label"] = name
    return [rows for rows in tables if rows is not graph.nodes]


def are_hosts(rows: Sequence[Record]) -> bool:
    """Tells whether tables that came without links list hosts, and so make a topology by themselves."""
    has_resources = any(name.startswith(_RESOURCES) for row in rows for name in row.amounts)
    has_places = any(name in row.values for row in rows for name in _OF_THE_SITE)
    return has_resources and (not has_places or any("host" in row.values for row in rows))


def add_hosts(graph: Graph, rows: Sequence[Record], options: TopologyOptions) -> None:
    """Gives an empty graph a node for each site that the hosts name, and the hosts as those nodes' servers."""
    sites = [row.text("site") or _NO_SITE for row in rows]
    spellings = {fold(site): site for site in reversed(sites)}
    names = list(dict.fromkeys(spellings[fold(site)] for site in sites))
    add_linked_sites(graph, names, options, "A table of hosts", "site")
    nodes = dict(zip(names, graph.nodes, strict=False))
    for site, row in zip(sites, rows, strict=True):
        _add_host(nodes[spellings[fold(site)]], row, "site")


def join_to_nodes(nodes: dict[str, Record], names: Names, rows: Sequence[Record], notes: Notes) -> None:
    """Adds the rows' attributes to their nodes, or adds the rows as the nodes' hosts. A row overrides the graph."""
    match = _match(rows, names)
    for row in rows:
        if match.lists_hosts:
            if (id_ := _node_of(row, [_cells(row).get(match.column)], names, notes)) is not None:
                _add_host(nodes[id_], row, match.column)
                notes.add("hosts", "Each row of hosts became a server at its site", row.place)
            continue
        _keep_names(row, match.column, notes)
        if (id_ := _node_of(row, [row.text(name) for name in NAMING], names, notes)) is not None:
            row.values = {name: value for name, value in row.values.items() if name not in NAMING}
            nodes[id_].update(row)


def join_to_topology(topology: Topology, rows: Sequence[Record], notes: Notes) -> None:
    """Adds the rows' labels to a topology in our own format, which states everything else itself."""
    names = Names.of_nodes(topology)
    at = {node.id: index for index, node in enumerate(topology.nodes)}
    column = _match(rows, names).column
    for row in rows:
        _keep_names(row, column, notes)
        for name in sorted(row.headings.keys() - {*NAMING, "labels", *(each.name for each in LABELS)}):
            detail = "Beside a file in our own format, a table of nodes gives only labels. Not read"
            notes.name("unknown_columns", detail, quoted(row.headings[name].text))
        if (id_ := _node_of(row, [row.text(name) for name in NAMING], names, notes)) is not None:
            node = topology.nodes[at[id_]]
            fields = node.model_dump(exclude_unset=True) | {"labels": node.labels | labels_of(row)}
            topology.nodes[at[id_]] = row.build(Node, fields)


def joined_inventories(tables: Sequence[list[Record]]) -> list[list[Record]]:
    """Makes one table of those that list different hosts under the same naming columns, as one file for each rack."""
    joined: list[list[Record]] = []
    by_columns: dict[frozenset[str], tuple[list[Record], set[str | None]]] = {}
    for rows in tables:
        columns = frozenset(name for name in NAMING if name in rows[0].values)
        hosts = {row.text("host", "name") for row in rows}
        earlier, known = by_columns.get(columns, ([], set()))
        if earlier and ("host" in columns or {"name", "site"} <= columns) and known.isdisjoint(hosts):
            earlier += rows
            known |= hosts
        else:
            joined.append(list(rows))
            by_columns[columns] = joined[-1], hosts
    return joined


def _match(rows: Sequence[Record], names: Names) -> _Match:
    """Finds the column that names the most nodes, and tells whether the rows are hosts at those nodes."""
    has_resources = any(name.startswith(_RESOURCES) for row in rows for name in row.amounts)
    cells = [_cells(row) if has_resources else _names(row) for row in rows]
    scores = Counter[str](dict.fromkeys(NAMING, 0))
    for column, cell in (item for each in cells for item in each.items() if _find(item[1], names)):
        # A number may be the table's own, and a label may equal a node's name by chance.
        scores[column] += (5 if cell.isdecimal() else 10) if column in NAMING else 9 * (not cell.isdecimal())
    [(best, score)] = scores.most_common(1)
    has_hosts = best != "host" and any("host" in each for each in cells)
    if not (score and (has_resources or has_hosts)):
        return _Match(score, best, False)
    places = [fold(each.get(best, "")) for each in cells]
    has_repeats = max(Counter(filter(None, places)).values()) > 1 or (has_hosts and "" in places)
    is_elsewhere = (
        _find(own, names) != _find(each.get(best, ""), names)
        for row, each in zip(rows, cells, strict=True)
        if (own := row.text(*_OWN_NAMES) if best == "site" else row.text(*NAMING))
    )
    is_a_place = has_resources and (best == "site" or best not in NAMING) and any(is_elsewhere)
    return _Match(score, best, has_repeats or is_a_place)


def _names(row: Record) -> dict[str, str]:
    return {name: text for name in NAMING if (text := row.text(name))}


def _cells(row: Record) -> dict[str, str]:
    """Returns the cells of a row that may name a node, by column."""
    return _names(row) | {f"labels.{name}": text for name, text in labels_of(row).items()}


def _find(name: str, names: Names) -> str | None:
    with suppress(FormatError):  # an ambiguous name is reported when its row is joined
        return names.find(name)
    return None


def _keep_names(row: Record, column: str, notes: Notes) -> None:
    """Makes labels of the naming columns that don't name the row's node, such as a router's city."""
    own = (column,) if column in ("site", "host") else _OWN_NAMES
    kept = own if row.text(*own) else [name for name in NAMING if row.text(name)][:1]
    for field in (name for name in NAMING if name in row.values and name not in kept):
        name = label_name(row.headings[field].text, notes)
        row.values["labels"] = row.named("labels") | {name: row.values.pop(field)}


def _add_host(node: Record, row: Record, column: str) -> None:
    names = [row.text(name) for name in ("host", "name", "label", "id") if name != column]
    row.values["host"] = min(
        filter(None, names), key=lambda name: bool(_NUMBER_OR_UUID.fullmatch(name)), default=""
    )
    for name in (name for name in _OF_THE_SITE if name in row.values):
        node.values.setdefault(name, row.values[name])
    for name in (name for name in _PRICES_OF_THE_SITE if name in row.amounts and name not in node.amounts):
        node.amounts[name], node.headings[name] = row.amounts[name], row.headings[name]
    node.values.setdefault("hosts", [])
    node.listed("hosts").append(row)


def _node_of(row: Record, cells: list[str | None], names: Names, notes: Notes) -> str | None:
    # A name comes before a number, which may be the table's own.
    spellings = sorted(filter(None, cells), key=str.isdecimal) or [""]
    try:
        found = next(filter(None, map(names.find, spellings)), None)
    except FormatError as error:
        raise row.fault(str(error)) from None
    if found is None:
        detail = "Rows whose node is not in the network were skipped"
        hint = names.hint(spellings[0]) if notes.shows_more("unknown_nodes") else ""
        notes.add("unknown_nodes", detail, f"{row.place} ({quoted(spellings[0])}{hint})")
    return found
