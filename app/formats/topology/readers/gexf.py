"""GEXF, as Gephi and networkx write it."""

from app.formats.notes import FormatError
from app.formats.parsing.xml import Element
from app.formats.parts import Reading
from app.formats.topology.graph import Graph
from app.formats.topology.readers.graphml import MAX_DEFAULTS

_OF_TIME = ("start", "end", "timestamp")


def read_gexf(root: Element, reading: Reading) -> Graph:
    graphs = root.find("graph")
    if root.tag != "gexf" or len(graphs) != 1:
        raise FormatError("expected <gexf> with one <graph>", root.line)
    graph = Graph(reading, {"name": graphs[0].attributes.get("name")})
    default_type = graphs[0].attributes.get("defaultedgetype")
    graph.direction = "unsaid" if default_type is None else "undirected"
    of_nodes, of_edges = (_Attributes(graphs[0], kind, reading) for kind in ("node", "edge"))
    for node in root.descendants("node"):
        drawn = {axis: at.attributes.get(axis) for at in node.find("position") for axis in "xy"}
        graph.add_node(drawn | of_nodes.of(node), f"line {node.line}")
    for edge in root.descendants("edge"):
        is_directed = edge.attributes.pop("type", default_type) == "directed"
        graph.add_edge(of_edges.of(edge), f"line {edge.line}", is_directed=is_directed)
    return graph


class _Attributes:
    def __init__(self, graph: Element, kind: str, reading: Reading) -> None:
        groups = (group for group in graph.find("attributes") if group.attributes.get("class") == kind)
        declared = {
            each.attributes.get("id", ""): each for group in groups for each in group.find("attribute")
        }
        self._titles = {id_: each.attributes.get("title", id_) for id_, each in declared.items()}
        self._defaults = {
            self._titles[id_]: d.text for id_, each in declared.items() for d in each.find("default")
        }
        self._notes = reading.notes
        if len(self._defaults) > MAX_DEFAULTS:
            raise FormatError(f"over {MAX_DEFAULTS} {kind} attributes have a default", graph.line)

    def of(self, element: Element) -> dict[str, object]:
        values: dict[str, object] = dict(self._defaults)
        stated = element.find("attvalues", "attvalue")
        for value in stated:
            key = value.attributes.get("for", value.attributes.get("id", ""))
            values[self._titles.get(key, key)] = value.attributes.get("value")
        if element.find("spells") or any(
            name in each.attributes for each in (element, *stated) for name in _OF_TIME
        ):
            detail = "Times were not read: every node and edge counts, with its last values"
            self._notes.add("dynamic_graph", detail, f"line {element.line}")
        values.pop("networkx_key", None)
        return values | {name: value for name, value in element.attributes.items() if name not in _OF_TIME}
