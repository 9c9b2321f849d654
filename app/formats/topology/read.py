"""Reads a topology from a file in any format that we know, or from topohub."""

import re
from dataclasses import dataclass

from app.formats.notes import FormatError, ImportNote
from app.formats.parsing.documents import load_document
from app.formats.parsing.text import decode_text
from app.formats.parsing.xml import parse_xml
from app.formats.topology import sndlib
from app.formats.topology.edge_list import read_edge_list
from app.formats.topology.from_graph import to_topology
from app.formats.topology.gml import read_gml
from app.formats.topology.graph import Graph
from app.formats.topology.graphml import read_graphml
from app.formats.topology.node_link import read_node_link
from app.formats.topology.options import TopologyOptions
from app.formats.topology.own_format import is_own, read_own
from app.formats.topology.topohub import read_topohub
from solvers.chains.model.problem import Topology

_GML = re.compile(
    r"^[ \t]*(?:\w+[ \t]+(?:\"[^\"\n]*\"|[\d.]+)[ \t]+){0,3}graph\s*\[", re.MULTILINE | re.IGNORECASE
)
_DOCUMENT = re.compile(
    r"""\A\s*(?:\{|\[\s*[\[\]{])|^[ \t]*["']?(?:nodes|topology)["']?[ \t]*:""", re.MULTILINE
)


@dataclass(frozen=True)
class ImportedTopology:
    topology: Topology
    format: str
    warnings: list[ImportNote]


def read_topology(data: bytes, options: TopologyOptions) -> ImportedTopology:
    """Raises InputError, which names the line, the row or the field."""
    text = decode_text(data)
    if not text.strip():
        raise FormatError("the file is empty", 1)
    kind = options.format or _syntax(text)
    if kind in ("xml", "graphml", "sndlib-xml"):
        root = parse_xml(data)
        kind = options.format or ("sndlib-xml" if root.tag == "network" else "graphml")
        graph = read_graphml(root) if kind == "graphml" else sndlib.read_xml(root)
    elif kind in ("document", "node-link", "chainplace"):
        document = load_document(data)
        kind = options.format or ("chainplace" if is_own(document) else "node-link")
        if kind == "chainplace":
            topology, warnings = read_own(document, options)
            return ImportedTopology(topology, kind, warnings)
        graph = read_node_link(document)
    elif kind == "csv":
        graph = read_edge_list(data)
    else:
        graph = read_gml(text) if kind == "gml" else sndlib.read_native(text)
    return _imported(graph, kind, options)


def topohub_topology(name: str, options: TopologyOptions) -> ImportedTopology:
    """A network such as `sndlib/polska`, `topozoo/Abilene` or just `germany50`."""
    if options.format is not None:
        raise FormatError("a topohub network takes no format")
    return _imported(read_topohub(name), "topohub", options)


def _imported(graph: Graph, kind: str, options: TopologyOptions) -> ImportedTopology:
    topology, warnings = to_topology(graph, options)
    return ImportedTopology(topology, kind, warnings)


def _syntax(text: str) -> str:
    if text.lstrip().startswith("<"):
        return "xml"
    if sndlib.is_native(text):
        return "sndlib"
    if _GML.search(text):
        return "gml"
    return "document" if _DOCUMENT.search(text) else "csv"
