"""Reads requests from files in any format that we know."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from app.formats.kinds import syntax_of
from app.formats.names import Names
from app.formats.notes import FormatError, ImportNote, OtherKindError, within
from app.formats.parsing.documents import parse_document
from app.formats.parsing.tables.grid import Grid
from app.formats.parts import Files, Part, Reading
from app.formats.records.record import Record
from app.formats.requests import demands, sheets
from app.formats.requests.documents import read_document, table_in
from app.formats.requests.drafts import complete
from app.formats.requests.options import RequestOptions
from app.formats.telling import holds_requests, is_titled
from solvers.chains.generator import PROFILES
from solvers.chains.model.problem import Request, Topology, Vnf
from solvers.validation import MAX_ERRORS


@dataclass(frozen=True)
class ImportedRequests:
    requests: list[Request]
    format: str
    warnings: list[ImportNote]
    vnfs: list[Vnf]
    """The profile's catalogue, if chains were drawn from a profile."""


def read_requests(
    files: Files, options: RequestOptions, topology: Topology | None = None, vnfs: Collection[str] = ()
) -> ImportedRequests:
    """Names are matched to the `topology`'s nodes and to the `vnfs`. Raises FormatError, with place and cause."""
    reading = Reading(options)
    part = _chosen(reading.parts(files), reading)
    kind = _format_of(part, options.format)
    nodes = [node.id for node in topology.nodes] if topology else []
    with within("" if kind in ("csv", "xlsx") else part.name):
        records = _until_hopeless(_records(part, kind, reading, nodes))
        requests = complete(
            records, options, Names.of_nodes(topology) if topology else None, vnfs, reading.notes
        )
    if not requests:
        raise FormatError("the file has no requests or demands")
    reading.columns.refuse_unused()
    warnings = reading.notes.listed()
    drawn = any(note.code == "profile_chain" for note in warnings)
    catalogue = PROFILES[options.profile].vnfs if options.profile and drawn else ()
    return ImportedRequests(requests, kind, warnings, [vnf.model_copy(deep=True) for vnf in catalogue])


def _chosen(parts: list[Part], reading: Reading) -> Part:
    """By its name, or else by its content."""
    if len(parts) == 1:
        return parts[0]
    found = [part for part in parts if _has_requests(part, reading) and not is_titled(part.title, "links")]
    titled = [part for part in parts if is_titled(part.title, "requests")]
    found = [part for part in found if part in titled] or titled or found
    if len(found) != 1:
        names = ", ".join(part.name for part in (found or parts)[:10])
        holders = "several hold requests" if found else "none holds requests"
        raise FormatError(f"of {names}, {holders}; give one, or choose a workbook's with `sheets`")
    for part in parts:
        if part is not found[0]:
            reading.pass_over(part.name, f"the requests are those of {found[0].name}")
    return found[0]


def _has_requests(part: Part, reading: Reading) -> bool:
    try:
        kind = _format_of(part, None)
        if kind in ("json", "yaml"):
            return holds_requests(parse_document(str(part.content)))
        return (
            sheets.has_requests(reading.grid(part), reading)
            if kind in ("csv", "xlsx")
            else "demand" in str(part.content).lower()
        )
    except FormatError:
        return False


def _format_of(part: Part, named: str | None) -> str:
    part.check_format(named)
    kind = named or ("xlsx" if isinstance(part.content, Grid) else syntax_of(part.content))
    if kind == "gml":
        raise OtherKindError("the file holds a topology in GML, and no requests")
    return "sndlib" if kind == "xml" else kind


def _records(part: Part, kind: str, reading: Reading, nodes: list[str]) -> Iterator[Record]:
    if isinstance(part.content, Grid) or kind == "csv":
        return sheets.read_sheet(reading.grid(part), reading, nodes)
    if kind in ("json", "yaml"):
        document = parse_document(part.content)
        table = table_in(document)
        return sheets.read_sheet(table, reading, nodes) if table else read_document(document, reading)
    return (demands.read_sndlib if kind == "sndlib" else demands.read_repetita)(part.content, reading)


def _until_hopeless(records: Iterator[Record]) -> list[Record]:
    """None is read after the last fault that would be reported."""
    kept = []
    faults = 0
    for record in records:
        kept.append(record)
        faults += not ("source" in record.values and "target" in record.values)
        if faults >= MAX_ERRORS:
            break
    return kept
