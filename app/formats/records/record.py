"""A node, a link or a request as a file states it, under our names and in our units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from pydantic import BaseModel

from app.formats.notes import FormatError
from app.formats.records.vocabulary import Heading
from solvers.validation import InputError, parse

AnyModel = TypeVar("AnyModel", bound=BaseModel)


@dataclass(slots=True)
class Record:
    place: str
    """Words such as "row 3", or a JSON Pointer."""
    values: dict[str, object] = field(default_factory=dict)
    """By field. One that gathers has a list, or a dict."""
    amounts: dict[str, float] = field(default_factory=dict)
    headings: dict[str, Heading] = field(default_factory=dict)
    """What gave each field."""
    with_units: tuple[str, ...] = ()
    """The amounts whose unit the file states."""

    def text(self, *names: str) -> str | None:
        """The first of these fields that it has."""
        return next((text for name in names if (text := str(self.values.get(name, "")).strip())), None)

    def required(self, name: str) -> str:
        if (text := self.text(name)) is None:
            raise self.fault(f"{name} is missing")
        return text

    def listed(self, name: str) -> list[object]:
        values = self.values.get(name)
        return values if isinstance(values, list) else []

    def named(self, name: str) -> dict[str, object]:
        values = self.values.get(name)
        return values if isinstance(values, dict) else {}

    def update(self, other: "Record") -> None:
        for name, value in other.values.items():
            self.values[name] = self.named(name) | value if isinstance(value, dict) else value
        self.amounts |= other.amounts
        self.headings |= other.headings

    def fault(self, cause: str) -> FormatError:
        return FormatError(f"{self.place}: {cause}")

    def build(self, model: type[AnyModel], fields: Mapping[str, object]) -> AnyModel:
        try:
            return parse(model, fields)
        except InputError as error:
            raise self.fault(str(error).removeprefix("/")) from None
