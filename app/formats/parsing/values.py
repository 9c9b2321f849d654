"""What a cell or an attribute says of an amount: a figure, a range, no limit, or nothing."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Literal, NamedTuple

from app.formats.notes import FormatError, quoted
from app.formats.parsing.units import RATE, Quantity, may_be_ambiguous, parse_amount
from solvers.chains.model.amounts import MAX_AMOUNT

NOTHING = frozenset(
    {"", "-", "--", "\u2013", "\u2014", "?", "n/a", "n.a.", "#n/a", "<na>", "nan", ".nan", "none", "null"}
    | {"tbd", "tbc", "tba", "unknown"}
)
"""In lower case. `NA` alone may be a name."""

_NO_LIMIT = re.compile(r"\+?\.?inf(inity|inite)?|\+?∞|un(limited|bounded)|no limit")
_PLAIN_NUMBER = re.compile(r"[-+]?[0-9]{1,30}(\.[0-9]{0,30})?([eE][-+]?[0-9]{1,3})?")
_RANGE = re.compile(
    r"(?P<low>[0-9].*?)(?<![0-9][eE]) ?(?P<gap>[-\u2013\u2014~/]|\.\.\.?| to ) ?(?P<high>[0-9].*)"
)
_ROUGHLY = re.compile(
    r"(?:[<>]=?|[≤≥~≈]|(?:up to|about|approx|ca|max|min)\.?) ?(?P<near>.+)|(?P<over>.+)\+", re.I
)
_TRAILING_UNIT = re.compile(r"[^0-9]*$")
_REMARK = re.compile(r" +(#.*|\([^()]*\))$")

Cautious = Callable[[list[float]], float]
"""`min` for what the network offers, and `max` for what it is asked for or takes."""


class Number(str):
    """A figure that its file stores as a number, so that its point is never a thousands separator."""

    __slots__ = ()


class Amount(NamedTuple):
    value: float
    """Infinite for no limit."""
    form: Literal["bare", "with unit", "range"]


def is_nothing(value: object) -> bool:
    return value is None or (isinstance(value, str | float) and str(value).strip().lower() in NOTHING)


def read_amount(
    value: object, quantity: Quantity, unit: str, cautious: Cautious, mark: Callable[[], str | None]
) -> Amount | None:
    """None if no amount is given. `unit` is that of a bare number, and `mark` finds the file's decimal mark."""
    if isinstance(value, bool | list | dict):
        raise FormatError(f"{quoted(value)} is not {quantity.example}")
    text = str(value).strip()
    is_certain = type(value) is not str or not may_be_ambiguous(text)
    if is_certain and _PLAIN_NUMBER.fullmatch(text) and (factor := quantity.factor(unit) if unit else 1):
        amount = Amount(float(text if factor == 1 else Decimal(text) * factor), "bare")
    elif is_nothing(text) or text.lower() == "na":
        return None
    elif _NO_LIMIT.fullmatch(text.lower()):
        return Amount(math.inf, "with unit")
    else:
        amount = _spelled(text[:200], quantity, unit, cautious, "." if is_certain else mark())
    if amount.value < 0:
        raise FormatError(f"must be greater than or equal to 0, not {quoted(text)}")
    if amount.value > MAX_AMOUNT:
        raise FormatError(f"must be at most {MAX_AMOUNT:g}, not {quoted(text)}")
    return amount


def _spelled(text: str, quantity: Quantity, unit: str, cautious: Cautious, mark: str | None) -> Amount:
    def parsed(part: str, its_unit: str = unit) -> float:
        return parse_amount(part, quantity, unit=its_unit, decimal_mark=mark)

    text = _REMARK.sub("", text)
    try:
        return Amount(parsed(text), "with unit" if re.search(r"[^\W\d]", text) else "bare")
    except FormatError:
        with suppress(FormatError):
            if ends := _RANGE.fullmatch(text):
                shared_unit = "".join(_TRAILING_UNIT.findall(ends["high"])).strip() or unit
                low, high = parsed(ends["low"], shared_unit), parsed(ends["high"])
                if low <= high or ends["gap"] == "/":  # as for the two directions
                    return Amount(cautious([low, high]), "range")
            elif rough := _ROUGHLY.fullmatch(text):
                return Amount(parsed(rough["near"] or rough["over"]), "range")
            elif quantity is RATE and re.fullmatch(r"[^+]*[^\W\d] ?(\+[^+]+)+", text):
                return Amount(sum(map(parsed, text.split("+"))), "with unit")
        raise
