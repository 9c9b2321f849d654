"""What one import is made of: texts and sheets, which share its options and its warnings."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from app.formats.names import fold
from app.formats.notes import FormatError, Notes, quoted, within
from app.formats.options import FileOptions
from app.formats.parsing.files import File, opened
from app.formats.parsing.tables.delimited import grid_of
from app.formats.parsing.tables.grid import Grid
from app.formats.parsing.tables.workbooks import Sheet, is_workbook, read_sheets
from app.formats.parsing.text import decode_text
from app.formats.records.columns import Columns
from app.formats.records.headers import header_score
from app.formats.records.reader import Reader
from app.formats.records.vocabulary import Vocabulary
from solvers.spelling import unknown

Files = bytes | Sequence[File]

_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)  # around text that was copied from Markdown


@dataclass(frozen=True)
class Part:
    name: str
    """For messages. It is empty if there is no other part."""
    title: str
    """Of its sheet or file."""
    content: str | Grid
    is_optional: bool
    """Whether it may be passed over if it is of no use."""

    def check_format(self, named: str | None) -> None:
        """Only a workbook is `xlsx`, and it is nothing else."""
        if named and (named == "xlsx") != isinstance(self.content, Grid):
            raise FormatError(
                f"the file is {'no' if named == 'xlsx' else 'a'} workbook, so its format is not {named}"
            )


class Reading:
    def __init__(self, options: FileOptions) -> None:
        self.notes = Notes()
        self.columns = Columns(options.columns, options.vocabularies)
        self._options = options

    def reader(self, vocabulary: Vocabulary) -> Reader:
        return Reader(vocabulary, self.columns, self.notes)

    def parts(self, given: Files) -> list[Part]:
        files = opened([File("", given)] if isinstance(given, bytes) else given)
        parts = [part for file in files for part in self._parts_of(file, is_alone=len(files) == 1)]
        for option, kind in (("sheets", Grid), ("encoding", str)):
            if getattr(self._options, option) and not any(isinstance(part.content, kind) for part in parts):
                self.notes.name("unused_options", "The file leaves nothing to these options", option)
        return parts

    def grid(self, part: Part) -> Grid:
        if isinstance(part.content, Grid):
            return part.content
        readers = [self.reader(each) for each in self._options.vocabularies]
        with within(part.name):
            return grid_of(part.content, lambda line: max(header_score(line, r) for r in readers), part.name)

    def pass_over(self, name: str, cause: str) -> None:
        self.notes.name("unread_parts", "Sheets or files were not read", f"{name} ({cause})")

    def _parts_of(self, file: File, *, is_alone: bool) -> Iterator[Part]:
        name = "" if is_alone else file.name
        is_optional = file.is_packaged and not is_alone
        with within(name):
            if is_workbook(file.content):
                sheets = self._chosen(read_sheets(file.content, self.notes))
                for sheet in sheets:
                    label = ", ".join(filter(None, (name, f"sheet {quoted(sheet.title)}")))
                    is_spare = is_optional or (len(sheets) > 1 and not self._options.sheets)
                    yield Part(label, sheet.title, Grid(partial(iter, sheet.lines), label), is_spare)
                return
            try:
                text = decode_text(file.content, self._options.encoding, self.notes, declared=file.charset)
                text = _FENCE.sub("", text) if text.lstrip().startswith("```") else text
                if not text.strip():
                    raise FormatError("the file is empty", 1)
            except FormatError:
                if not is_optional:
                    raise
                self.pass_over(name, "it holds no text")
            else:
                yield Part(name, file.name.rpartition("/")[2].partition(".")[0], text, is_optional)

    def _chosen(self, sheets: list[Sheet]) -> list[Sheet]:
        if wanted := self._options.sheets:
            by_title = {fold(sheet.title): sheet for sheet in sheets}
            titles = [wanted] if fold(wanted) in by_title else list(dict.fromkeys(wanted.split(",")))
            for title in titles:
                if fold(title) not in by_title:
                    raise FormatError(f"sheets: {unknown('sheet', title, [sheet.title for sheet in sheets])}")
            return [by_title[fold(title)] for title in titles]
        for sheet in sheets:
            if sheet.is_hidden and sheet.lines:
                self.pass_over(f"sheet {quoted(sheet.title)}", "it is hidden")
        if not (shown := [sheet for sheet in sheets if sheet.lines and not sheet.is_hidden]):
            raise FormatError("the workbook is empty")
        return shown
