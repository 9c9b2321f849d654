"""A graph as a file states it, before it is given any meaning."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from pydantic import BaseModel

from app.formats.notes import FormatError, ImportNote
from solvers.chains.model.amounts import MAX_AMOUNT
from solvers.validation import InputError, parse

AnyModel = TypeVar("AnyModel", bound=BaseModel)

_ID_ROOM = 180  # leaves room for a suffix within the length of an id


def plain_name(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name)).lower()


class Item:
    """A node or an edge: its attributes, by names without case or punctuation, and where it stands."""

    def __init__(self, attributes: Mapping[str, object], place: str) -> None:
        self.attributes = {plain_name(k): v for k, v in attributes.items() if v is not None and v != ""}
        self.place = place

    def fault(self, cause: str) -> FormatError:
        return FormatError(f"{self.place}: {cause}")

    def build(self, model: type[AnyModel], fields: Mapping[str, object]) -> AnyModel:
        try:
            return parse(model, fields)
        except InputError as error:
            raise self.fault(str(error).removeprefix("/")) from None

    def first(self, *names: str) -> str | None:
        """The first of these attributes that it has."""
        return next((name for name in names if name in self.attributes), None)

    def text(self, *names: str) -> str | None:
        name = self.first(*names)
        return None if name is None else str(self.attributes[name]).strip() or None

    def required(self, name: str) -> str:
        if (text := self.text(name)) is None:
            raise self.fault(f"{name} is missing")
        return text

    def amount(self, *names: str) -> float | None:
        if (name := self.first(*names)) is None:
            return None
        value = as_number(self.attributes[name])
        if value is None or not 0 <= value <= MAX_AMOUNT:
            raise self.fault(f"{name} must be a number from 0 to {MAX_AMOUNT:g}, not {self.text(name)!r:.60}")
        return value


@dataclass
class Graph:
    """Nodes have an `id`, and edges a `source` and a `target`."""

    name: str | None = None
    nodes: list[Item] = field(default_factory=list)
    edges: list[Item] = field(default_factory=list)
    arcs: list[Item] = field(default_factory=list)
    """The edges that run one way."""
    positions: Literal["degrees", "drawing"] | None = None
    """What the file says that `pos` is."""
    notes: list[ImportNote] = field(default_factory=list)

    def add_edge(self, edge: Item, directed: bool) -> None:
        (self.arcs if directed else self.edges).append(edge)


class Notes:
    """Counts assumptions by kind."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._details: dict[str, str] = {}

    def add(self, code: str, detail: str, count: int = 1) -> None:
        self._counts[code] += count
        self._details.setdefault(code, detail)

    def listed(self) -> list[ImportNote]:
        return [ImportNote(code=c, count=n, detail=self._details[c]) for c, n in self._counts.items() if n]


def as_number(value: object) -> float | None:
    try:
        number = float(str(value))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def unique_ids(wishes: Iterable[str]) -> list[str]:
    """Each wish as it is where no other shares it, else with a number: `Lebanon-1`, `Lebanon-2`."""
    names = [wish if len(wish) <= _ID_ROOM + 20 else wish[:_ID_ROOM] for wish in wishes]
    uses = Counter(names)
    last: Counter[str] = Counter()
    ids = []
    for name in names:
        chosen = name
        stem = name[:_ID_ROOM]
        while uses[name] > 1 and chosen in uses:
            last[stem] += 1
            chosen = f"{stem}-{last[stem]}"
        ids.append(chosen)
    return ids
