"""A graph as a file states it, before it gets ids and defaults."""

from collections.abc import Mapping
from typing import Literal

from app.formats.headings import LINKS, NODES
from app.formats.reading import Reading
from app.formats.records.reader import Record
from app.formats.records.vocabulary import plain

Direction = Literal["unsaid", "undirected by default", "undirected", "parallel"]
"""What a file says about edges that it doesn't call directed. With `parallel`, each edge is a link of its own."""


class Graph:
    def __init__(self, reading: Reading, about: Mapping[str, object] | None = None) -> None:
        """`about` holds the graph's own attributes."""
        self.notes = reading.notes
        self.about = {plain(key): value for key, value in (about or {}).items() if value not in (None, "")}
        self.name = next(
            (str(self.about[key]).strip() for key in ("name", "label", "network") if key in self.about), None
        )
        self.nodes: list[Record] = []
        self.edges: list[Record] = []
        self.arcs: list[Record] = []
        """The edges that the file calls directed."""
        self.direction: Direction = "unsaid"
        self.positions: Literal["degrees", "drawing"] | None = None
        """What the file says that `pos` is."""
        self.lists_all_nodes = True
        """If not, a link's end may be a new node."""
        self.has_demands = False
        self._node_reader, self._link_reader = reading.reader(NODES), reading.reader(LINKS)
        for reader in (self._node_reader, self._link_reader):
            reader.learn_units(about or {})

    def add_node(self, attributes: Mapping[str, object], place: str) -> Record:
        self.nodes.append(node := self._node_reader.of_object(attributes, place))
        return node

    def add_edge(self, attributes: Mapping[str, object], place: str, *, is_directed: bool = False) -> Record:
        (self.arcs if is_directed else self.edges).append(
            edge := self._link_reader.of_object(attributes, place)
        )
        return edge

    def read_direction(self, directed: object, multigraph: object) -> bool:
        """Applies the attributes `directed` and `multigraph` of networkx and GML. Returns whether edges are arcs."""
        if is_true(multigraph):
            self.direction = "parallel"
        elif directed is not None:
            self.direction = "undirected"
        return is_true(directed)


def is_true(value: object) -> bool:
    return str(value).strip().lower() in ("1", "1.0", "true", "yes", "y", "x", "on")


def is_false(value: object) -> bool:
    return str(value).strip().lower() in ("0", "0.0", "false", "no", "n", "off")
