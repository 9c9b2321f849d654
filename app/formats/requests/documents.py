"""Reads requests from JSON or YAML: in our own format, with the headings of a table as keys, or as a matrix."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from app.formats.detect import REQUEST_LISTS, unsupported_document
from app.formats.headings import REQUESTS
from app.formats.notes import FormatError, OtherKindError, quoted
from app.formats.parsing.amounts import Number
from app.formats.parsing.grid import Grid, Line
from app.formats.reading import Reading
from app.formats.records.reader import ANY_UNIT, Reader, Record
from app.formats.records.vocabulary import plain
from solvers.chains.model.problem import Request
from solvers.validation import FieldError, pointer_to

OWN = "own fields"
"""The key of the value in a record that holds the fields which only our own format has."""

_WANTED = "a list of requests, or an object with one under `requests`"
_CONSTRAINTS = ("affinity", "anti_affinity", "route_where", "tolerations", "match")


def table_in(document: object) -> Grid | None:
    """Returns a list of lists as a table, which is a matrix or has a request in each row. Otherwise returns None."""
    fields = (
        {plain(key): value for key, value in document.items()}
        if isinstance(document, dict)
        else {"matrix": document}
    )
    rows = next(
        (fields[name] for name in ("matrix", "trafficmatrix", *REQUEST_LISTS) if name in fields), None
    )
    if not (isinstance(rows, list) and rows and all(isinstance(row, list) and row for row in rows)):
        return None
    if (
        isinstance(nodes := fields.get("nodes"), list)
        and len(nodes) == len(rows) == len(rows[0])
        and not isinstance(rows[0][0], str)
    ):
        rows = [[fields.get("unit"), *nodes], *([node, *row] for node, row in zip(nodes, rows, strict=True))]
    cells = [
        ["" if each is None else each.strip() if isinstance(each, str) else Number(each) for each in row]
        for row in rows
    ]
    return Grid(partial(iter, [Line(number, row) for number, row in enumerate(cells, 1) if any(row)]))


def read_document(document: object, reading: Reading) -> Iterator[Record]:
    reader = reading.reader(REQUESTS)
    items, path = _listed(document, reader)
    if isinstance(items, dict):
        return _of_matrix(items, path, reader)
    if not isinstance(items, list):
        raise FormatError(f"{pointer_to(*path)}: must be a list")
    if not all(isinstance(item, dict) for item in items):
        strays = (index for index, item in enumerate(items) if not isinstance(item, dict))
        raise FormatError(FieldError(pointer_to(*path, index), "must be an object") for index in strays)
    return (_record(item, pointer_to(*path, index), reader) for index, item in enumerate(items))


def _listed(document: object, reader: Reader) -> tuple[object, list[str]]:
    if isinstance(document, list):
        return document, []
    if not isinstance(document, dict):
        raise unsupported_document(document, _WANTED)
    key = next((key for name in REQUEST_LISTS for key in document if plain(key) == name), None)
    if key is None:
        if isinstance(about := document.get("graph"), dict) and "demands" in about:  # topohub's
            return about["demands"], ["graph", "demands"]
        if document.keys() & {"nodes", "topology"}:
            raise OtherKindError("the file holds a topology, and no requests")
        if _is_matrix(document):
            return document, []
        raise unsupported_document(document, _WANTED)
    reader.learn_units(document)
    for name in document:
        if name != key and not plain(name).endswith(ANY_UNIT):
            reader.notes.name("unread_fields", "Fields were not read", quoted(name))
    return document[key], [key]


def _record(item: dict[str, Any], place: str, reader: Reader) -> Record:
    """If all other keys of a request are ours, an unknown key is a typing mistake, which the model will refuse."""
    foreign = [key for key in item if key not in Request.model_fields]
    is_ours = not any(reader.heading(key) or plain(key) in ANY_UNIT for key in foreign)
    own = {key: item[key] for key in (*_CONSTRAINTS, *(foreign if is_ours else ())) if key in item}
    if is_ours:  # what needs no reading keeps the model's own messages, with their pointers
        own |= {
            key: value
            for key, value in item.items()
            if key.endswith(("_mbps", "_ms", "_hops", "_penalty", "priority")) and not isinstance(value, str)
        }
    record = reader.of_object({key: value for key, value in item.items() if key not in own}, place)
    record.values[OWN] = own
    return record


def _is_matrix(document: dict[str, Any]) -> bool:
    rows = list(document.values())
    if not rows or not all(isinstance(row, dict) for row in rows):
        return False
    return all(type(v) in (int, float) for row in rows for v in row.values()) and any(
        key in document for row in rows for key in row
    )


def _of_matrix(rows: dict[str, Any], path: list[str], reader: Reader) -> Iterator[Record]:
    """Reads an object of objects: amounts by source and target, or requests by their ids."""
    for name, row in rows.items():
        if not isinstance(row, dict):
            raise FormatError(f"{pointer_to(*path, name)}: must be an object")
        if not REQUESTS.lacking({heading.field.name for key in row if (heading := reader.heading(key))}):
            yield _record({"id": name} | row, pointer_to(*path, name), reader)
            continue
        for target, amount in row.items():
            record = reader.of_object(
                {"source": name, "target": target, "traffic": amount}, pointer_to(*path, name, target)
            )
            if record.amounts.get("bandwidth"):
                yield record
