"""The node-link JSON of networkx, D3 and topohub."""

from app.formats.notes import FormatError, ImportNote
from app.formats.topology.graph import Graph, Item
from app.formats.topology.positions import is_sndlib_drawing


def read_node_link(document: object) -> Graph:
    if not isinstance(document, dict) or ("links" in document) == ("edges" in document):
        raise FormatError("expected an object with `nodes`, and either `links` or `edges`")
    about = document.get("graph")
    header = Item(about if isinstance(about, dict) else {}, "/graph")
    graph = Graph(header.text("name", "label"), _items(document, "nodes"))
    for index, node in enumerate(graph.nodes):
        node.attributes.setdefault("id", index)
    edges = _items(document, "links" if "links" in document else "edges")
    _resolve_names(graph.nodes, edges)
    for edge in edges:
        graph.add_edge(edge, document.get("directed") in (True, "true"))
    if header.first("stats"):
        _drop_drawn_distances(graph)
    return graph


def _items(document: dict[object, object], key: str) -> list[Item]:
    entries = document.get(key)
    if not isinstance(entries, list):
        raise FormatError(f"/{key}: must be a list")
    for index, entry in enumerate(entries):
        if not isinstance(entry, dict):
            raise FormatError(f"/{key}/{index}: must be an object")
    return [Item(entry, f"/{key}/{index}") for index, entry in enumerate(entries)]


def _resolve_names(nodes: list[Item], edges: list[Item]) -> None:
    """D3's links may refer to nodes by name."""
    ids = {node.text("name"): node.text("id") for node in nodes if node.first("name")}
    if len(ids) == len(nodes):
        ids |= {node.text("id"): node.text("id") for node in nodes}
        for edge in edges:
            for end in ("source", "target"):
                edge.attributes[end] = ids.get(edge.required(end), edge.attributes[end])


def _drop_drawn_distances(graph: Graph) -> None:
    """topohub measures SNDlib's drawings as if their pixels were degrees."""
    if is_sndlib_drawing(graph.name):
        graph.positions = "drawing"
        count = sum(edge.attributes.pop("dist", None) is not None for edge in graph.edges)
        detail = "`dist` was measured on a drawing, so it was not used."
        graph.notes.append(ImportNote(code="drawn_distances", count=count, detail=detail))
