"""Turns a file's bytes into text, however an editor or a spreadsheet saved it."""

import codecs

from app.formats.notes import FormatError

# UTF-32 comes first, as its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_PACKED = {
    b"PK\x03\x04": "a workbook or a zip archive; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
}


def decode_text(data: bytes) -> str:
    """Reads UTF-8, UTF-16 and UTF-32, else Windows-1252. Every line of the result ends in LF alone."""
    for magic, kind in _PACKED.items():
        if data.startswith(magic):
            raise FormatError(f"the file is {kind}")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise FormatError(f"line {line} is not valid {encoding.upper()}; save the file as UTF-8") from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise FormatError(f"line {line} has a NUL byte, so this is not a text file")
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if wide := _wide_encoding(data[:4096]):
        return wide
    # One stray byte in UTF-8 is damage: reading it all as Windows-1252 would garble the rest.
    readable = data.decode("utf-8", "ignore")
    return "windows-1252" if readable.isascii() and not data.isascii() else "utf-8"


def _wide_encoding(start: bytes) -> str | None:
    """Separators and digits are ASCII, so the places of the zero bytes give UTF-16 and UTF-32 away."""
    zeros = [start[offset::4].count(0) for offset in range(4)]
    if sum(zeros) * 8 <= len(start):
        return None
    if min(zeros[1:3]) * 8 > len(start):
        return "utf-32-le" if zeros[3] > zeros[0] else "utf-32-be"
    return "utf-16-le" if sum(zeros[1::2]) > sum(zeros[::2]) else "utf-16-be"
