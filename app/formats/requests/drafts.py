"""Makes requests of a file's records, with the caller's options for what they leave out."""

import math
from collections.abc import Collection, Iterator
from itertools import count
from random import Random
from typing import Any

from app.formats.names import Names
from app.formats.notes import FormatError, Notes, quoted
from app.formats.parsing.values import is_nothing
from app.formats.plausibility import note_implausible_rate
from app.formats.records.record import Record
from app.formats.requests.chains import Chains, parse_chain
from app.formats.requests.documents import OWN
from app.formats.requests.options import RequestOptions
from app.formats.requests.protection import SOME_PROTECTION, parse_protection
from app.formats.requests.spellings import Spellings
from app.formats.requests.vocabulary import OUR_NAMES
from solvers.chains.generator import PROFILES
from solvers.chains.model.amounts import MAX_AMOUNT
from solvers.chains.model.problem import Request
from solvers.validation import MAX_ERRORS, FieldError, InputError, parse

_ASSUMPTIONS = {
    "generated_ids": "Requests without an id were numbered",
    "default_chain": "Requests without a chain got {chain!r}",
    "profile_chain": "Requests without a chain drew one from the profile {profile}, with seed {seed}",
    "empty_chain": "Requests without a chain pass through no VNF; `chain` or `profile` gives them one",
    "default_max_delay": "Requests without a delay bound got {max_delay_ms} ms",
    "no_delay_bound": "The delay bounds of {profile} depend on a topology, so none is set; use `max_delay_ms`",
    "assumed_protection": "Requests that ask for protection but name no level got `link`",
}
_FILE_NAMES = {ours: theirs for theirs, ours in OUR_NAMES.items()}


def complete(
    records: list[Record], options: RequestOptions, nodes: Names | None, vnfs: Collection[str], notes: Notes
) -> list[Request]:
    drafter = _Drafter(records, options, nodes, vnfs, notes)
    requests = []
    errors = list[FieldError]()
    places = dict[str, str]()
    for record in records:
        if len(errors) >= MAX_ERRORS:
            break
        try:
            request = parse(Request, drafter.fields(record))
        except InputError as refusal:
            errors += [_error(record, error.pointer, error.detail) for error in refusal.errors]
            continue
        if request.id in places:
            errors.append(_error(record, "/id", f"{request.id!r} is already the id of {places[request.id]}"))
        places.setdefault(request.id, record.place)
        has_unit = "bandwidth" in record.with_units or options.bandwidth_scale != 1
        note_implausible_rate(request.bandwidth_mbps, record.place, notes, has_unit=has_unit)
        requests.append(request)
    if errors:
        raise FormatError(errors)
    return requests


def _error(record: Record, pointer: str, detail: str) -> FieldError:
    name, _, rest = pointer[1:].partition("/")
    heading = record.headings.get(_FILE_NAMES.get(name, name))
    if record.place.startswith("/"):
        return FieldError(
            f"{record.place}/{heading.text}{rest and '/'}{rest}" if heading else record.place + pointer,
            detail,
        )
    return FieldError(
        "", f"{record.place}, {f'column {quoted(heading.text)}' if heading else name}: {detail}"
    )


def _free_ids(records: list[Record]) -> Iterator[str]:
    taken = {record.text("id") for record in records}
    yield from (name for number in count(1) if (name := f"r{number}") not in taken)


class _Drafter:
    def __init__(
        self,
        records: list[Record],
        options: RequestOptions,
        nodes: Names | None,
        vnfs: Collection[str],
        notes: Notes,
    ) -> None:
        self._options = options
        self._notes = notes
        self._details = {code: text.format(**options.model_dump()) for code, text in _ASSUMPTIONS.items()}
        self._default_chain = parse_chain(options.chain or "", options.chain_separator)
        self._draw = Random(f"requests {options.seed}")
        self._free_ids = _free_ids(records)
        self._spellings = Spellings(records, nodes, notes)
        cells = (
            (cells[0], r.place)
            for r in records
            if len(cells := r.listed("chain")) == 1 and isinstance(cells[0], str)
        )
        has_columns = any(len(record.listed("chain")) > 1 for record in records)
        self._chains = Chains(() if has_columns else cells, options.chain_separator, vnfs, notes)

    def fields(self, record: Record) -> dict[str, Any]:
        """Raises InputError, with pointers into the request."""
        fields: dict[str, Any] = {
            OUR_NAMES.get(name, name): amount for name, amount in record.amounts.items()
        }
        if fields.get("max_hops", 0.5) % 1 == 0:
            fields["max_hops"] = int(fields["max_hops"])
        fields = {name: None if amount == math.inf else amount for name, amount in fields.items()}
        for name in ("id", "source", "target", "chain", "protection"):
            try:
                if name in record.values and (value := self._value(record, name)) is not None:
                    fields[name] = value
            except FormatError as error:
                raise InputError([FieldError(f"/{name}", str(error))]) from None
        return self._filled(fields | record.named(OWN), record.place)

    def _value(self, record: Record, name: str) -> object:
        value = record.values[name]
        if name == "chain":
            return self._chains.steps(record.listed("chain"), record.place)
        if isinstance(value, list) or (isinstance(value, bool) and name != "protection"):
            return value  # which the model refuses
        if name == "protection":
            if str(value).lower() in SOME_PROTECTION:
                self._assume("assumed_protection", record.place)
            return parse_protection(str(value))
        if name == "id":
            return None if is_nothing(value) and not record.place.startswith("/") else str(value)
        return self._spellings.node(str(value), record.place)

    def _assume(self, code: str, place: str) -> None:
        self._notes.add(code, self._details[code], place)

    def _filled(self, fields: dict[str, Any], place: str) -> dict[str, Any]:
        options = self._options
        if "id" not in fields:
            fields["id"] = next(self._free_ids)
            self._assume("generated_ids", place)
        if "max_delay_ms" not in fields and options.max_delay_ms is not None:
            fields["max_delay_ms"] = options.max_delay_ms
            self._assume("default_max_delay", place)
        if type(fields.get("bandwidth_mbps")) in (int, float) and abs(fields["bandwidth_mbps"]) <= MAX_AMOUNT:
            fields["bandwidth_mbps"] *= options.bandwidth_scale
        if "chain" in fields:
            return fields
        if not options.profile:
            self._assume("empty_chain" if options.chain is None else "default_chain", place)
            return fields | {"chain": self._default_chain}
        demand = PROFILES[options.profile].demand(self._draw)
        self._assume("profile_chain", place)
        if "max_delay_ms" not in fields and demand.stretch:
            self._assume("no_delay_bound", place)
        elif "max_delay_ms" not in fields:
            fields["max_delay_ms"] = demand.bound_ms
        return fields | {"chain": demand.chain}
