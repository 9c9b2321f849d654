"""Reads requests from CSV, from SNDlib's demands, and from our own JSON or YAML."""

import re
from dataclasses import dataclass
from typing import Any

from app.formats.notes import FormatError, ImportNote
from app.formats.parsing.documents import load_document
from app.formats.parsing.tables import Row, find_columns, read_table
from app.formats.parsing.text import decode_text
from app.formats.requests.drafts import Draft, Drafts, complete
from app.formats.requests.options import RequestFormat, RequestOptions
from app.formats.requests.rows import COLUMNS, SOME_PROTECTION, parse_chain, parse_protection
from app.formats.topology.sndlib import read_demands
from solvers.chains.generator import PROFILES
from solvers.chains.model.problem import Request, Vnf
from solvers.validation import FieldError, pointer_to

_SIGNS: dict[RequestFormat, re.Pattern[str]] = {
    "sndlib": re.compile(r"\A\s*(<[?!a-z]|\?SNDlib)|^(NODES|DEMANDS) *\( *$", re.MULTILINE),
    "json": re.compile(r'\A\s*(\{|\[\s*([{\[\]]|\Z))|^[ \[]*\{ *("|$)', re.MULTILINE),
    "yaml": re.compile(r"""^(["']?(requests|topology|nodes)["']? *:( |$)| *- +\{?["']?\w+["']?: )""", re.M),
}
_OF_TRAFFIC = re.compile("demand|traffic|request|flow|max|bound", re.IGNORECASE)
_FIELDS = {"bandwidth": "bandwidth_mbps", "max_delay": "max_delay_ms"}

_Read = tuple[Drafts, list[ImportNote]]


@dataclass(frozen=True)
class ImportedRequests:
    requests: list[Request]
    format: RequestFormat
    warnings: list[ImportNote]
    vnfs: list[Vnf]
    """The profile's catalogue, if chains were drawn from a profile."""


def read_requests(data: bytes, options: RequestOptions) -> ImportedRequests:
    """Raises FormatError, which names the place and the cause."""
    kind = options.format or _detect(data)
    drafts, warnings = {"csv": _from_sheet, "sndlib": _from_sndlib}.get(kind, _from_document)(data)
    requests, assumed = complete(drafts, options)
    if not requests:
        raise FormatError("the file has no requests or demands")
    drawn = any(note.code == "profile_chain" for note in assumed)
    catalogue = PROFILES[options.profile].vnfs if options.profile and drawn else ()
    vnfs = [vnf.model_copy(deep=True) for vnf in catalogue]
    return ImportedRequests(requests, kind, warnings + assumed, vnfs)


def looks_like_requests(data: bytes) -> bool:
    """Whether the file holds requests and no network. A sheet needs more than an edge list's columns."""
    try:
        kind = _detect(data)
        if kind == "csv":
            headings = find_columns(data, COLUMNS)
            return bool(headings.keys() & {"chain", "slo_penalty"}) or any(
                _OF_TRAFFIC.search(heading) for heading in headings.values()
            )
        document = None if kind == "sndlib" else load_document(data)
    except FormatError:
        return False
    if isinstance(document, dict):
        return "requests" in document and not document.keys() & {"topology", "nodes"}
    return isinstance(document, list)


def _detect(data: bytes) -> RequestFormat:
    text = decode_text(data)
    return next((kind for kind, sign in _SIGNS.items() if sign.search(text)), "csv")


def _from_sheet(data: bytes) -> _Read:
    table = read_table(data, COLUMNS)
    headings = {_FIELDS.get(name, name): heading for name, heading in table.headings.items()}
    drafts = (Draft(_fields(row, headings), f"row {row.number}", headings) for row in table.rows)
    vague = sum(row.texts.get("protection", "").lower() in SOME_PROTECTION for row in table.rows)
    detail = "requests that ask for protection but name no level got `link`"
    notes = [ImportNote(code="assumed_protection", count=vague, detail=detail)] if vague else []
    return Drafts(drafts, (row.texts.get("id") for row in table.rows)), table.warnings + notes


def _fields(row: Row, headings: dict[str, str]) -> dict[str, Any]:
    fields: dict[str, Any] = {_FIELDS.get(name, name): amount for name, amount in row.amounts.items()}
    fields |= row.texts
    for name, parse_cell in (("chain", parse_chain), ("protection", parse_protection)):
        if name in fields:
            try:
                fields[name] = parse_cell(fields[name])
            except FormatError as error:
                raise FormatError(f"row {row.number}, column {headings[name]!r}: {error}") from None
    return fields


def _from_sndlib(data: bytes) -> _Read:
    demands = read_demands(data)
    if demands is None:
        raise FormatError("the file is not SNDlib's; requests are read from CSV, SNDlib, JSON or YAML")
    drafts = (
        Draft({"id": name, "source": source, "target": target, "bandwidth_mbps": mbps}, f"demand {name!r}")
        for name, source, target, mbps in demands
    )
    detail = "demand values are in the file's unit, else in Mbps; limits on path length were not read"
    note = ImportNote(code="demand_unit", count=len(demands), detail=detail)
    return Drafts(drafts, (name for name, *_ in demands)), [note]


def _from_document(data: bytes) -> _Read:
    document = load_document(data)
    items = document.get("requests") if isinstance(document, dict) else document
    if not isinstance(items, list):
        raise FormatError("the file must hold a list of requests, or an object with one under 'requests'")
    path = ["requests"] if isinstance(document, dict) else []
    if not all(isinstance(item, dict) for item in items):
        strays = (index for index, item in enumerate(items) if not isinstance(item, dict))
        raise FormatError(FieldError(pointer_to(*path, index), "must be an object") for index in strays)
    drafts = (Draft(item, pointer_to(*path, index)) for index, item in enumerate(items))
    unread = [repr(key) for key in document if key != "requests"] if isinstance(document, dict) else []
    note = ImportNote(code="unread_fields", count=len(unread), detail=f"not read: {', '.join(unread):.500}")
    return Drafts(drafts, (item.get("id") for item in items)), [note] if unread else []
