"""Completes the requests that a file gives in part, and counts what was assumed."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from random import Random
from typing import Any

from app.formats.notes import FormatError, ImportNote
from app.formats.requests.options import RequestOptions
from app.formats.requests.rows import parse_chain
from solvers.chains.generator import PROFILES
from solvers.chains.model.amounts import MAX_AMOUNT
from solvers.chains.model.problem import Request
from solvers.validation import MAX_ERRORS, FieldError, InputError, parse

_ASSUMPTIONS = {
    "generated_ids": "requests without an id were numbered",
    "default_chain": "requests without a chain got {chain!r}",
    "profile_chain": "requests without a chain drew one from the profile {profile}, with seed {seed}",
    "empty_chain": "requests without a chain pass through no VNF; set chain or profile to give them one",
    "default_max_delay": "requests without a delay bound got {max_delay_ms} ms",
    "no_delay_bound": "the delay bounds of {profile} depend on a topology, so none is set; use max_delay_ms",
}


@dataclass(frozen=True)
class Draft:
    """A request's fields as far as the file has them."""

    fields: dict[str, Any]
    place: str
    """A JSON Pointer, or words such as "row 3"."""
    headings: dict[str, str] | None = None

    def error(self, pointer: str, detail: str) -> FieldError:
        if self.place.startswith("/"):
            return FieldError(self.place + pointer, detail)
        name = pointer.split("/")[1]
        where = f"column {self.headings[name]!r}" if self.headings and name in self.headings else name
        return FieldError("", f"{self.place}, {where}: {detail}")


@dataclass(frozen=True)
class Drafts:
    """A file's requests. They are drafted as they are reached, so none is after the last fault reported."""

    each: Iterable[Draft]
    given_ids: Iterable[object]


def complete(drafts: Drafts, options: RequestOptions) -> tuple[list[Request], list[ImportNote]]:
    filler = _Filler(drafts, options)
    requests = []
    errors = list[FieldError]()
    places = dict[str, str]()
    for draft in drafts.each:
        if len(errors) >= MAX_ERRORS:
            break
        try:
            request = parse(Request, filler.fill(draft.fields))
        except InputError as refusal:
            errors += [draft.error(error.pointer, error.detail) for error in refusal.errors]
            continue
        if request.id in places:
            errors.append(draft.error("/id", f"{request.id!r} is already the id of {places[request.id]}"))
        places.setdefault(request.id, draft.place)
        requests.append(request)
    if errors:
        raise FormatError(errors)
    return requests, filler.notes()


def _free_ids(drafts: Drafts) -> Iterator[str]:
    taken = set(map(str, drafts.given_ids))
    yield from (name for number in count(1) if (name := f"r{number}") not in taken)


class _Filler:
    def __init__(self, drafts: Drafts, options: RequestOptions) -> None:
        self._options = options
        self._chain = parse_chain(options.chain or "")
        self._draw = Random(f"requests {options.seed}")
        self._assumed = Counter[str]()
        self._free_ids = _free_ids(drafts)

    def fill(self, given: dict[str, Any]) -> dict[str, Any]:
        fields = dict(given)
        if "id" not in fields:
            fields["id"] = next(self._free_ids)
            self._assumed["generated_ids"] += 1
        if "max_delay_ms" not in fields and self._options.max_delay_ms is not None:
            fields["max_delay_ms"] = self._options.max_delay_ms
            self._assumed["default_max_delay"] += 1
        if type(fields.get("bandwidth_mbps")) in (int, float) and abs(fields["bandwidth_mbps"]) <= MAX_AMOUNT:
            fields["bandwidth_mbps"] *= self._options.bandwidth_scale
        if "chain" in fields:
            return fields
        if self._options.profile:
            return self._from_profile(self._options.profile, bounded="max_delay_ms" in fields) | fields
        self._assumed["empty_chain" if self._options.chain is None else "default_chain"] += 1
        return fields | {"chain": self._chain}

    def _from_profile(self, profile: str, *, bounded: bool) -> dict[str, Any]:
        demand = PROFILES[profile].demand(self._draw)
        self._assumed["profile_chain"] += 1
        if bounded:
            return {"chain": demand.chain}
        if demand.stretch:
            self._assumed["no_delay_bound"] += 1
            return {"chain": demand.chain}
        return {"chain": demand.chain, "max_delay_ms": demand.bound_ms}

    def notes(self) -> list[ImportNote]:
        settings = self._options.model_dump()
        return [
            ImportNote(code=code, count=times, detail=_ASSUMPTIONS[code].format(**settings))
            for code, times in self._assumed.items()
        ]
