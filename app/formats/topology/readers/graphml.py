"""GraphML, as the Topology Zoo, networkx, Gephi and yEd write it."""

from app.formats.notes import FormatError
from app.formats.parsing.xml import Element
from app.formats.parts import Reading
from app.formats.topology.graph import Graph

MAX_DEFAULTS = 100


def read_graphml(root: Element, reading: Reading) -> Graph:
    graphs = root.find("graph")
    if root.tag != "graphml" or len(graphs) != 1:
        raise FormatError("expected <graphml> with one <graph>", root.line)
    for hyperedge in root.descendants("hyperedge"):
        raise FormatError("a <hyperedge> is not a link: write it as a node with edges", hyperedge.line)
    keys = {key.attributes.get("id", ""): key for key in root.find("key")}
    names = {id_: key.attributes.get("attr.name", id_) for id_, key in keys.items()}
    defaults = {kind: _defaults(keys, names, kind) for kind in ("graph", "node", "edge")}

    def attributes(element: Element) -> dict[str, str]:
        values = dict(defaults[element.tag])
        if label := _drawn_label(element):
            values["label"] = label
        for data in element.find("data"):
            key = data.attributes.get("key", "")
            values[names.get(key, key)] = data.text
        return values | element.attributes

    graph = Graph(reading, attributes(graphs[0]))
    graph.direction = "undirected" if "edgedefault" in graph.about else "unsaid"
    for node in root.descendants("node"):
        graph.add_node(attributes(node), f"line {node.line}")
    for part in root.descendants("graph"):
        default = str(part.attributes.get("edgedefault") == "directed").lower()
        for edge in part.find("edge"):
            is_directed = edge.attributes.get("directed", default) in ("true", "1")
            graph.add_edge(attributes(edge), f"line {edge.line}", is_directed=is_directed)
        if part is not graphs[0]:
            detail = "Nested graphs were flattened, and each group is a node of its own"
            graph.notes.add("nested_graphs", detail, f"line {part.line}")
    return graph


def _defaults(keys: dict[str, Element], names: dict[str, str], kind: str) -> dict[str, str]:
    defaults = {
        names[id_]: default.text
        for id_, key in keys.items()
        if key.attributes.get("for", "all") in (kind, "all")
        for default in key.find("default")
    }
    if len(defaults) > MAX_DEFAULTS:  # each is copied to every node or edge
        raise FormatError(f"over {MAX_DEFAULTS} {kind} keys have a default", next(iter(keys.values())).line)
    return defaults


def _drawn_label(element: Element) -> str:
    """yEd keeps a label inside the drawing."""
    labels = (
        label for data in element.find("data") for label in data.descendants(f"{element.tag.title()}Label")
    )
    return next((label.text for label in labels), "")
