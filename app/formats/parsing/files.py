"""The files of one import: a body, the fields of a form, or the members of an archive."""

import re
from collections.abc import Iterable, Iterator
from email.parser import BytesHeaderParser
from typing import NamedTuple

from app.formats.notes import FormatError, within
from app.formats.parsing.archives.members import Allowance, UnpackingBudget
from app.formats.parsing.archives.unpacking import is_archive, unpack
from app.formats.parsing.tables.workbooks import is_workbook
from app.limits import MB

MAX_UNPACKED_MB = 64
MAX_FILES = 100

_FORM = re.compile(
    rb"(--[ -~]{1,70})\r\n(?:[ -~]{1,200}\r\n){0,3}content-disposition: ?form-data", re.IGNORECASE
)
_CLUTTER = re.compile(r"(^|/)(\.[^./]|__MACOSX/|~\$)")
_OTHER_WORKBOOKS = {
    b"opendocument.spreadsheet": "an OpenDocument workbook",
    b"xl/workbook.bin": "a binary workbook",
}


class File(NamedTuple):
    name: str
    """For messages, and to tell which files belong together. A body has none."""
    content: bytes
    is_packaged: bool = False
    """Whether it only came along in an archive, and so may be of no use."""
    charset: str | None = None
    """What its sender declared."""


def is_packed(content: bytes) -> bool:
    """Whether a few bytes of it may stand for much."""
    return is_archive(content) or is_form(content)


def is_form(content: bytes) -> bool:
    return _FORM.match(content) is not None


def opened(files: Iterable[File]) -> list[File]:
    """With forms and archives replaced by what they hold. A workbook stays one file."""
    budget = _budget()
    found = [
        member for file in files for field in _fields(file, budget) for member in _members(field, budget)
    ]
    if not found:
        raise FormatError("the archive or the form holds no file")
    return found


def _budget() -> UnpackingBudget:
    return UnpackingBudget(
        Allowance(MAX_UNPACKED_MB * MB, f"the archive unpacks to more than {MAX_UNPACKED_MB} MB"),
        Allowance(MAX_FILES, f"an import takes at most {MAX_FILES} files"),
    )


def form_fields(content: bytes) -> list[File]:
    """The body itself, if it is no form."""
    return list(_fields(File("", content), _budget()))


def _fields(file: File, budget: UnpackingBudget) -> Iterator[File]:
    if file.is_packaged or not (form := _FORM.match(file.content)):
        yield file
        return
    budget.members.spend(file.content.count(b"\r\n" + form[1]))
    *parts, rest = file.content[len(form[1]) :].split(b"\r\n" + form[1])
    if not rest.startswith(b"--"):
        raise FormatError("the form is cut short")
    for part in parts:
        head, _, content = part.partition(b"\r\n\r\n")
        headers = BytesHeaderParser().parsebytes(head[:2000].strip())
        name = re.search(r'filename="([^"]*)"', head[:2000].decode(errors="replace"))
        if name is None:
            raise FormatError("a form may hold only files; give options as query parameters")
        yield File(_printable(name[1]), content, charset=headers.get_content_charset())


def _members(file: File, budget: UnpackingBudget) -> Iterator[File]:
    if file.is_packaged or not is_archive(file.content):
        yield file
        return
    with within(file.name):
        for sign, kind in _OTHER_WORKBOOKS.items():
            if sign in file.content:
                raise FormatError(f"the file is {kind}; save it as .xlsx or as CSV")
        if is_workbook(file.content):
            yield file
            return
        for path, content in unpack(file.content, lambda path: not _CLUTTER.search(path), budget):
            yield File(_printable(path) or file.name, content, is_packaged=True)


def _printable(name: str) -> str:
    return (name if name.isprintable() else ascii(name)[1:-1])[-100:]
