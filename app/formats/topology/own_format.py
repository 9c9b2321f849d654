"""A topology in our own JSON or YAML, alone or inside a problem."""

from app.formats.notes import ImportNote
from app.formats.topology.graph import Item, Notes
from app.formats.topology.options import TopologyOptions
from app.formats.topology.servers import servers_of
from solvers.chains.checks import check_topology
from solvers.chains.model.problem import Topology
from solvers.validation import InputError, parse

_ADDED_BY_THE_API = ("id", "url", "created_at", "format", "warnings", "revision", "affected_deployments")


def is_own(document: object) -> bool:
    """Node-link JSON has `nodes` and `links` too."""
    if not isinstance(document, dict) or document.keys() & {"directed", "multigraph", "graph", "edges"}:
        return False
    if document.keys() & {"topology", "servers"} or "links" not in document:
        return True
    try:
        parse(Topology, document)
    except InputError:
        return False
    return True


def read_own(document: object, options: TopologyOptions) -> tuple[Topology, list[ImportNote]]:
    notes = Notes()
    at = ""
    if isinstance(document, dict) and "topology" in document:
        notes.add("topology_only", "Only the problem's topology was read.")
        document = document["topology"]
        at = "/topology"
    if isinstance(document, dict):
        document = {key: value for key, value in document.items() if key not in _ADDED_BY_THE_API}
        if isinstance(document.get("unavailable"), dict) and any(document.pop("unavailable").values()):
            notes.add("unavailable_left_out", "What the file lists as unavailable is read as working.")
    try:
        topology = parse(Topology, document)
        check_topology(topology)
    except InputError as error:
        raise error.under(at) from None
    unused = options.model_dump(exclude_defaults=True).keys() - {"format"}
    if "servers" not in topology.model_fields_set:
        nodes = {node.id: Item({}, node.id) for node in topology.nodes}
        topology.servers = servers_of(nodes, topology.links, options, notes)
        unused = {name for name in unused if not name.startswith("server_")}
    notes.add("unused_options", f"The file leaves nothing to: {', '.join(sorted(unused))}.", len(unused))
    return topology, notes.listed()
