"""The `columns` option: what a caller says that a file's headings or keys mean."""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace

from app.formats.notes import FormatError, quoted
from app.formats.records.vocabulary import Heading, Vocabulary, plain
from solvers.spelling import unknown

_IGNORED = ("", "-", "ignore", "skip")
_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")


class Columns:
    """`source=Von,capacity_gbps=Kapazität` names headings; `source,target,-,delay` lists them in order."""

    def __init__(self, option: str | None, vocabularies: Sequence[Vocabulary]) -> None:
        """Raises FormatError."""
        self._vocabularies = vocabularies
        self._meanings: dict[str, str] = {}
        self._unused: dict[str, str] = {}
        self.in_order: list[str] = []
        text = " ".join((option or "").split())
        is_named = "=" in text
        for entry in next(csv.reader([text], skipinitialspace=True), []):
            if is_named:
                self._name(entry)
            else:
                self.in_order.append(self._checked(entry.strip()))
        self._is_order_unused = bool(self.in_order)

    def heading(self, text: str, vocabulary: Vocabulary) -> Heading | None:
        if not self._meanings:
            return vocabulary.heading(text)
        bracketed = _BRACKETED.search(text[-60:])
        spellings = (text, _BRACKETED.sub("", text[:200]))
        key = next((each for each in map(_key, spellings) if each in self._meanings), None)
        if key is None:
            return vocabulary.heading(text)
        self._unused.pop(key, None)
        if self._meanings[key] in _IGNORED:
            return None
        if (meant := vocabulary.heading(self._meanings[key])) is None:
            return vocabulary.heading(text)
        quantity = meant.field.quantity
        own_unit = bracketed[1] if bracketed and quantity and quantity.factor(bracketed[1]) else ""
        return replace(meant, text=text, rank=-1, unit=meant.unit or own_unit)

    def is_ignored(self, text: str) -> bool:
        return self._meanings.get(_key(text)) in _IGNORED

    def is_named(self, text: str) -> bool:
        return _key(text) in self._meanings

    def take_order(self) -> list[str]:
        self._is_order_unused = False
        return ["" if name in _IGNORED else name for name in self.in_order]

    def refuse_unused(self) -> None:
        if self._is_order_unused:
            raise FormatError("columns: only a table has an order; write pairs such as capacity=speed")
        for heading in self._unused.values():
            raise FormatError(f"columns: the file has no column or attribute {quoted(heading)}")

    def _name(self, entry: str) -> None:
        meaning, is_pair, heading = (part.strip() for part in entry.partition("="))
        if not (is_pair and heading):
            raise FormatError(
                f"{quoted(entry)} is no pair such as source=Von; quote a pair that holds a comma"
            )
        if heading in _IGNORED or (not self._is_field(meaning) and self._is_field(heading)):
            meaning, heading = heading, meaning
        self._meanings[_key(heading)] = self._checked(meaning)
        self._unused[_key(heading)] = heading

    def _is_field(self, name: str) -> bool:
        return name in _IGNORED or any(each.heading(name) for each in self._vocabularies)

    def _checked(self, name: str) -> str:
        if not self._is_field(name):
            raise FormatError(
                unknown("field", name, {known for each in self._vocabularies for known in each.fields})
            )
        return name


def _key(heading: str) -> str:
    return plain(heading) or heading
