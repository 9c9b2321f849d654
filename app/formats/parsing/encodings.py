"""Which encoding a file is in: the one that it shows, the one that it declares, or the likeliest."""

import codecs
import re
from contextlib import suppress
from typing import NamedTuple

# UTF-32 comes first, as its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARATION = re.compile(rb"""\s*(?:<\?xml[^>]{0,100}|#[^\n]{0,100})coding ?[=:] ?["']?([\w.-]{1,40})""")
_NO_CHARACTER_SETS = {
    "idna",
    "punycode",
    "unicode-escape",
    "raw-unicode-escape",
    "undefined",
    "utf-7",
    "charmap",
}
# What is saved under the first name often uses characters of the second.
_SUPERSETS = {
    "iso8859-1": "cp1252",
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "shift_jis": "cp932",
    "euc_kr": "cp949",
}
# What spreadsheets and editors save in. A short list of names says too little to choose among more.
_CANDIDATES = (
    *(f"cp{page}" for page in (*range(1250, 1259), 850, 874, 932, 949)),
    *("gb18030", "big5", "euc_jis_2004", "koi8-r", "mac_roman"),
)
_WESTERN = "cp1252"
_WESTERN_ALPHABETS = ("äöüßé", "áéíóúñüªºçàèòï", "àâçéèêëîïôùûüœ", "áàâãçéêíóôõú", "àèéìòù", "åäöæøéü")
_WESTERN_SIGNS = "€£¥µ°…²®©«»·“”\u00d7\u00a0\u2013\u2014\u2018\u2019"
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_SAMPLE_BYTES = 20_000
_WESTERN_HANDICAP = 0.45


class Encoding(NamedTuple):
    codec: str
    is_guessed: bool = False


def codec_named(name: str) -> str | None:
    """Python's name for a character set, if it is one."""
    with suppress(LookupError, ValueError):
        codec = codecs.lookup(name).name
        b"    ".decode(codec, "ignore")  # refuses such codecs as zlib
        return None if codec in _NO_CHARACTER_SETS else codec
    return None


def encoding_of(data: bytes, declared: str | None = None) -> Encoding:
    """Editors save as UTF-8 and leave a declaration as it was, so it counts only where UTF-8 fails."""
    for mark, codec in _MARKS:
        if data.startswith(mark):
            return Encoding(codec)
    if wide := _wide_encoding(data[:4096]):
        return Encoding(wide)
    if _fits(data, "utf-8") and b"\x1b$" not in data:  # ISO-2022 is ASCII with escapes
        return Encoding("utf-8")
    own = _DECLARATION.match(data)
    for name in filter(None, (own and own[1].decode(), declared)):
        if (codec := codec_named(name) or "utf").startswith("utf"):
            continue
        for each in (_SUPERSETS.get(codec, codec), codec):
            if _fits(data, each):
                return Encoding(each)
    return Encoding("utf-8") if _is_mostly_utf8(data) else Encoding(_likeliest(data), is_guessed=True)


def _fits(data: bytes, codec: str) -> bool:
    try:
        data.decode(codec)
    except ValueError:
        return False
    return True


def _wide_encoding(start: bytes) -> str | None:
    """Separators and digits are ASCII, so the places of the zero bytes give UTF-16 and UTF-32 away."""
    zeros = [start[offset::4].count(0) for offset in range(4)]
    if sum(zeros) * 8 <= len(start):
        return None
    if min(zeros[1:3]) * 8 > len(start):
        return "utf-32-le" if zeros[3] > zeros[0] else "utf-32-be"
    return "utf-16-le" if sum(zeros[1::2]) > sum(zeros[::2]) else "utf-16-be"


def _is_mostly_utf8(data: bytes) -> bool:
    """Stray bytes in UTF-8 are damage. Other encodings form its sequences by chance, but seldom whole words."""
    words = re.findall(rb"[\x80-\xff]+", data[: 50 * _SAMPLE_BYTES])
    return 2 * sum(_fits(word, "utf-8") for word in words) >= len(words) > 0 or data.isascii()


def _likeliest(data: bytes) -> str:
    import chardet  # slow to import, and most files are UTF-8

    first = next(re.finditer(rb"[\x80-\xff]", data)).start()
    start = data.rfind(b"\n", 0, first) + 1
    sample = data[max(start, first - 100) :][:_SAMPLE_BYTES]
    found = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=_CANDIDATES, compat_names=False
    )
    chances = {codec_named(each["encoding"] or "") or _WESTERN: each["confidence"] for each in found}
    # A few names tell a detector little about Latin alphabets, so the spelling of the words has a say.
    is_western = all(map(_is_western, set(_WORD.findall(sample.decode(_WESTERN, "replace")))))
    chances[_WESTERN] = chances.get(_WESTERN, 0) * (
        1 / _WESTERN_HANDICAP if is_western else _WESTERN_HANDICAP
    )
    ranked = sorted(chances, key=chances.__getitem__, reverse=True)
    return next((codec for codec in ranked if _fits(data, codec)), _WESTERN)


def _is_western(word: str) -> bool:
    accented = {letter for letter in word.lower() if not letter.isascii()}
    if accented <= set(_WESTERN_SIGNS):
        return True
    is_foreign = re.search("[À-ÿ]{3}|^[À-ÿ]{2}$|ñ(?![aeiouáéíóú])", word) is not None
    return not is_foreign and any(accented <= set(each + _WESTERN_SIGNS[3:]) for each in _WESTERN_ALPHABETS)
