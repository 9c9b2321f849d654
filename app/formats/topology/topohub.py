"""The networks that topohub ships, by name."""

from functools import cache
from importlib.resources import files
from pathlib import Path

from app.formats.notes import FormatError, ImportNote
from app.formats.parsing.documents import load_document
from app.formats.topology.graph import Graph, Item
from app.formats.topology.node_link import read_node_link
from app.formats.topology.positions import is_sndlib_drawing
from solvers.chains.generator.networks import DRAWN_MEAN_LINK_KM, load_network
from solvers.validation import unknown


def read_topohub(name: str) -> Graph:
    key = _full_name(name)
    group, _, short = key.partition("/")
    if group == "sndlib":
        return _sndlib(short)
    graph = read_node_link(load_document(_networks()[key].read_bytes()))
    graph.positions = "drawing" if group == "gabriel" else "degrees"
    for edge in graph.edges:
        edge.attributes["lengthkm"] = edge.attributes.pop("dist")
    return graph


@cache
def _networks() -> dict[str, Path]:
    root = Path(str(files("topohub"))) / "data"
    return {path.relative_to(root).with_suffix("").as_posix(): path for path in sorted(root.rglob("*.json"))}


def _full_name(name: str) -> str:
    """The group may be left out. Case matters only where it tells `abilene` from `Abilene`."""
    for spelling in (str, str.lower):
        matches = [key for key in _networks() if spelling(f"/{key}").endswith(spelling(f"/{name}"))]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise FormatError(
                f"{name!r} names several topohub networks, such as {matches[0]} and {matches[1]}"
            )
    raise FormatError(unknown("topohub network", name, _networks()))


def _sndlib(name: str) -> Graph:
    """The network of the examples, so that both have the same ids and lengths."""
    network = load_network(name)
    nodes = [Item(node.model_dump(include={"id", "latitude", "longitude"}), name) for node in network.nodes]
    edges = [Item(link.model_dump(exclude={"delay_ms"}), name) for link in network.links]
    graph = Graph(name, nodes, edges)
    if is_sndlib_drawing(name):
        detail = f"Lengths come from a drawing, scaled to a mean of {DRAWN_MEAN_LINK_KM} km."
        graph.notes.append(ImportNote(code="scaled_drawing", count=len(edges), detail=detail))
    return graph
