"""Turns a file's bytes into text, however an editor or a spreadsheet saved it."""

import re

from app.formats.notes import FormatError, Notes, quoted
from app.formats.parsing.encodings import encoding_of

_NO_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel 97 workbook (.xls), or one with a password; save it as plain .xlsx or as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"%PDF-": "a PDF, which is not read",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}
_FOREIGN_WORD = re.compile(r"\w{0,30}[^\x00-\x7f]\w{0,30}")


def decode_text(
    data: bytes, encoding: str | None = None, notes: Notes | None = None, *, declared: str | None = None
) -> str:
    """`encoding` is obeyed, and `declared` is what came with the file. Every line ends in LF alone."""
    for magic, kind in _NO_TEXT.items():
        if data.startswith(magic):
            raise FormatError(f"the file is {kind}")
    codec, is_guessed = (encoding, False) if encoding else encoding_of(data, declared)
    try:
        text = data.decode(codec)
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].decode(codec, "replace").count("\n") + 1
        advice = "save the file as UTF-8" + (", or name its `encoding`" if notes else "")
        raise FormatError(f"line {line} is not valid {codec.upper()}; {advice}") from None
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise FormatError(
            f"line {_line_at(text, text.index(chr(0)))} has a NUL byte, so this is not a text file"
        )
    if notes and is_guessed and (first := re.search(r"[^\x00-\x7f]", text)):
        word = _FOREIGN_WORD.findall(text[max(0, first.start() - 30) : first.end() + 30])[0]
        detail = f"The text is not UTF-8, and was read as {codec}. If this is garbled, name its `encoding`"
        notes.add("guessed_encoding", detail, f"line {_line_at(text, first.start())} ({quoted(word)})")
    return text


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1
