"""The fields that a reader looks for, and which of them a heading or a key names."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Literal

from app.formats.parsing.units import NUMBER, PRICE, Quantity
from app.formats.parsing.values import Cautious

_GAP = re.compile(r"[\s_(\[,./-]+|(?<=[a-z])(?=[A-Z])")
_PREFIX = re.compile(r"(?:link|edge|node|site|server|request|flow|cf)(?:[\s_.-]+|(?=(?-i:[A-Z])))", re.I)
_BRACKETED = re.compile(r"\s*[(\[].*[)\]]$")
_LONE_UNIT = re.compile(r"[kmgt]?b(ps|it/s|/s)|km|miles|ms", re.I)
_NUMBERED = re.compile(r"(.*?)([0-9]{1,3})")
_LONGEST = 120
_REMARKED, _PREFIXED, _BY_UNIT = 1000, 2000, 4000  # added to the rank of a heading that needs such a reading


def plain(name: str) -> str:
    """Without case or punctuation."""
    return "".join(filter(str.isalnum, name.casefold()))


@dataclass(frozen=True, eq=False)
class Field:
    name: str
    synonyms: tuple[str, ...] = ()
    quantity: Quantity | None = None
    fallbacks: tuple[str, ...] = ()
    """Names that count only without a better one, in order."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Names whose bare numbers have a unit of their own by custom."""
    cautious: Cautious = max
    is_required: bool = False
    is_lenient: bool = False
    """A value that is no amount is kept as text."""
    may_be_infinite: bool = False
    takes_lone_unit: bool = False
    """A heading that is only a unit, such as `Gbps`, names it."""
    gathers: Literal["values", "numbered", "named"] | None = None
    """It has all that name it; those with a number too, as in `vnf2`; or one for each name, as in `labels.tier`."""


@dataclass(frozen=True)
class Heading:
    field: Field
    text: str
    rank: int = 0
    """The lowest is preferred. A synonym has 0, and what the caller has named less."""
    order: int = 0
    unit: str = ""
    member: str = ""
    """Of a field that gathers by name."""
    gives_unit: bool = False
    """Its values are the units of the field's."""


class Vocabulary:
    def __init__(self, *fields: Field) -> None:
        self.fields = {each.name: each for each in fields}
        self.required = {each.name for each in fields if each.is_required}
        self._names: dict[str, Heading] = {}
        for each in fields:
            ranked = [(name, 0) for name in (each.name, *each.synonyms)]
            ranked += ((name, rank) for rank, name in enumerate((*each.fallbacks, *each.units), 1))
            for order, (name, rank) in enumerate(ranked):
                heading = Heading(each, name, rank, order, each.units.get(name, ""))
                self._names.setdefault(plain(name), heading)
        self.heading = lru_cache(maxsize=4096)(self._heading)

    def _heading(self, text: str) -> Heading | None:
        """Matches "Max delay (ms)", "max_delay_ms" and "maxDelayMs" alike."""
        if len(text) > _LONGEST:
            return None
        found = next(self._readings(text.lstrip("#% ").rstrip("*: ")), None)
        return found and replace(found, text=text)

    def _readings(self, spelled: str) -> Iterator[Heading]:
        yield from self._direct(spelled)
        if prefix := _PREFIX.match(spelled):
            yield from (replace(h, rank=h.rank + _PREFIXED) for h in self._direct(spelled[prefix.end() :]))
        unit = spelled.strip("()[] ")
        for each in self.fields.values() if _LONE_UNIT.fullmatch(unit) else ():
            if each.takes_lone_unit and each.quantity and each.quantity.factor(unit):
                yield Heading(each, spelled, _BY_UNIT, unit=unit)

    def _direct(self, spelled: str) -> Iterator[Heading]:
        key = plain(spelled)
        if found := self._names.get(key):
            yield found
        numbered = _NUMBERED.fullmatch(key)
        if numbered and (found := self._names.get(numbered[1])) and found.field.gathers == "numbered":
            yield replace(found, rank=0, order=int(numbered[2]), member=numbered[2])
        group, dot, member = spelled.replace(":", ".", 1).partition(".")
        if (
            dot
            and member.strip()
            and (found := self._names.get(plain(group)))
            and found.field.gathers == "named"
        ):
            known = self._heading(member) if found.field.name == "resources" else None
            yield known if known and known.field.quantity else replace(found, member=member.strip())
        stem = key.removesuffix("s").removesuffix("unit")
        if key.endswith(("unit", "units")) and (found := self._names.get(stem)) and found.field.quantity:
            yield replace(found, gives_unit=True, member=stem)
        for gap in reversed(list(_GAP.finditer(spelled))):
            if found := self._names.get(plain(spelled[: gap.start()])):
                yield from _with_remainder(found, spelled[gap.start() :])


def _with_remainder(heading: Heading, remainder: str) -> Iterator[Heading]:
    """What follows a known name is its unit, a remark in brackets, or a sign that something else is meant."""
    quantity = heading.field.quantity
    unit = re.sub(r"^in[ _]", "", remainder.strip(" _,./-()[]"))
    if quantity and quantity.factor(unit):
        yield replace(heading, unit=unit, order=heading.order - 100)
    elif _BRACKETED.fullmatch(remainder):
        if quantity is None:
            yield replace(heading, rank=heading.rank + _REMARKED)
        elif quantity in (NUMBER, PRICE):  # a currency means nothing to us
            yield heading
        else:  # an unknown unit is refused with the first value
            known = [word for word in re.split(r"[,;] ?| ", unit) if quantity.factor(word)]
            yield replace(heading, unit=known[0] if len(known) == 1 else unit)


def qualified(stems: Sequence[str], nouns: Sequence[str]) -> tuple[str, ...]:
    """Each stem with each noun, as in "source node" and "node a". The earlier noun comes first."""
    return tuple(name for noun in nouns for stem in stems for name in (f"{stem} {noun}", f"{noun} {stem}"))
