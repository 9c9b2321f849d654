"""Reads a topology from files in any supported format, or from topohub."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from app.formats.detect import NotATopologyError, holds_requests, is_titled, says_requests
from app.formats.headings import LINKS
from app.formats.notes import FormatError, ImportNote, OtherKindError, quoted, within
from app.formats.parsing.documents import parse_document
from app.formats.parsing.files import File
from app.formats.parsing.grid import Grid
from app.formats.parsing.xml import parse_xml
from app.formats.reading import Files, Part, Reading
from app.formats.records.headers import find_header, may_be_names
from app.formats.records.matrices import find_matrix
from app.formats.records.reader import Record
from app.formats.topology.cluster.objects import Cluster, is_cluster, read_cluster
from app.formats.topology.cluster.servers import add_zones, servers_on, usable_nodes
from app.formats.topology.cluster.several import keep_apart
from app.formats.topology.graph import Graph
from app.formats.topology.normalize.from_graph import to_topology
from app.formats.topology.normalize.node_tables import add_hosts, are_hosts, join_to_topology
from app.formats.topology.options import TopologyOptions
from app.formats.topology.readers import containerlab, repetita, sndlib, tables
from app.formats.topology.readers.gexf import read_gexf
from app.formats.topology.readers.gml import read_gml
from app.formats.topology.readers.graphml import read_graphml
from app.formats.topology.readers.node_link import read_node_link
from app.formats.topology.readers.own_format import is_own, read_own
from app.formats.topology.readers.topohub import read_topohub
from solvers.chains.model.problem import Topology
from solvers.validation import FieldError

_XML_ROOTS = {"graphml": "graphml", "network": "sndlib-xml", "gexf": "gexf"}
_XML_READERS = {"graphml": read_graphml, "sndlib-xml": sndlib.read_xml, "gexf": read_gexf}
_RVTOOLS_SHEET = re.compile(r"(?:RVTools_tab)?(d?v[A-Z]\w+)")


@dataclass(frozen=True)
class ImportedTopology:
    topology: Topology
    format: str
    warnings: list[ImportNote]
    has_requests: bool = False
    """Whether a sheet, a table or a file of requests came with the topology."""
    has_demands: bool = False
    """Whether the network's own file has SNDlib's or REPETITA's demands."""


@dataclass(frozen=True)
class _Network:
    content: Graph | Topology
    format: str
    part: Part


def read_topology(files: Files, options: TopologyOptions) -> ImportedTopology:
    """Reads one network, with any tables of its nodes and any cluster. Raises InputError, which names the place."""
    return _Import(options).read(files)


def topohub_topology(name: str, options: TopologyOptions, beside: Sequence[File] = ()) -> ImportedTopology:
    """Reads a network such as `sndlib/polska`, `topozoo/Abilene` or just `germany50`."""
    if options.format is not None:
        raise FormatError("a topohub network takes no format")
    whole = _Import(options)
    graph = read_topohub(name, whole.reading)
    whole.networks.append(_Network(graph, "topohub", Part("topohub", "", "topohub", name, False)))
    return whole.read(beside)


class _Import:
    """Sorts the parts of an import into networks, tables of nodes and clusters, and then joins them."""

    def __init__(self, options: TopologyOptions) -> None:
        self._options = options
        self.reading = Reading(options)
        self.networks: list[_Network] = []
        self._node_tables: list[list[Record]] = []
        self._clusters: list[tuple[str, Cluster]] = []
        self._skipped: list[tuple[Part, OtherKindError]] = []

    def read(self, files: Files) -> ImportedTopology:
        parts = self.reading.parts(files, self._options.format) if files or not self.networks else []
        for part in self._without_other_rvtools_sheets(parts):
            self._add(part)
        if self._clusters:
            topology, kind = self._with_cluster()
        else:
            topology, kind = self._topology(self._options)
            self._note_unused({"cluster_label", "pods", "own_pods", "tainted"})
        self.reading.columns.refuse_unused()
        if self._options.name and not topology.name:
            topology.name = self._options.name
        has_requests = any(isinstance(fault, NotATopologyError) for _, fault in self._skipped)
        has_demands = any(
            isinstance(each.content, Graph) and each.content.has_demands for each in self.networks
        )
        return ImportedTopology(topology, kind, self.reading.notes.listed(), has_requests, has_demands)

    def _without_other_rvtools_sheets(self, parts: list[Part]) -> list[Part]:
        """Of RVTools' sheets, only `vHost` is read. The others name hosts too, but list machines, disks and ports."""
        sheets = {id(part): found[1] for part in parts if (found := _RVTOOLS_SHEET.fullmatch(part.title))}
        others = [part for part in parts if sheets.get(id(part), "vHost") != "vHost" and part.is_optional]
        if "vHost" not in sheets.values():
            return parts
        for part in others:
            self.reading.skip(part.name, "the hosts are those of vHost")
        return [part for part in parts if part not in others]

    def _add(self, part: Part) -> None:
        try:
            if isinstance(part.content, Grid):
                self._add_table(part, part.content)
            else:
                with within(part.name):
                    self._add_text(part, part.content)
        except OtherKindError as fault:
            if not part.is_optional:
                raise
            self._skipped.append((part, fault))
            if not isinstance(fault, NotATopologyError):  # `has_requests` tells of those
                self.reading.skip(part.name, "it holds no links or nodes")

    def _add_table(self, part: Part, grid: Grid) -> None:
        reading = self.reading
        header = find_header(grid, reading.reader(LINKS))
        is_meant_as_links = part.is_named or bool(reading.columns.in_order) or is_titled(part.title, "links")
        if part.is_optional and is_titled(part.title, "requests") and not is_meant_as_links:
            raise NotATopologyError.shown_by("its title says so")
        if header and not is_meant_as_links and (heading := says_requests(header.cells, reading.columns)):
            sign = f"{grid.place(header.number)} has the column {quoted(heading)}"
            raise NotATopologyError.shown_by(sign, part.syntax)
        if (not header or may_be_names(header)) and (matrix := find_matrix(grid)):
            if not (graph := tables.read_link_matrix(matrix, part.title, reading)):
                sign = "it is a matrix, and its corner doesn't say `capacity`, `delay` or `length`"
                raise NotATopologyError.shown_by(sign)
        elif not header and (of_nodes := tables.node_header(grid, reading)):
            self._node_tables.append(tables.read_node_table(grid, of_nodes, reading))
            return
        elif not header and part.is_optional and not is_meant_as_links:
            raise OtherKindError("it has no header of links or of nodes")
        else:
            graph = tables.read_edge_list(grid, reading)
        self.networks.append(_Network(graph, part.syntax, part))

    def _add_text(self, part: Part, text: str) -> None:
        reading, kind = self.reading, part.syntax
        if kind == "gml":
            graph = read_gml(text, reading)
        elif kind == "sndlib":
            graph = sndlib.read_native(text, reading)
        elif kind == "repetita":
            graph = repetita.read_repetita(text, reading)
        elif kind == "networkx":
            graph, kind = tables.read_networkx_list(text, reading), "csv"
        elif kind == "xml" or kind in _XML_READERS:
            root = parse_xml(text)
            if (kind := _XML_ROOTS.get(root.tag, "") if kind == "xml" else kind) not in _XML_READERS:
                cause = f"the file is XML of a kind that is not read (<{root.tag:.60}>)"
                raise OtherKindError(f"{cause}; give GraphML, GEXF or SNDlib")
            graph = _XML_READERS[kind](root, reading)
        else:
            self._add_document(part, parse_document(text))
            return
        self.networks.append(_Network(graph, kind, part))

    def _add_document(self, part: Part, document: object) -> None:
        reading = self.reading
        kind = part.syntax if part.is_named else _format_of(document)
        if kind == "kubernetes":
            self._clusters.append((part.name, read_cluster(document, reading.notes)))
        elif kind == "chainplace":
            self.networks.append(_Network(read_own(document, self._options, reading.notes), kind, part))
        else:
            read = containerlab.read_containerlab if kind == "containerlab" else read_node_link
            self.networks.append(_Network(read(document, reading), kind, part))

    def _topology(self, options: TopologyOptions) -> tuple[Topology, str]:
        if not self.networks and are_hosts(hosts := [row for rows in self._node_tables for row in rows]):
            add_hosts(sites := Graph(self.reading), hosts, options)
            return to_topology(sites, options), "csv"
        network = self._only_network()
        if isinstance(network.content, Topology):
            for rows in self._node_tables:
                join_to_topology(network.content, rows, self.reading.notes)
            return network.content, network.format
        with within(
            "" if isinstance(network.part.content, Grid) else network.part.name
        ):  # a row has its file's name
            return to_topology(network.content, options, self._node_tables), network.format

    def _with_cluster(self) -> tuple[Topology, str]:
        """Makes the cluster's nodes the only servers, as pods can run on no others."""
        notes, options = self.reading.notes, self._options
        keep_apart(self._clusters, notes)
        nodes = usable_nodes([cluster for _, cluster in self._clusters], options, notes)
        if is_of_zones := not self.networks:
            add_zones(zones := Graph(self.reading), nodes, options)
            self.networks.append(_Network(zones, "kubernetes", Part("", "", "kubernetes", "", False)))
        topology, kind = self._topology(options.model_copy(update={"server_nodes": "none"}))
        detail = "The file's servers were replaced by the cluster's nodes"
        notes.add("replaced_servers", detail, count=len(topology.servers))
        topology.servers = servers_on(topology, nodes, options, notes, is_of_zones=is_of_zones)
        self._note_unused({"server_nodes", "server_cpu", "server_ram", "server_storage"})
        return topology, kind

    def _note_unused(self, names: set[str]) -> None:
        for name in sorted(
            names & self._options.model_dump(exclude_unset=True, exclude_defaults=True).keys()
        ):
            self.reading.notes.unused_option(name)

    def _only_network(self) -> _Network:
        """Returns the one network. Among several sheets or packaged files, a title such as "Links" decides."""
        networks = self.networks
        titled = [each for each in networks if is_titled(each.part.title, "links")]
        if len(titled) == 1 and all(each.part.is_optional for each in networks):
            for other in (each for each in networks if each is not titled[0]):
                self.reading.skip(other.part.name, f"the links are those of {titled[0].part.name}")
            networks = titled
        if len(networks) > 1:
            advice = "give one, choose a workbook's with `sheets`, or put the title Demands above a table of requests"
            names = " and ".join(each.part.name or "the file" for each in networks[:2])
            raise FormatError(f"{names} both hold links; {advice}")
        if networks:
            return networks[0]
        causes = [f"{part.name}: {fault}" for part, fault in self._skipped]
        if self._node_tables:
            causes.insert(
                0, "there is a table of nodes, but none of links, with columns such as source and target"
            )
        causes = (
            causes or [note.detail for note in self.reading.notes.listed()] or ["the archive holds no text"]
        )
        raise FormatError(FieldError("", cause) for cause in causes)


def _format_of(document: object) -> str:
    if is_cluster(document):
        return "kubernetes"
    if is_own(document):
        return "chainplace"
    if containerlab.is_containerlab(document):
        return "containerlab"
    if holds_requests(document):
        raise NotATopologyError.shown_by("it lists them")
    return "node-link"
