"""Reads a topology from files in any format that we know, or from topohub."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.formats.notes import FormatError, ImportNote, OtherKindError, within
from app.formats.parsing.files import File
from app.formats.parts import Files, Part, Reading
from app.formats.telling import NotATopologyError, is_titled
from app.formats.topology.cluster.objects import Cluster
from app.formats.topology.cluster.servers import add_zones, servers_on, usable_nodes
from app.formats.topology.graph import Graph
from app.formats.topology.meaning.from_graph import to_topology
from app.formats.topology.meaning.node_tables import join_to_topology
from app.formats.topology.options import TopologyOptions
from app.formats.topology.pieces import Network, NodeTable, Piece, pieces_of
from app.formats.topology.readers.topohub import read_topohub
from solvers.chains.model.problem import Topology
from solvers.validation import FieldError, InputError


@dataclass(frozen=True)
class ImportedTopology:
    topology: Topology
    format: str
    warnings: list[ImportNote]
    has_requests: bool = False
    """Whether a sheet or a file of requests came with it."""


def read_topology(files: Files, options: TopologyOptions) -> ImportedTopology:
    """One network, with any tables of its nodes and a cluster. Raises InputError, which names the place."""
    return _Import(options).read(files)


def topohub_topology(name: str, options: TopologyOptions, beside: Sequence[File] = ()) -> ImportedTopology:
    """A network such as `sndlib/polska`, `topozoo/Abilene` or just `germany50`."""
    if options.format is not None:
        raise FormatError("a topohub network takes no format")
    whole = _Import(options)
    whole.pieces.append(
        (Part("topohub", "", name, False), Network(read_topohub(name, whole.reading), "topohub"))
    )
    return whole.read(beside)


class _Import:
    def __init__(self, options: TopologyOptions) -> None:
        self._options = options
        self.reading = Reading(options)
        self.pieces: list[tuple[Part, Piece]] = []
        self._faults: list[tuple[Part, InputError]] = []

    def read(self, files: Files) -> ImportedTopology:
        parts = self.reading.parts(files) if files or not self.pieces else []
        for part in parts:
            self._take(part, self._options.format if part is parts[0] and not part.is_optional else None)
        clusters = [piece for _, piece in self.pieces if isinstance(piece, Cluster)]
        if clusters:
            topology, kind = self._with_cluster(clusters)
        else:
            part, network = self._network()
            topology, kind = self._topology(part, network, self._options), network.format
            self._note_unused({"cluster_label"})
        self.reading.columns.refuse_unused()
        if self._options.name and not topology.name:
            topology.name = self._options.name
        has_requests = any(isinstance(fault, NotATopologyError) for _, fault in self._faults)
        return ImportedTopology(topology, kind, self.reading.notes.listed(), has_requests)

    def _topology(self, part: Part, network: Network, options: TopologyOptions) -> Topology:
        tables = [piece.rows for _, piece in self.pieces if isinstance(piece, NodeTable)]
        if isinstance(network.content, Graph):
            with within("" if network.format in ("csv", "xlsx") else part.name):
                return to_topology(network.content, options, tables)
        join_to_topology(network.content, [row for rows in tables for row in rows], self.reading.notes)
        return network.content

    def _with_cluster(self, clusters: list[Cluster]) -> tuple[Topology, str]:
        """Its nodes are the only servers, as pods can be bound to no others."""
        notes = self.reading.notes
        nodes = usable_nodes(clusters, notes)
        is_of_zones = not any(isinstance(piece, Network) for _, piece in self.pieces)
        if is_of_zones:
            add_zones(zones := Graph(self.reading), nodes, self._options)
            self.pieces.append((Part("", "", "", False), Network(zones, "kubernetes")))
        part, network = self._network()
        topology = self._topology(part, network, self._options.model_copy(update={"server_nodes": "none"}))
        notes.add(
            "replaced_servers",
            "The file's servers gave way to the cluster's nodes",
            count=len(topology.servers),
        )
        topology.servers = servers_on(topology, nodes, self._options, notes, is_of_zones=is_of_zones)
        self._note_unused({"server_nodes", "server_cpu", "server_ram", "server_storage"})
        return topology, network.format

    def _note_unused(self, names: set[str]) -> None:
        for name in sorted(names & self._options.model_dump(exclude_defaults=True).keys()):
            self.reading.notes.name("unused_options", "The file leaves nothing to these options", name)

    def _take(self, part: Part, kind: str | None) -> None:
        try:
            self.pieces += [(part, piece) for piece in pieces_of(part, kind, self._options, self.reading)]
        except OtherKindError as fault:
            if not part.is_optional:
                raise
            self._faults.append((part, fault))
            holds_requests = isinstance(fault, NotATopologyError)
            self.reading.pass_over(
                part.name, "it holds requests" if holds_requests else "it holds no links or nodes"
            )

    def _network(self) -> tuple[Part, Network]:
        networks = [(part, piece) for part, piece in self.pieces if isinstance(piece, Network)]
        titled = [(part, network) for part, network in networks if is_titled(part.title, "links")]
        if len(titled) == 1 and all(part.is_optional for part, _ in networks):
            for part, _ in networks:
                if part is not titled[0][0]:
                    self.reading.pass_over(part.name, f"the links are those of {titled[0][0].name}")
            networks = titled
        if len(networks) > 1:
            names = " and ".join(part.name or "the file" for part, _ in networks[:2])
            raise FormatError(f"{names} both hold links; give one, or choose a workbook's with `sheets`")
        if networks:
            return networks[0]
        causes = [f"{part.name}: {fault}" for part, fault in self._faults]
        if self.pieces:
            causes.insert(
                0, "there is a table of nodes, but none of links, with columns such as source and target"
            )
        raise FormatError(FieldError("", cause) for cause in causes or ["the archive holds no text"])
