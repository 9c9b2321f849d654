"""Amounts as people write them ("1,5 Gbit/s", "OC-192", "250 µs"), in Mbps, ms, km and GB."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from app.formats.notes import FormatError

UNKNOWN_MARK = "?"
"""As a `decimal_mark`, it has "1.500" refused as well as "1,500"."""

_THOUSANDS = re.compile(r"[.,][0-9]{3}(?![0-9])")
_AMOUNT = re.compile(r"([-+]?[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?)([eE][-+]?[0-9]{1,2})? ?(\D*)")
_CARRIER = re.compile(r"(OC|STS|STM)[- ]?([0-9]{1,4})c?", re.IGNORECASE)
_OC_1_MBPS = Decimal("51.84")
_BYTES = re.compile(r"([kKMGT]?)(?:B(?:/s|ps)|[Bb]ytes?/s)")
_SPELLINGS = {
    mark: re.compile(rf"[-+]?([0-9]*|[1-9][0-9]{{0,2}}([{group}' ][0-9]{{3}})+)([{mark}][0-9]*)?")
    for mark, group in (".,", ",.")
}


@dataclass(frozen=True)
class Quantity:
    """A kind of amount, and the worth of each of its units (in lower case) in the model's unit."""

    example: str
    units: Mapping[str, float]

    def factor(self, unit: str) -> Decimal | None:
        unit = _plain(unit).replace(" ", "")
        if self is RATE and (in_bytes := _BYTES.fullmatch(unit)):
            return 8 * Decimal(str(self.units[in_bytes[1].lower() + "bps"]))
        worth = self.units.get(unit.lower())
        return None if worth is None else Decimal(str(worth))


RATE = Quantity(
    "a rate such as 100 or 1.5 Gbps",
    {
        prefix + suffix: worth
        for prefix, worth in {"": 1e-6, "k": 1e-3, "m": 1, "g": 1e3, "t": 1e6}.items()
        for suffix in ("", "bps", "b/s", "bit/s", "bits/s", "bit/sec", "bit", "bits", "be")
        if prefix or "s" in suffix
    },
)
DELAY = Quantity(
    "a delay such as 20 or 0.5 s",
    {"ns": 1e-6, "us": 1e-3, "μs": 1e-3, "microseconds": 1e-3}
    | dict.fromkeys(("ms", "msec", "milliseconds"), 1.0)
    | dict.fromkeys(("s", "sec", "seconds"), 1e3),
)
LENGTH = Quantity(
    "a length such as 120 or 75 mi",
    dict.fromkeys(("m", "meters", "metres"), 1e-3)
    | dict.fromkeys(("km", "kilometers", "kilometres"), 1.0)
    | dict.fromkeys(("mi", "mile", "miles"), 1.609344),
)
# In steps of 1024 however it is spelled, as the flavours of a cloud count.
SIZE = Quantity(
    "a size such as 512 MB or 4 GiB",
    {"b": 1024.0**-3}
    | {
        prefix + suffix: 1024.0**power
        for prefix, power in {"k": -2, "m": -1, "g": 0, "t": 1}.items()
        for suffix in ("", "b", "i", "ib")
    },
)
NUMBER = Quantity("a plain number", {})
_CURRENCY_SIGNS = "$€£¥"
PRICE = Quantity(
    "a price such as 120", dict.fromkeys((*_CURRENCY_SIGNS, "usd", "eur", "gbp", "chf", "jpy"), 1.0)
)


def parse_amount(text: str, quantity: Quantity, *, unit: str = "", decimal_mark: str | None = None) -> float:
    """A bare number is in `unit`, else in the model's. Without a `decimal_mark`, "1,500" is refused."""
    text = _plain(text).lstrip(f"{_CURRENCY_SIGNS} " if quantity is PRICE else "")
    if quantity is RATE and (carrier := _CARRIER.fullmatch(text)):
        return float(_OC_1_MBPS * int(carrier[2]) * (3 if carrier[1].upper() == "STM" else 1))
    match = _AMOUNT.fullmatch(text) if len(text) < 100 else None
    unit = (match and match[3]) or unit
    factor = quantity.factor(unit) if unit else Decimal(1)
    if match and factor is None:
        raise FormatError(f"the unit {unit!r} is unknown; give {quantity.example}")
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
