"""Where nodes are, if the file's coordinates are places on Earth."""

import math

from app.formats.topology.graph import Graph, Item, Notes, as_number
from solvers.chains.generator.networks import NETWORKS, load_network

EARTH_RADIUS_KM = 6371.0088

Position = tuple[float, float]
"""Longitude and latitude."""


def positions_of(graph: Graph, coordinates: str, notes: Notes) -> list[Position | None]:
    nowhere: list[Position | None] = [None] * len(graph.nodes)
    if coordinates == "ignore":
        return nowhere
    named = [_pair(n.text("longitude", "lon", "lng", "long"), n.text("latitude", "lat")) for n in graph.nodes]
    pos = [_pos(node) for node in graph.nodes]
    drawn = [_pair(node.text("x"), node.text("y")) for node in graph.nodes]
    found = next((each for each in (named, pos, drawn) if any(each)), nowhere)
    points = [point for point in found if point]
    strays = sum(not _on_earth(point) for point in points)
    stated = (
        coordinates == "degrees"
        or graph.positions == "degrees"
        or (found is named and strays * 2 < len(points))
    )
    guessed = found is pos and graph.positions is None and not strays and _look_geographic(points)
    if not stated and not guessed:
        detail = "Coordinates look like a drawing's, so they were not used; `coordinates=degrees` overrides."
        notes.add("coordinates_not_geographic", detail, len(points))
        return nowhere
    if not stated:
        detail = "Positions were taken as longitude and latitude; `coordinates=ignore` overrides."
        notes.add("coordinates_as_degrees", detail, len(points))
    kept = [point if point and _on_earth(point) else None for point in found]
    notes.add("no_coordinates", "Nodes have no usable coordinates.", kept.count(None))
    return kept


def is_sndlib_drawing(name: str | None) -> bool:
    """Some of SNDlib's drawings would pass for places."""
    return name is not None and name in NETWORKS and load_network(name).nodes[0].latitude is None


def great_circle_km(a: Position, b: Position) -> float:
    lon_a, lat_a, lon_b, lat_b = map(math.radians, (*a, *b))
    across = math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(1, math.sqrt(math.sin((lat_b - lat_a) / 2) ** 2 + across)))


def _pair(first: object, second: object) -> Position | None:
    x = as_number(first)
    y = as_number(second)
    return None if x is None or y is None else (x, y)


def _pos(node: Item) -> Position | None:
    pos = node.attributes.get("pos")
    return _pair(*pos) if isinstance(pos, list) and len(pos) == 2 else None


def _on_earth(point: Position) -> bool:
    return abs(point[0]) <= 180 and abs(point[1]) <= 90


def _look_geographic(points: list[Position]) -> bool:
    """Pixels and grids are whole numbers, and layout algorithms fill the unit square."""
    values = [value for point in points for value in point]
    return not all(value.is_integer() for value in values) and max(map(abs, values)) > 1
