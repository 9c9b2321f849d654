"""Reads REPETITA's graphs and demands. Its rates are in kbit/s."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from app.formats.detect import NotATopologyError
from app.formats.notes import FormatError, quoted
from app.formats.reading import Reading
from app.formats.topology.graph import Graph

_SECTION = re.compile(r"(NODES|EDGES|DEMANDS) ([0-9]{1,9})")
_COLUMNS = {
    "NODES": ("label", "x", "y"),
    "EDGES": ("label", "src", "dest", "weight", "bw", "delay"),
    "DEMANDS": ("label", "src", "dest", "bw"),
}


class Entry(NamedTuple):
    cells: dict[str, str]
    place: str


def read_repetita(text: str, reading: Reading) -> Graph:
    sections = sections_of(text)
    if sections.keys() == {"DEMANDS"}:
        raise NotATopologyError.shown_by("it has only REPETITA's demands")
    if "NODES" not in sections or "EDGES" not in sections:
        raise FormatError("expected the sections NODES and EDGES")
    graph = Graph(reading)
    graph.has_demands = bool(sections.get("DEMANDS"))
    for number, (node, place) in enumerate(sections["NODES"]):
        graph.add_node({"id": number, "label": node["label"], "pos": [node["x"], node["y"]]}, place)
    unit = _unit_of_delays(sections)
    if not reading.columns.is_named("delay"):
        other = "us" if unit == "ms" else "ms"
        detail = f"REPETITA names no unit, and the delays were read in {unit}; `columns=delay_{other}=delay` overrides"
        graph.notes.add("assumed_delay_unit", detail, count=len(sections["EDGES"]))
    for edge, place in sections["EDGES"]:
        ends = {"id": edge["label"], "source": edge["src"], "target": edge["dest"]}
        amounts = {"bw (kbps)": edge["bw"], f"delay ({unit})": edge["delay"], "metric": edge["weight"]}
        graph.add_edge(ends | amounts, place, is_directed=True)
    return graph


def _unit_of_delays(sections: dict[str, list[Entry]]) -> str:
    """The sets from the Topology Zoo are in µs. They have coordinates, or else a delay of 10 on every link.

    The sets from Rocketfuel and DEFO are in ms, and have no coordinates.
    """
    delays = {edge.cells["delay"].partition(".")[0] for edge in sections["EDGES"]}
    has_coordinates = any(node.cells[axis].strip("0.-") for node in sections["NODES"] for axis in "xy")
    return "us" if has_coordinates or delays == {"10"} or any(len(each) > 3 for each in delays) else "ms"


def sections_of(text: str) -> dict[str, list[Entry]]:
    sections: dict[str, list[Entry]] = {}
    lines = _lines(text)
    for number, words in lines:
        if not (start := _SECTION.fullmatch(" ".join(words))) or start[1] in sections:
            raise FormatError(
                f"expected a new section such as `EDGES 12`, not {quoted(' '.join(words))}", number
            )
        name, count = start[1], int(start[2])
        if tuple(next(lines, (0, []))[1]) != _COLUMNS[name]:
            raise FormatError(f"expected the headings `{' '.join(_COLUMNS[name])}`", number + 1)
        entries = sections[name] = []
        for _, (at, cells) in zip(range(count), lines, strict=False):
            if _SECTION.fullmatch(" ".join(cells)):
                break
            entries.append(_entry(name, cells, at))
        if len(entries) < count:
            raise FormatError(f"{name} should have {count:,} entries, but has {len(entries):,}", number)
    return sections


def _entry(section: str, cells: list[str], line: int) -> Entry:
    names = _COLUMNS[section]
    in_label = len(cells) - len(names) + 1
    if in_label < 1 or (in_label > 1 and section != "NODES"):
        raise FormatError(f"expected `{' '.join(names)}`, not {quoted(' '.join(cells))}", line)
    return Entry(
        dict(zip(names, (" ".join(cells[:in_label]), *cells[in_label:]), strict=True)), f"line {line}"
    )


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(text.split("\n"), 1):
        if (words := line.split()) and not words[0].startswith("#"):
            yield number, words
