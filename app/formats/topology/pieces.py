"""Tells what each text and sheet of an import is, and reads it as that."""

from collections.abc import Iterator
from dataclasses import dataclass

from app.formats.kinds import syntax_of
from app.formats.notes import OtherKindError, quoted, within
from app.formats.parsing.documents import parse_document
from app.formats.parsing.tables.grid import Grid
from app.formats.parsing.xml import parse_xml
from app.formats.parts import Part, Reading
from app.formats.records.headers import find_header, may_be_names
from app.formats.records.matrices import find_matrix
from app.formats.records.record import Record
from app.formats.telling import NotATopologyError, holds_requests, is_titled, says_requests
from app.formats.topology.cluster.objects import Cluster, is_cluster, read_cluster
from app.formats.topology.graph import Graph
from app.formats.topology.options import TopologyOptions
from app.formats.topology.readers import containerlab, edge_list, node_table, repetita, sndlib
from app.formats.topology.readers.gexf import read_gexf
from app.formats.topology.readers.gml import read_gml
from app.formats.topology.readers.graphml import read_graphml
from app.formats.topology.readers.node_link import read_node_link
from app.formats.topology.readers.own_format import is_own, read_own
from app.formats.topology.vocabulary import LINKS
from solvers.chains.model.problem import Topology

_XML_ROOTS = {"graphml": "graphml", "network": "sndlib-xml", "gexf": "gexf"}
_SYNTAXES = {"xlsx": "csv"} | dict.fromkeys(_XML_ROOTS.values(), "xml")
_SYNTAXES |= dict.fromkeys(("node-link", "chainplace", "containerlab", "kubernetes", "yaml"), "json")


@dataclass(frozen=True)
class Network:
    content: Graph | Topology
    format: str


@dataclass(frozen=True)
class NodeTable:
    rows: list[Record]


Piece = Network | NodeTable | Cluster


def pieces_of(part: Part, kind: str | None, options: TopologyOptions, reading: Reading) -> Iterator[Piece]:
    """`kind` is the format that the caller names. Raises FormatError."""
    part.check_format(kind)
    if isinstance(text := part.content, str):
        with within(part.name):
            if piece := _of_text(text, kind, options, reading):
                yield piece
                return
    elif is_titled(part.title, "requests") and part.is_optional:
        raise NotATopologyError.shown_by("its name says so")
    for grid in node_table.tables_in(reading.grid(part), reading):
        yield _of_table(
            grid, "csv" if isinstance(text, str) else "xlsx", part, reading, is_named=kind is not None
        )


def _of_text(text: str, kind: str | None, options: TopologyOptions, reading: Reading) -> Piece | None:
    """None for a table."""
    syntax = kind or syntax_of(text)
    match _SYNTAXES.get(syntax, syntax):
        case "xml":
            return _of_xml(text, kind, reading)
        case "json":
            return _of_document(parse_document(text), kind, options, reading)
        case "gml":
            return Network(read_gml(text, reading), "gml")
        case "sndlib":
            return Network(sndlib.read_native(text, reading), "sndlib")
        case "repetita":
            if (sections := repetita.sections_of(text)).keys() == {"DEMANDS"}:
                raise NotATopologyError.shown_by("it has only REPETITA's demands")
            return Network(repetita.read_repetita(sections, reading), "repetita")
    return (
        Network(edge_list.read_networkx_list(text, reading), "csv")
        if edge_list.is_networkx_list(text)
        else None
    )


def _of_xml(text: str, kind: str | None, reading: Reading) -> Network:
    root = parse_xml(text)
    if (kind := kind or _XML_ROOTS.get(root.tag)) is None:
        raise OtherKindError(
            f"the file is XML of a kind that is not read (<{root.tag:.60}>); give GraphML, GEXF or SNDlib"
        )
    return Network(
        {"graphml": read_graphml, "gexf": read_gexf, "sndlib-xml": sndlib.read_xml}[kind](root, reading), kind
    )


def _of_document(document: object, kind: str | None, options: TopologyOptions, reading: Reading) -> Piece:
    if kind == "kubernetes" or (kind is None and is_cluster(document)):
        return read_cluster(document, reading.notes)
    if kind == "chainplace" or (kind is None and is_own(document)):
        return Network(read_own(document, options, reading.notes), "chainplace")
    if kind == "containerlab" or (kind is None and containerlab.is_containerlab(document)):
        return Network(containerlab.read_containerlab(document, reading), "containerlab")
    if kind is None and holds_requests(document):
        raise NotATopologyError.shown_by("it lists them")
    return Network(read_node_link(document, reading), "node-link")


def _of_table(grid: Grid, kind: str, part: Part, reading: Reading, *, is_named: bool) -> Piece:
    header = find_header(grid, reading.reader(LINKS))
    is_meant_as_links = is_named or bool(reading.columns.in_order) or is_titled(part.title, "links")
    if header and not is_meant_as_links and (heading := says_requests(header.cells, reading.columns)):
        raise NotATopologyError.shown_by(
            f"{grid.place(header.number)} has the column {quoted(heading)}", kind
        )
    if (not header or may_be_names(header)) and (matrix := find_matrix(grid)):
        if graph := edge_list.read_link_matrix(matrix, reading):
            return Network(graph, kind)
        raise NotATopologyError.shown_by(
            "it is a matrix, and its corner doesn't say `capacity`, `delay` or `length`"
        )
    if not header and (of_nodes := node_table.node_header(grid, reading)):
        return NodeTable(node_table.read_node_table(grid, of_nodes, reading))
    if not header and part.is_optional and not is_meant_as_links:
        raise OtherKindError("it has no header of links or of nodes")
    return Network(edge_list.read_edge_list(edge_list.links_table(grid, reading), reading), kind)
