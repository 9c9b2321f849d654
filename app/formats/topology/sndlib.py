"""SNDlib's networks and demands, in its native format and in XML."""

import re
from collections.abc import Iterator

from app.formats.notes import FormatError, ImportNote
from app.formats.parsing.text import decode_text
from app.formats.parsing.xml import Element, parse_xml
from app.formats.topology.graph import Graph, Item
from app.formats.topology.positions import is_sndlib_drawing

_NATIVE = re.compile(r"\A\s*\?SNDlib|^[ \t]*NODES[ \t]*\(", re.MULTILINE)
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
_MBPS = {"BITPERSEC": 1e-6, "KBITPERSEC": 1e-3, "MBITPERSEC": 1.0, "GBITPERSEC": 1e3}

Sections = dict[str, list[Item]]


def is_native(text: str) -> bool:
    return _NATIVE.search(text) is not None


def read_native(text: str) -> Graph:
    name = _NAME.search(text)
    graph = Graph(name[1] if name else None)
    if is_sndlib_drawing(graph.name):
        graph.positions = "drawing"
    return _graph(_native_sections(text), graph)


def read_xml(root: Element) -> Graph:
    kinds = [nodes.attributes.get("coordinatesType") for nodes in root.find("networkStructure", "nodes")]
    graph = Graph(positions="drawing" if "pixel" in kinds else "degrees" if "geographical" in kinds else None)
    return _graph(_xml_sections(root), graph)


def read_demands(data: bytes) -> list[tuple[str, str, str, float]] | None:
    """Each demand's id, source, target and Mbps; None if the file is not SNDlib's."""
    text = decode_text(data)
    if is_native(text):
        sections = _native_sections(text)
    elif text.lstrip().startswith("<") and (root := parse_xml(data)).tag == "network":
        sections = _xml_sections(root)
    else:
        return None
    scale = _mbps_per_unit(sections)
    return [
        (d.required("id"), d.required("source"), d.required("target"), _demand_value(d) * scale)
        for d in sections["DEMANDS"]
    ]


def _demand_value(demand: Item) -> float:
    demand.required("value")
    return demand.amount("value") or 0.0


def _mbps_per_unit(sections: Sections) -> float:
    for entry in sections["META"]:
        if entry.text("key") == "unit":
            return _MBPS.get((entry.text("value") or "").upper(), 1.0)
    return 1.0


def _graph(sections: Sections, graph: Graph) -> Graph:
    graph.nodes = sections["NODES"]
    graph.edges = sections["LINKS"]
    for node in graph.nodes:
        if node.first("x", "y"):
            node.attributes["pos"] = [node.attributes.pop("x", None), node.attributes.pop("y", None)]
    scale = _mbps_per_unit(sections)
    from_modules = 0
    for link in graph.edges:
        sizes = (link.text("modules") or "").split()[::2]
        largest = max((Item({"module": size}, link.place).amount("module") or 0 for size in sizes), default=0)
        installed = link.amount("installed")
        from_modules += bool(largest and not installed)
        if capacity := installed or largest:
            link.attributes["capacitymbps"] = capacity * scale
        link.attributes.pop("modules", None)
        link.attributes.pop("installed", None)
    if from_modules:
        detail = "Links with no installed capacity got that of their largest module."
        graph.notes.append(ImportNote(code="capacity_from_module", count=from_modules, detail=detail))
    return graph


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that say something, with one space between words and brackets."""
    for number, line in enumerate(text.split("\n"), 1):
        words = line.partition("#")[0].replace("(", " ( ").replace(")", " ) ").split()
        if words and not words[0].startswith("?"):
            yield number, " ".join(words)


def _native_sections(text: str) -> Sections:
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
            sections[section].append(Item(entry.groupdict(), f"line {number}"))
        else:
            raise FormatError(f"expected `{_ENTRIES[section][1]}`, not {line!r:.60}", number)
    if depth:
        raise FormatError(f"the file ends inside {section:.60}", number)
    if not seen & {"LINKS", "DEMANDS"}:
        raise FormatError("the file ends before LINKS", number)
    return sections


def _xml_sections(root: Element) -> Sections:
    if root.tag != "network":
        raise FormatError(f"expected SNDlib's <network>, not <{root.tag:.60}>", root.line)

    def item(element: Element, **more: str | None) -> Item:
        ends = {end: element.text_at(end) for end in ("source", "target")}
        return Item({"id": element.attributes.get("id")} | ends | more, f"line {element.line}")

    def link(element: Element) -> Item:
        sizes = element.find("additionalModules", "addModule", "capacity")
        return item(
            element,
            installed=element.text_at("preInstalledModule", "capacity"),
            routingcost=element.text_at("routingCost"),
            setupcost=element.text_at("setupCost"),
            modules=" ".join(f"{size.text} 0" for size in sizes),
        )

    nodes = root.find("networkStructure", "nodes", "node")
    return {
        "META": [item(unit, key="unit", value=unit.text) for unit in root.find("meta", "unit")],
        "NODES": [item(n, x=n.text_at("coordinates", "x"), y=n.text_at("coordinates", "y")) for n in nodes],
        "LINKS": [link(element) for element in root.find("networkStructure", "links", "link")],
        "DEMANDS": [item(d, value=d.text_at("demandValue")) for d in root.find("demands", "demand")],
    }
