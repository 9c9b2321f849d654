"""Where nodes are, if the file's coordinates are places on Earth."""

import math
import re

from app.formats.notes import Notes
from app.formats.records.record import Record
from app.formats.topology.meaning.geography import Position
from solvers.chains.generator.networks import NETWORKS, load_network

_PART = r"([0-9]{1,3}(?:\.[0-9]+)?)"
_DEGREES = re.compile(
    rf"(?P<before>[-NSEW]?) ?{_PART} ?[°º]? ?"
    rf"(?:{_PART} ?['\u2032\u2019] ?(?:{_PART} ?(?:[\"\u2033\u201d]|''))?)? ?(?P<after>[NSEW]?)"
)

_Points = dict[str, Position]


def positions_of(nodes: dict[str, Record], said: str | None, coordinates: str, notes: Notes) -> _Points:
    """`said` is what the file calls its `pos`, and `coordinates` what the caller does."""
    if coordinates == "ignore":
        return {}
    named, pos, drawn = (
        {id_: point for id_, node in nodes.items() if (point := read(node))}
        for read in (_named, _pos, _drawn)
    )
    found = named or pos or drawn
    strays = sum(not _on_earth(point) for point in found.values())
    stated = coordinates == "degrees" or said == "degrees" or (found is named and strays * 2 < len(found))
    guessed = bool(pos) and found is pos and said is None and not strays and _look_geographic(found)
    first = next((nodes[id_].place for id_ in found), "")
    if not stated and not guessed:
        detail = "Coordinates look like a drawing's, so they were not used; `coordinates=degrees` overrides"
        notes.add("coordinates_not_geographic", detail, first, count=len(found))
        return {}
    if not stated:
        detail = "Positions were taken as longitude and latitude; `coordinates=ignore` overrides"
        notes.add("coordinates_as_degrees", detail, first, count=len(found))
    is_zero_a_blank = list(found.values()).count((0, 0)) > 1
    kept = {id_: p for id_, p in found.items() if _on_earth(p) and not (is_zero_a_blank and p == (0, 0))}
    for id_, node in nodes.items():
        if id_ not in kept:
            notes.add("no_coordinates", "Nodes have no usable coordinates", node.place)
    return kept


def is_sndlib_drawing(name: str | None) -> bool:
    """Some of SNDlib's drawings would pass for places."""
    return name is not None and name in NETWORKS and load_network(name).nodes[0].latitude is None


def _named(node: Record) -> Position | None:
    lat_lon = _listed(node.values.get("lat_lon"))
    return (
        _pair(node.text("longitude"), node.text("latitude"))
        or _listed(node.values.get("lon_lat"))
        or (lat_lon and (lat_lon[1], lat_lon[0]))
    )


def _pos(node: Record) -> Position | None:
    return _listed(node.values.get("pos"))


def _drawn(node: Record) -> Position | None:
    return _pair(node.text("x"), node.text("y"))


def _listed(value: object) -> Position | None:
    if isinstance(value, str):
        value = re.split(r" ?[,;] ?| ", " ".join(value[:200].strip("()[]! ").split()))
    return _pair(*value) if isinstance(value, list) and len(value) == 2 else None


def _pair(first: object, second: object) -> Position | None:
    x, y = _degrees(first), _degrees(second)
    return None if x is None or y is None else (x, y)


def _degrees(value: object) -> float | None:
    """Reads 13.4, 13,4, 13.4 E and 13°24'E."""
    text = str(value)[:100].strip().replace(",", ".").replace("\u2212", "-")
    try:
        return number if math.isfinite(number := float(text)) else None
    except ValueError:
        if not (found := _DEGREES.fullmatch(text)):
            return None
    size = sum(float(part or 0) / 60**power for power, part in enumerate(found.groups()[1:4]))
    return -size if {found["before"], found["after"]} & set("-SW") else size


def _on_earth(point: Position) -> bool:
    return abs(point[0]) <= 180 and abs(point[1]) <= 90


def _look_geographic(points: _Points) -> bool:
    """Pixels and grids are whole numbers, and layout algorithms fill the unit square."""
    values = [value for point in points.values() for value in point]
    return not all(value.is_integer() for value in values) and max(map(abs, values)) > 1
