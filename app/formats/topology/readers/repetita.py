"""REPETITA's graphs and demands. Its rates are in kbit/s and its delays in microseconds."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from app.formats.notes import FormatError, quoted
from app.formats.parts import Reading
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


def read_repetita(sections: dict[str, list[Entry]], reading: Reading) -> Graph:
    if "NODES" not in sections or "EDGES" not in sections:
        raise FormatError("expected the sections NODES and EDGES")
    graph = Graph(reading)
    for number, (node, place) in enumerate(sections["NODES"]):
        graph.add_node({"id": number, "label": node["label"], "pos": [node["x"], node["y"]]}, place)
    for edge, place in sections["EDGES"]:
        ends = {"id": edge["label"], "source": edge["src"], "target": edge["dest"]}
        amounts = {"bw (kbps)": edge["bw"], "delay (us)": edge["delay"], "weight": edge["weight"]}
        graph.add_edge(ends | amounts, place, is_directed=True)
    return graph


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
