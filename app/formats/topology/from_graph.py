"""Gives a graph from any format its meaning as a topology."""

import networkx as nx

from app.formats.notes import FormatError, ImportNote
from app.formats.topology.graph import Graph, Item, Notes, unique_ids
from app.formats.topology.links import LINK_ATTRIBUTES, links_of
from app.formats.topology.options import TopologyOptions
from app.formats.topology.positions import Position, positions_of
from app.formats.topology.prices import AMBIGUOUS, FIXED, site_price
from app.formats.topology.risks import DUCTS, SHARED_RISKS
from app.formats.topology.servers import RESOURCE_NAMES, servers_of
from solvers.chains.model.problem import Node, Topology

_NODE_ATTRIBUTES = {
    *("id", "label", "name", "longitude", "lon", "lng", "long", "latitude", "lat", "pos", "x", "y"),
    *("hyperedge", "energyprice", *FIXED, *AMBIGUOUS, *SHARED_RISKS, *DUCTS),
}.union(*RESOURCE_NAMES.values())


def to_topology(graph: Graph, options: TopologyOptions) -> tuple[Topology, list[ImportNote]]:
    if not graph.nodes:
        raise FormatError("the file has no nodes")
    notes = Notes()
    ids = _readable_ids(graph.nodes, notes)
    items = dict(zip(ids.values(), graph.nodes, strict=True))
    places = dict(zip(items, positions_of(graph, options.coordinates, notes), strict=True))
    nodes = [_node(id_, item, places[id_], notes) for id_, item in items.items()]
    links = links_of(graph, ids, places, options, notes)
    servers = servers_of(items, links, options, notes)
    fields = {"name": graph.name, "nodes": nodes, "servers": servers, "links": links}
    topology = Item({}, "the graph").build(Topology, fields)
    _note_parts(topology, notes)
    _note_unread(graph, notes)
    return topology, graph.notes + notes.listed()


def _readable_ids(nodes: list[Item], notes: Notes) -> dict[str, str]:
    """Our id for each of the file's."""
    labels: dict[str, str] = {}
    for node in nodes:
        key = node.required("id")
        if key in labels:
            raise node.fault(f"the node id {key!r:.60} is used twice")
        labels[key] = node.text("label", "name") or key
    ids = unique_ids(labels.values())
    renamed = sum(id_ != label for id_, label in zip(ids, labels.values(), strict=True))
    notes.add("renamed_nodes", "Repeated labels were numbered, or long ones cut, to make ids.", renamed)
    return dict(zip(labels, ids, strict=True))


def _node(id_: str, item: Item, place: Position | None, notes: Notes) -> Node:
    longitude, latitude = place or (None, None)
    fields = {"id": id_, "name": item.text("name", "label"), "longitude": longitude, "latitude": latitude}
    prices = {"energy_price": item.amount("energyprice") or 0.0, "deploy_cost": site_price(item, notes)}
    return item.build(Node, fields | prices)


def _note_parts(topology: Topology, notes: Notes) -> None:
    network = nx.Graph((link.source, link.target) for link in topology.links)
    largest = max(map(len, nx.connected_components(network)), default=1)
    notes.add("disconnected", "Nodes have no path to the largest part.", len(topology.nodes) - largest)


def _note_unread(graph: Graph, notes: Notes) -> None:
    of_nodes = {name for node in graph.nodes for name in node.attributes} - _NODE_ATTRIBUTES
    of_links = {name for edge in graph.edges + graph.arcs for name in edge.attributes} - LINK_ATTRIBUTES
    unread = sorted(of_nodes | of_links)
    notes.add("unread_attributes", f"Attributes were not used: {', '.join(unread):.500}.", len(unread))
