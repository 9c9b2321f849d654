"""The speed that a link's free text names, if it names one."""

import re
from contextlib import suppress

from app.formats.notes import FormatError
from app.formats.parsing.units import RATE
from app.formats.parsing.values import Amount, read_amount

_FIGURE = r"\d+(?:[.,]\d+)?"
_UNIT = (
    r"(?i:(?:kilo|mega|giga|[kmgt])?(?:bps|b(?:its?)?/s(?:ec)?)|(?:mega|giga|[kmgt])bits?|[mg]be|gige?|ge)"
    r"|[KMGT]b?|k"
)
_NAMES = (
    r"(?i:(?:OC|STM|STS)[- ]?\d+c?|\d+(?:\.\d)?g?base[\w-]*|O[TD]U-?\d|"
    r"(?:ten|forty|hundred)?[ -]?gig(?:abit[ -]?ethernet|[ -]?e)|gbe|fast[ -]?e(?:thernet)?)"
)
_TIMES = r"(?:\d{1,3} ?[xX\u00d7*] ?)?"
_SPEED = re.compile(
    rf"(?<![\w.,/-])(?:[<>~] ?)?{_TIMES}(?:{_NAMES}|{_FIGURE}(?: ?(?:{_UNIT})? ?[-\u2013] ?{_FIGURE})? ?(?:{_UNIT}))"
    r"(?: ?[x\u00d7] ?\d{1,3})?(?!\w|-?\d+/\d)"
)
# Rooms, roads and ports have such names too, so they count only among words that a line would have.
_SHORT_NAME = re.compile(
    rf"(?:(?:leased|backup|atm|dedicated) )?({_TIMES}(?:(?:T|E|DS)-?[0-4]|GE|FE))"
    r"(?:s|/(?:T|E|DS)-?[0-4])?(?: (?:lines?|links?|circuits?|leased|backup|atm|trunks?))*",
    re.IGNORECASE,
)
_ONLY_A_FIGURE = re.compile(rf"({_TIMES}{_FIGURE} ?(?:g|(?i:[kmgt]b)))")
_NO_SPEEDS = re.compile(r"[2-6] ?[Gg]|[48]K")  # of mobile networks and of video


def speed_in(label: object) -> Amount | None:
    text = " ".join(str(label)[:200].split())
    short = _SHORT_NAME.fullmatch(text) or _ONLY_A_FIGURE.fullmatch(text)
    for found in [short[1]] if short else _SPEED.findall(text):
        with suppress(FormatError):  # the default that follows is reported
            if not _NO_SPEEDS.fullmatch(found):
                return read_amount(found, RATE, "", min, lambda: None)
    return None
