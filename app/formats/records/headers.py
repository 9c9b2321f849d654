"""Finds a table's header, and what each of its columns holds."""

import re
from collections.abc import Sequence
from dataclasses import replace

from app.formats.notes import FormatError, quoted
from app.formats.parsing.tables.grid import Grid, Line
from app.formats.records.ends import AS_LIKELY_NAMES
from app.formats.records.reader import ANY_UNIT, Reader
from app.formats.records.vocabulary import Heading, plain

_WIDEST = 500
_FIGURE = re.compile(r"[-+.,]?[0-9][0-9.,' eE+-]*")


def is_figure(cell: str) -> bool:
    return _FIGURE.fullmatch(cell) is not None


def header_score(line: Line, reader: Reader) -> tuple[bool, int]:
    """Whether the row has every required heading, and how many fields it names."""
    headings = [found for cell in line.cells[:_WIDEST] if cell and (found := reader.heading(cell))]
    sure = {h.field.name for h in headings if h.rank < 0 or plain(h.text) not in AS_LIKELY_NAMES}
    names = {heading.field.name for heading in headings}
    if not sure or any(map(is_figure, line.cells[:_WIDEST])):
        names = sure
    return bool(names) and reader.vocabulary.required <= names, len(names)


def find_header(grid: Grid, reader: Reader) -> Line | None:
    best = max(grid.head, key=lambda line: (*header_score(line, reader), not line.is_comment), default=None)
    return best if best and header_score(best, reader)[0] else None


def may_be_names(header: Line) -> bool:
    """As the `a` and `b` above a matrix are."""
    return sum(plain(cell) in AS_LIKELY_NAMES for cell in header.cells) > 1


def lacking_headings(grid: Grid, reader: Reader) -> FormatError:
    if not grid.head:
        return FormatError("the file has no rows")
    best = max(
        grid.head, key=lambda line: (header_score(line, reader), not line.is_comment, len(line.filled) > 1)
    )
    known = {found.field.name for cell in best.cells[:_WIDEST] if (found := reader.heading(cell))}
    required = [name for name in reader.vocabulary.fields if name in reader.vocabulary.required]
    missing = [name for name in required if name not in known] or required
    other = next((cell for cell in best.filled if not reader.heading(cell)), "Heading")
    return FormatError(
        f"{grid.place(best.number)} is the likeliest header, but has no column for: {', '.join(missing)}. "
        f"Name them with `columns`, as in {quoted(f'{missing[0]}={other}')}; or list all in order if there is no header"
    )


def headings_of(header: Sequence[str], reader: Reader, place: str) -> list[Heading | None]:
    """Of several columns for one end, or for a field that the caller has named, only the best is read."""
    headings = [reader.heading(cell) if cell else None for cell in header]
    units = sum(map(_is_unit, header))
    best: dict[str, Heading] = {}
    for heading in headings:
        if heading and not (heading.gives_unit or heading.field.gathers):
            first = best.setdefault(heading.field.name, heading)
            if heading.rank < first.rank:
                best[heading.field.name] = heading
            elif heading.rank == first.rank <= 0 and _are_rivals(first, heading, header):
                raise FormatError(
                    f"{place}: columns {quoted(first.text)} and {quoted(heading.text)} both give the "
                    f"{heading.field.name}; rename one, or choose with `columns`"
                )
    for index, heading in enumerate(headings):
        if heading is None:
            headings[index] = _after(headings[index - 1] if index else None, header[index], units)
        elif (first := best.get(heading.field.name, heading)).rank < heading.rank and not heading.gives_unit:
            headings[index] = None if first.rank < 0 or not heading.field.quantity else heading
    return headings


def _are_rivals(first: Heading, other: Heading, header: Sequence[str]) -> bool:
    """One amount twice under one name is given for each direction."""
    if first.text == other.text:
        return first.field.is_required and header.count(first.text) > 1
    return not first.field.is_lenient and (first.field.is_required or first.field.quantity is not None)


def _after(before: Heading | None, text: str, units: int) -> Heading | None:
    """Steps go on under empty headings, and each of several columns called `unit` follows its amount."""
    if before and before.field.gathers == "numbered" and not text:
        return before
    if before and before.field.quantity and units > 1 and _is_unit(text):
        return replace(before, text=text, gives_unit=True, member=before.field.name)
    return None


def _is_unit(heading: str) -> bool:
    return plain(heading).rstrip("0123456789") in ANY_UNIT
