"""The sheets of an .xlsx workbook, within bounds. docs/reference/files.md lists each."""

import io
import re
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

from app.formats.notes import FormatError, Notes, quoted
from app.formats.parsing.archives.members import Allowance, UnpackingBudget
from app.formats.parsing.archives.unpacking import is_zip, paths_in, unpack
from app.formats.parsing.tables.grid import Line
from app.formats.parsing.values import Number
from app.limits import MB

MAX_UNPACKED_MB = 64
MAX_PARTS = 1000
MAX_SHEETS = 100
MAX_CELLS = 2_000_000
MAX_ELEMENTS = 3_000_000
MAX_OTHER_ELEMENTS = 300_000

_LAST_ROW = 2**20
_LONGEST_ROW_BYTES = 2 * MB
_OF_CELLS = re.compile(r"xl/(worksheets/[^/]+|sharedStrings)\.xml")
_UNOPENED = re.compile(r"xl/(calcChain|pivotCache/|media/|embeddings/|printerSettings/|vbaProject)")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell +ref="([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})"')
_UNCALCULATED = re.compile(rb' r="(\w{2,11})"[^<>]{0,99}><f[^<>]{0,99}>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_UNIT_IN_FORMAT = re.compile(r'[#0][^"]{0,3}"([^"0-9]{1,12})"[^"]*$')
_ADVICE = "save the sheets that you need as CSV"


class Sheet(NamedTuple):
    title: str
    lines: list[Line]
    is_hidden: bool


def is_workbook(data: bytes) -> bool:
    return is_zip(data) and "xl/workbook.xml" in paths_in(data, _budget())


def read_sheets(data: bytes, notes: Notes) -> list[Sheet]:
    import openpyxl  # slow to import, and most files are text

    _check_parts(data)
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which we don't read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            if len(book.worksheets) > MAX_SHEETS:
                raise FormatError(f"the workbook has more than {MAX_SHEETS} sheets; {_ADVICE}")
            reader = _SheetReader(notes)
            return [reader.read(sheet) for sheet in book.worksheets]
    except FormatError:
        raise
    except Exception as error:  # openpyxl meets damage with errors of any kind
        raise FormatError(f"the workbook is damaged: {str(error).partition(chr(10))[0]!a:.200}") from None


def _budget() -> UnpackingBudget:
    return UnpackingBudget(
        Allowance(MAX_UNPACKED_MB * MB, f"the workbook unpacks to more than {MAX_UNPACKED_MB} MB; {_ADVICE}"),
        Allowance(MAX_PARTS, f"the file has more than {MAX_PARTS:,} parts; {_ADVICE}"),
    )


def _check_parts(data: bytes) -> None:
    """Before openpyxl, which has no bounds, builds an object for each element."""
    of_cells = Allowance(MAX_ELEMENTS, f"the sheets hold more than {MAX_ELEMENTS:,} XML elements; {_ADVICE}")
    others = Allowance(
        MAX_OTHER_ELEMENTS,
        f"the workbook has more than {MAX_OTHER_ELEMENTS:,} styles, names and shapes; {_ADVICE}",
    )
    for path, content in unpack(data, lambda path: not _UNOPENED.match(path), _budget()):
        plain = content.replace(b"\0", b"")
        if b"<!DOCTYPE" in plain:
            raise FormatError(
                f"the workbook's part {quoted(path)} declares XML entities, which are not allowed"
            )
        (of_cells if _OF_CELLS.fullmatch(path) else others).spend(plain.count(b"<") - plain.count(b"</"))


class _SheetReader:
    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._cells = Allowance(MAX_CELLS, f"the sheets span more than {MAX_CELLS:,} cells; {_ADVICE}")
        too_much = f"the sheets hold more than {MAX_UNPACKED_MB} MB; {_ADVICE}"
        # Many cells may share one long text, and many sheets one part.
        self._characters = Allowance(MAX_UNPACKED_MB * MB, too_much)
        self._bytes = Allowance(MAX_UNPACKED_MB * MB, too_much)

    def read(self, sheet: Any) -> Sheet:
        with sheet._get_source() as part:  # a streamed sheet tells of merged cells in no other way
            xml = part.read(MAX_UNPACKED_MB * MB + 1)
        self._bytes.spend(len(xml))
        _check_rows(xml)
        for cell in _UNCALCULATED.finditer(xml) if b"</f>" in xml else ():
            if b't="str"' not in cell[0]:
                detail = "Formulas that were never calculated count as empty; open the workbook and save it"
                self._notes.add(
                    "uncalculated_cells", detail, f"sheet {quoted(sheet.title)}, {cell[1].decode()}"
                )
        sheet.reset_dimensions()  # programs often state them wrongly
        rows = dict(self._rows(sheet))
        for merged in _MERGED.finditer(xml):
            self._spread(rows, merged[1].decode())
        lines = [Line(number, cells) for number, cells in sorted(rows.items())]
        return Sheet(sheet.title, lines, sheet.sheet_state != "visible")

    def _rows(self, sheet: Any) -> Iterator[tuple[int, list[str]]]:
        for number, row in enumerate(sheet.iter_rows(), 1):
            if number > _LAST_ROW:
                raise FormatError(f"the sheet {quoted(sheet.title)} has rows past {_LAST_ROW:,}")
            self._cells.spend(len(row))
            if row and any(cells := [_text(cell) for cell in row]):
                self._characters.spend(sum(map(len, cells)))
                yield number, cells

    def _spread(self, rows: dict[int, list[str]], area: str) -> None:
        """A cell that is merged down its column stands for each of those rows."""
        from openpyxl.utils import range_boundaries

        column, top, _, bottom = (bound or 1 for bound in range_boundaries(area))
        if column <= len(rows.get(top, ())) and (text := rows[top][column - 1]):
            self._cells.spend(max(0, bottom - top))
            self._characters.spend(max(0, bottom - top) * len(text))
            for cells in (rows[number] for number in range(top + 1, bottom + 1) if number in rows):
                self._cells.spend(max(0, column - len(cells)))
                cells += [""] * (column - len(cells))
                cells[column - 1] = text


def _check_rows(xml: bytes) -> None:
    """A row is held whole while it is parsed, and so is whatever stands outside the rows."""
    start = 0
    while len(xml) - start > _LONGEST_ROW_BYTES:
        end = max(xml.rfind(mark, start + 1, start + _LONGEST_ROW_BYTES) for mark in (b"row ", b"row>"))
        if end < 0:
            raise FormatError(f"a sheet has a row of more than {_LONGEST_ROW_BYTES // MB} MB; {_ADVICE}")
        start = end


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) not in (int, float):
        return "" if value is None else str(value).strip()
    digits = f"{value:.15g}" if isinstance(value, float) else str(value)
    try:
        shown = cell.number_format
    except IndexError:  # a style that the workbook lacks
        shown = ""
    if re.fullmatch("00+", shown):
        return Number(digits.zfill(len(shown)))
    unit = _UNIT_IN_FORMAT.search(shown[:100])
    return Number(f"{digits} {unit[1].strip()}" if unit else digits)
