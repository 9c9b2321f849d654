"""Detects the syntax of a text, where its tables start, and whether a table or a document holds requests or links."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import PurePosixPath
from typing import Literal, Self

from app.formats.headings import ENDS, NAMING, NODES
from app.formats.notes import Notes, OtherKindError, quoted
from app.formats.parsing.grid import Grid, Line
from app.formats.records.headers import header_score, is_figure
from app.formats.records.reader import Reader
from app.formats.records.vocabulary import Columns, plain

REQUEST_LISTS = ("requests", "demands", "flows", "traffic", "chains", "sfcs")
NETWORKX_EDGE = re.compile(r"([^{]{1,400}) (\{.{0,2000}\})")

_SUFFIXES = {"csv": "csv", "tsv": "csv", "json": "json", "yaml": "yaml", "yml": "yaml", "gml": "gml"}
_SUFFIXES |= dict.fromkeys(("xml", "graphml", "gexf"), "xml")
_OPENINGS = {
    "xml": r"<",
    "json": r'\{|\[\s*([{\[\]"0-9]|\Z)',
    "sndlib": r"\?SNDlib|(META|NODES|LINKS|DEMANDS)[ \t]*\(\s*\n",
    "repetita": r"(NODES|DEMANDS) [0-9]+[ \t]*\n\s*label\s",
    "gml": r'(?i)(\w+\s+("[^"]*"|[\d.]+)\s+){0,9}graph\s*\[',
}
_UNSUPPORTED_OPENINGS = {
    "Graphviz's DOT": r'(strict +)?(di)?graph( +[\w"]+)? *\{',
    "a Pajek network": r"(?i)\*(vertices +[0-9]|network\b)",
    "a BRITE topology": r"Topology: \( *[0-9]+ Nodes",
    "a Python script": r"from [\w.]+ import \w",
}
_UNSUPPORTED_DOCUMENTS = {
    "GeoJSON": {"type", "features"},
    "a GNPy network, whose workbook is read": {"elements", "connections"},
    "an answer of NetBox's API, whose CSV export is read": {"count", "results"},
    "networkx's adjacency data, whose node-link data is read": {"nodes", "adjacency"},
    "an OpenAPI description": {"openapi"},
    "a Kubernetes manifest, where its nodes and pods are read": {"apiVersion", "kind"},
    "an IETF network (RFC 8345)": {"ietf-network:networks"},
    "a network service's descriptor": {"nsd"},
    "a VNF's descriptor": {"vnfd"},
    "a TOSCA descriptor": {"tosca_definitions_version"},
    "a catalogue of VNF types": {"vnfs"},
}
_JSON_LINE = re.compile(r'[ \[]*\{ *("|$)')  # below a stray line, such as a program's warning
_YAML_LINE = re.compile(r"---|%YAML |\.\.\.|[\]}]|-( |$)|[^,;\t|{]+?:(\s|$)")

_TITLES = {
    "requests": re.compile("request|demand|traffic|flow|chain|sfc|^services?$|^tm$"),
    "links": re.compile("link|edge|circuit|cable|span|connection|topology|interface"),
}
_OF_REQUESTS = re.compile(
    "(service(function)?|vnf)?chain|sfc|vnfs|functions|(vnf|nf|step|function)[0-9]+|(slo|sla)?penalty|"
    "(request|demand|flow)(id)?|(demand|traffic)(in)?([kmgt]?b(ps|its))?|max(delay|latency).*|delaybound.*"
)
_OF_LINKS = re.compile(
    "(link)?(capacity|speed|length|distance|duplex|srlg|(avg|average|mean|median)(delay|latency)).*"
)
_DIGIT = re.compile("[0-9]")
_MOST_TABLES = 10


class NotATopologyError(OtherKindError):
    """The file was given as a topology, but holds requests."""

    @classmethod
    def shown_by(cls, sign: str, kind: str = "") -> Self:
        other_way = f", or set format={kind} if they are links" if kind else ""
        return cls(f"the file holds requests, not a topology: {sign}. Import it as requests{other_way}")


def syntax_of(file_name: str, text: str) -> str:
    """Returns a text's syntax: by how it starts after its comments, or else by the file's suffix."""
    said = (line for line in text[:1_000_000].split("\n") if line.strip() and line.lstrip()[0] != "#")
    lines = list(islice(said, 200))
    start = "\n".join(lines).lstrip()
    for kind, opening in _UNSUPPORTED_OPENINGS.items():
        if re.match(opening, start):
            raise OtherKindError(f"the file is {kind}, which is not read; export it as GraphML, GML or CSV")
    for syntax, opening in _OPENINGS.items():
        if re.match(opening, start):
            return syntax
    if by_suffix := _SUFFIXES.get(PurePosixPath(file_name).suffix[1:].lower()):
        return by_suffix
    if lines and _is_yaml(lines):
        return "yaml"
    return "json" if any(map(_JSON_LINE.match, lines[:10])) else "csv"


def _is_yaml(lines: list[str]) -> bool:
    """Tells YAML from a table under a title such as "Unit: Gbps", by the lines that are not indented."""
    margin = len(lines[0]) - len(lines[0].lstrip())
    fit = [bool(_YAML_LINE.match(line[:500].strip())) for line in lines if line[: margin + 1].strip()]
    return fit[0] and fit.count(False) < min(fit.count(True), max(2, len(fit) / 4))


def is_networkx_list(text: str) -> bool:
    """Tells whether the first line that is no comment looks like `1 2 {'capacity': 10}`."""
    lines = (line.strip() for line in text[:10_000].split("\n"))
    return NETWORKX_EDGE.fullmatch(next((line for line in lines if line[:1] not in "#"), "")) is not None


def unsupported_document(document: object, wanted: str) -> OtherKindError:
    """Returns the error for a JSON or YAML document that does not hold what is `wanted`."""
    fields = list(document) if isinstance(document, dict) else []
    kind = next((name for name, signs in _UNSUPPORTED_DOCUMENTS.items() if signs <= set(fields)), None)
    has = f"its fields are {', '.join(map(quoted, fields[:8]))}" if fields else "it has no fields"
    has = "it is a list" if isinstance(document, list) else has
    return OtherKindError(
        f"the file is JSON or YAML of a kind that is not read ({kind or has}); give {wanted}"
    )


def table_starts(grid: Grid, columns: Columns) -> Iterator[tuple[int, str]]:
    """Yields the first row and the title of each table in a grid.

    A table starts with its header, below an empty row, a title or a row with numbers.
    A header that is only repeated starts no table.
    """
    current: object = None
    start, title, previous = 1, "", 0
    count, had_digits = 0, False
    for line in grid.lines():
        if line.number > previous + 1 and not title:
            start = line.number
        previous = line.number
        follows_data, had_digits = had_digits, _DIGIT.search("".join(line.cells)) is not None
        if (start or line.is_comment or (follows_data and not had_digits)) and (
            kind := _header_kind(line, title, columns)
        ) not in (None, current):
            yield start or line.number, title
            current = kind
            if (count := count + 1) == _MOST_TABLES:
                return
        if len(line.filled) == 1 or line.is_comment or (start and line.is_rule):
            start, title = start or line.number, title if line.is_rule else line.first
        else:
            start, title = 0, ""


def _header_kind(line: Line, title: str, columns: Columns) -> object:
    """Returns a value that is equal for the headers of one table, or None if the row is no header."""
    if has_ends(line, columns):
        return is_titled(title, "requests") and not says_links(line.cells), [plain(c) for c in line.filled]
    if re.fullmatch("(traffic|demands?)(matrix)?.{0,8}", plain(title)) and len(line.cells) > 2:
        return None if any(map(is_figure, line.cells)) else "matrix"
    return "nodes" if names_nodes(line, columns, least=2) else None


def has_ends(line: Line, columns: Columns) -> bool:
    """Tells whether a row has headings for a source and a target."""
    return header_score(line, Reader(ENDS, columns, Notes()))[0]


def names_nodes(line: Line, columns: Columns, least: int = 1) -> bool:
    """Tells whether a row is the header of a table of nodes, with headings for at least `least` fields."""
    cells = line.filled[:500]
    fields = {heading.field.name for cell in cells if (heading := columns.heading(cell, NODES))}
    if len(fields) < least or any(map(is_figure, cells)) or has_ends(line, columns):
        return False
    return not fields.isdisjoint(NAMING)


def is_titled(title: str, kind: Literal["links", "requests"]) -> bool:
    return _TITLES[kind].search(plain(title)) is not None


def says_requests(headings: Iterable[str], columns: Columns | None = None) -> str | None:
    """Returns a heading that only requests have, unless there is also one that only links have."""
    headings = [each for each in headings if not (columns and columns.is_named(each))]
    if says_links(headings):
        return None
    return next((heading for heading in headings if _OF_REQUESTS.fullmatch(plain(heading))), None)


def says_links(headings: Iterable[str]) -> str | None:
    """Returns a heading that only links have, if there is one."""
    return next((heading for heading in headings if _OF_LINKS.fullmatch(plain(heading))), None)


def holds_requests(document: object) -> bool:
    """Tells whether a JSON or YAML document holds requests and no network."""
    if isinstance(document, dict):
        keys = set(map(plain, document))
        return not keys.isdisjoint(REQUEST_LISTS) and keys.isdisjoint({"topology", "nodes", "links", "edges"})
    first = next(iter(document), None) if isinstance(document, list) else None
    return isinstance(first, dict) and says_requests(first) is not None
