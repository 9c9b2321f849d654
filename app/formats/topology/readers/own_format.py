"""Reads a topology in our own JSON or YAML, alone or inside a problem."""

from app.formats.notes import Notes
from app.formats.records.reader import Record
from app.formats.topology.normalize.plausibility import note_implausible
from app.formats.topology.normalize.servers import servers_of
from app.formats.topology.options import TopologyOptions
from solvers.chains.checks import check_topology
from solvers.chains.model.problem import Topology
from solvers.validation import InputError, parse

_ADDED_BY_THE_API = (
    "id",
    "url",
    "created_at",
    "format",
    "warnings",
    "revision",
    "tenant",
    "shared_with",
    "affected_deployments",
    "has_requests",
)
_OF_THE_FILES = {"format", "encoding", "columns", "sheets", "cluster_label", "pods", "own_pods", "name"}


def is_own(document: object) -> bool:
    """Tells our format from node-link JSON. A document without servers is ours only if it is a valid topology."""
    if not isinstance(document, dict) or document.keys() & {"directed", "multigraph", "graph", "edges"}:
        return False
    if "topology" in document and document.keys() & {"vnfs", "requests", "network_services"}:
        return True
    topology = document.get("topology", document)
    if not isinstance(topology, dict):
        return False
    servers = topology.get("servers")
    if isinstance(servers, list) and any(isinstance(each, dict) and "node" in each for each in servers):
        return True
    try:
        parse(
            Topology,
            {key: value for key, value in topology.items() if key not in (*_ADDED_BY_THE_API, "unavailable")},
        )
    except InputError:
        has_only_values = topology.keys() == {"nodes"} and isinstance(nodes := topology["nodes"], list)
        return topology.keys() >= {"nodes", "servers"} or (has_only_values and dict not in map(type, nodes))
    return True


def read_own(document: object, options: TopologyOptions, notes: Notes) -> Topology:
    at = ""
    if isinstance(document, dict) and "topology" in document:
        notes.add("topology_only", "Only the problem's topology was read")
        document = document["topology"]
        at = "/topology"
    if isinstance(document, dict):
        document = {key: value for key, value in document.items() if key not in _ADDED_BY_THE_API}
        if isinstance(document.get("unavailable"), dict) and any(document.pop("unavailable").values()):
            notes.add("unavailable_left_out", "What the file lists as unavailable is read as working")
    try:
        topology = parse(Topology, document)
        check_topology(topology)
    except InputError as error:
        raise error.under(at) from None
    unused = options.model_dump(exclude_defaults=True).keys() - _OF_THE_FILES
    if "servers" not in topology.model_fields_set:
        nodes = {node.id: Record(node.id) for node in topology.nodes}
        topology.servers = servers_of(nodes, topology.links, options, notes)
        unused = {name for name in unused if not name.startswith("server_")}
    for name in sorted(unused):
        notes.unused_option(name)
    note_implausible(topology, at, notes)
    return topology
