"""Amounts as people write them ("1,5 Gbit/s", "OC-192", "250 µs"), in Mbps, ms, km and GB."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from app.formats.notes import FormatError
from app.formats.parsing.carriers import carrier_mbps

UNKNOWN_MARK = "?"
"""As a `decimal_mark`, it has "1.500" refused as well as "1,500"."""

_THOUSANDS = re.compile(r"[.,][0-9]{3}(?![0-9])")
_AMOUNT = re.compile(r"([-+]?[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?)([eE][-+]?[0-9]{1,2})? ?(\D*)")
_TIMES = r" ?[x\u00d7*] ?"
_MULTIPLE = re.compile(
    rf"(?P<before>[0-9]{{1,3}}){_TIMES}(?P<of>.+)|(?P<these>.+?){_TIMES}(?P<after>[0-9]{{1,3}})", re.I
)
_BYTES = re.compile(r"([kKMGT]?)(?:B(?:/s|/sec|ps)|[Bb]ytes?/s(?:ec)?)")
_SPELLINGS = {
    mark: re.compile(rf"[-+]?([0-9]*|[1-9][0-9]{{0,2}}([{group}' ][0-9]{{3}})+)([{mark}][0-9]*)?")
    for mark, group in (".,", ",.")
}


@dataclass(frozen=True)
class Quantity:
    """A kind of amount, and the worth of each of its units (in lower case) in the model's unit."""

    example: str
    units: Mapping[str, float]
    own_unit: str = ""
    """What a bare number is taken for."""

    def factor(self, unit: str) -> Decimal | None:
        unit = _plain(unit).replace(" ", "")
        if self is RATE and (in_bytes := _BYTES.fullmatch(unit)):
            return 8 * Decimal(str(self.units[in_bytes[1].lower() + "bps"]))
        worth = self.units.get(unit.lower())
        return None if worth is None else Decimal(str(worth))


_PREFIXES = {
    "": 1e-6,
    "k": 1e-3,
    "m": 1,
    "g": 1e3,
    "t": 1e6,
    "kilo": 1e-3,
    "mega": 1,
    "giga": 1e3,
    "tera": 1e6,
}
_PER_SECOND = ("", "s", "ps", "/s", "/sec", "/second", "persec", "persecond")
RATE = Quantity(
    "a rate such as 100 or 1.5 Gbps",
    {
        prefix + bits + time: worth
        for prefix, worth in _PREFIXES.items()
        for bits in ("b", "bit", "bits")
        for time in _PER_SECOND
        if prefix or len(time) > 1
    }
    | {"k": 1e-3, "t": 1e6}
    | dict.fromkeys(("m", "meg", "mbe"), 1.0)
    | dict.fromkeys(("g", "ge", "gbe", "gig", "gigs", "gige", "gigabitethernet"), 1e3),
    "Mbps",
)
DELAY = Quantity(
    "a delay such as 20 or 0.5 s",
    dict.fromkeys(("ns", "nsec", "nanoseconds"), 1e-6)
    | dict.fromkeys(("us", "μs", "usec", "μsec", "microsecond", "microseconds"), 1e-3)
    | dict.fromkeys(("ms", "msec", "msecs", "millis", "millisecond", "milliseconds"), 1.0)
    | dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1e3),
    "ms",
)
LENGTH = Quantity(
    "a length such as 120 or 75 mi",
    dict.fromkeys(("cm", "centimeters", "centimetres"), 1e-5)
    | dict.fromkeys(("m", "meter", "metre", "meters", "metres"), 1e-3)
    | dict.fromkeys(("km", "kms", "kilometer", "kilometre", "kilometers", "kilometres"), 1.0)
    | dict.fromkeys(("in", "inch", "inches"), 2.54e-5)
    | dict.fromkeys(("ft", "foot", "feet"), 3.048e-4)
    | dict.fromkeys(("mi", "mile", "miles"), 1.609344),
    "km",
)
# In steps of 1024 however it is spelled, as the flavours of a cloud count.
SIZE = Quantity(
    "a size such as 512 MB or 4 GiB",
    dict.fromkeys(("b", "bytes"), 1024.0**-3)
    | {
        prefix + suffix: 1024.0**power
        for prefix, power in {"k": -2, "m": -1, "g": 0, "t": 1}.items()
        for suffix in ("", "b", "i", "ib", "byte", "bytes")
    },
    "GB",
)
CORES = Quantity(
    "a number of cores such as 8 or 500m",
    dict.fromkeys(("core", "cores", "cpu", "cpus", "vcpu", "vcpus", "threads"), 1.0)
    | dict.fromkeys(("m", "millicores"), 1e-3),
)
POWER = Quantity("a power such as 150 W", {"w": 1.0, "watts": 1.0, "kw": 1e3})
NUMBER = Quantity("a plain number", {})
_CURRENCY_SIGNS = "$€£¥"
PRICE = Quantity(
    "a price such as 120", dict.fromkeys((*_CURRENCY_SIGNS, "usd", "eur", "gbp", "chf", "jpy"), 1.0)
)


def parse_amount(text: str, quantity: Quantity, *, unit: str = "", decimal_mark: str | None = None) -> float:
    """A bare number is in `unit`, else in the model's. Without a `decimal_mark`, "1,500" is refused."""
    text = _plain(text).lstrip(f"{_CURRENCY_SIGNS} " if quantity is PRICE else "")
    if quantity is RATE and len(text) < 100:
        if mbps := carrier_mbps(text):
            return mbps
        if several := _MULTIPLE.fullmatch(text):
            each = parse_amount(several["of"] or several["these"], RATE, unit=unit, decimal_mark=decimal_mark)
            return float(int(several["before"] or several["after"]) * Decimal(str(each)))
    match = _AMOUNT.fullmatch(text) if len(text) < 100 else None
    unit = (match and match[3]) or unit
    factor = quantity.factor(unit) if unit else Decimal(1)
    if match and factor is None:
        raise FormatError(f"the unit {unit!r:.60} is unknown; give {quantity.example}")
    if not match or factor is None or not (readings := _readings(match[1])):
        raise FormatError(f"{text!r:.80} is not {quantity.example}")
    if len(set(readings.values())) == 1:
        decimal_mark = next(iter(readings))
    elif decimal_mark == UNKNOWN_MARK or (decimal_mark is None and "," in match[1]):
        low, high = sorted(readings.values())
        raise FormatError(f"{text!r} may mean {low.normalize():f} or {high}; drop the separator or add a 0")
    return float(readings[decimal_mark or "."] * Decimal("1" + (match[2] or "")) * factor)


def may_be_ambiguous(text: str) -> bool:
    """False if the amount is the same with either decimal mark, as none could separate its thousands."""
    return not text.isascii() or _THOUSANDS.search(text) is not None


def decimal_mark_of(text: str) -> str | None:
    """The decimal mark that this amount proves its file to use, if it proves one."""
    match = _AMOUNT.fullmatch(_plain(text[:100]).lstrip(f"{_CURRENCY_SIGNS} "))
    readings = _readings(match[1]) if match else {}
    return next(iter(readings)) if len(readings) == 1 else None


def _readings(digits: str) -> dict[str, Decimal]:
    return {
        mark: Decimal(re.sub(rf"[^-0-9{mark}]", "", digits).replace(mark, "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(digits)
    }


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).replace("\u2019", "'").split())
