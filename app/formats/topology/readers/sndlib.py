"""Reads SNDlib's networks and demands, in its native format and in XML."""

import re
from collections.abc import Iterator, Mapping

from app.formats.detect import NotATopologyError
from app.formats.notes import FormatError, within
from app.formats.parsing.amounts import NUMBER, read_amount
from app.formats.parsing.xml import Element, text_of
from app.formats.reading import Reading
from app.formats.records.reader import Record
from app.formats.topology.graph import Graph
from app.formats.topology.normalize.geography import is_sndlib_drawing

_NAME = re.compile(r"^# network (\S+)", re.MULTILINE)
_SECTION = re.compile(r"([A-Z_]+) \(( \))?")
_ENTRIES = {
    "NODES": (r"(?P<id>[^ ()]+)(?: \((?: (?P<x>\S+) (?P<y>\S+))? \))?", "id ( x y )"),
    "LINKS": (
        r"(?P<id>\S+) \( (?P<source>\S+) (?P<target>\S+) \) (?P<installed>\S+) \S+ (?P<routingcost>\S+)"
        r" (?P<setupcost>\S+) \((?P<modules>(?: [^ ()]+ [^ ()]+)*) \)",
        "id ( source target ) capacity cost routing_cost setup_cost ( modules )",
    ),
    "DEMANDS": (
        r"(?P<id>\S+) \( (?P<source>\S+) (?P<target>\S+) \) \S+ (?P<value>\S+) \S+",
        "id ( source target ) routing_unit value max_path_length",
    ),
    "META": (r"(?P<key>[^ =]+) ?= ?(?P<value>.*)|.*", ""),
}
_UNITS = {"BITPERSEC": "bps", "KBITPERSEC": "kbps", "MBITPERSEC": "Mbps", "GBITPERSEC": "Gbps"}

Sections = dict[str, list[Record]]


def read_native(text: str, reading: Reading) -> Graph:
    name = _NAME.search(text)
    graph = Graph(reading, {"name": name and name[1]})
    if is_sndlib_drawing(graph.name):
        graph.positions = "drawing"
    return _graph(native_sections(text), graph)


def read_xml(root: Element, reading: Reading) -> Graph:
    kinds = [nodes.get("coordinatesType") for nodes in root.findall("networkStructure/nodes")]
    graph = Graph(reading)
    graph.positions = "drawing" if "pixel" in kinds else "degrees" if "geographical" in kinds else None
    return _graph(xml_sections(root), graph)


def unit_of(sections: Sections) -> str:
    for entry in sections["META"]:
        if entry.text("key") == "unit":
            return _UNITS.get((entry.text("value") or "").upper(), "Mbps")
    return "Mbps"


def _graph(sections: Sections, graph: Graph) -> Graph:
    if sections["DEMANDS"] and not sections["LINKS"]:
        raise NotATopologyError.shown_by("it has SNDlib's demands, and no links")
    graph.has_demands = bool(sections["DEMANDS"])
    for node in sections["NODES"]:
        graph.add_node({"id": node.text("id"), "pos": [node.text("x"), node.text("y")]}, node.place)
    capacity = f"capacity ({unit_of(sections)})"
    for link in sections["LINKS"]:
        largest = max((_size(size, link) for size in (link.text("modules") or "").split()[::2]), default=0)
        installed = _size(link.text("installed"), link)
        if largest and not installed:
            detail = "Links with no installed capacity got that of their largest module"
            graph.notes.add("capacity_from_module", detail, link.place)
        stated = {name: link.text(name) for name in ("id", "source", "target", "routingcost", "setupcost")}
        graph.add_edge(stated | {capacity: installed or largest or None}, link.place)
    return graph


def _size(text: str | None, link: Record) -> float:
    with within(f"{link.place}: a capacity"):
        amount = read_amount(text or "", NUMBER, "", min, lambda: ".")
    return amount.value if amount else 0.0


def _entry(values: Mapping[str, str | None], line: int) -> Record:
    return Record(f"line {line}", {name: value for name, value in values.items() if value})


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Yields the lines without their comments, with one space between all words and brackets."""
    for number, line in enumerate(text.split("\n"), 1):
        words = line.partition("#")[0].replace("(", " ( ").replace(")", " ) ").split()
        if words and not words[0].startswith("?"):
            yield number, " ".join(words)


def native_sections(text: str) -> Sections:
    sections: Sections = {name: [] for name in _ENTRIES}
    section = ""
    depth = 0
    number = 1
    seen = set()
    for number, line in _lines(text):
        if depth == 0:
            if not (start := _SECTION.fullmatch(line)):
                raise FormatError(f"expected a section such as `NODES (`, not {line!r:.60}", number)
            section = start[1]
            depth = 0 if start[2] else 1
            seen.add(section)
        elif section not in _ENTRIES:
            depth += line.count("(") - line.count(")")
        elif line == ")":
            depth = 0
        elif entry := re.fullmatch(_ENTRIES[section][0], line):
            sections[section].append(_entry(entry.groupdict(), number))
        else:
            raise FormatError(f"expected `{_ENTRIES[section][1]}`, not {line!r:.60}", number)
    if depth:
        raise FormatError(f"the file ends inside {section:.60}", number)
    if not seen & {"LINKS", "DEMANDS"}:
        raise FormatError("the file ends before LINKS", number)
    return sections


def xml_sections(root: Element) -> Sections:
    if root.tag != "network":
        raise FormatError(f"expected SNDlib's <network>, not <{root.tag:.60}>", root.sourceline)

    def item(element: Element, **more: str | None) -> Record:
        ends = {end: text_of(element, end) for end in ("source", "target")}
        return _entry({"id": element.get("id")} | ends | more, element.sourceline)

    def link(element: Element) -> Record:
        sizes = element.findall("additionalModules/addModule/capacity")
        return item(
            element,
            installed=text_of(element, "preInstalledModule/capacity"),
            routingcost=text_of(element, "routingCost"),
            setupcost=text_of(element, "setupCost"),
            modules=" ".join(f"{text_of(size)} 0" for size in sizes),
        )

    nodes = root.findall("networkStructure/nodes/node")
    return {
        "META": [item(unit, key="unit", value=text_of(unit)) for unit in root.findall("meta/unit")],
        "NODES": [item(n, x=text_of(n, "coordinates/x"), y=text_of(n, "coordinates/y")) for n in nodes],
        "LINKS": [link(element) for element in root.findall("networkStructure/links/link")],
        "DEMANDS": [item(d, value=text_of(d, "demandValue")) for d in root.findall("demands/demand")],
    }
