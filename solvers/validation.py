"""Defines strict input models, and input errors that name the place and the cause of a fault."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Annotated, Any, Self, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints, ValidationError

from solvers import piecewise
from solvers.piecewise import choices
from solvers.spelling import unknown

__all__ = [
    "MAX_ERRORS",
    "FieldError",
    "Id",
    "InputError",
    "Model",
    "Text",
    "field_errors",
    "parse",
    "plain_message",
    "pointer_to",
    "refuse",
    "repeated_ids",
    "unknown",
]

MAX_ERRORS = 50

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_PLAIN_MESSAGES = {
    "missing": "this field is required",
    "model_type": "must be an object",
    "model_attributes_type": "must be an object",
    "dict_type": "must be an object",
    "list_type": "must be a list",
    "float_type": "must be a number",
    "float_parsing": "must be a number",
    "int_type": "must be a whole number",
    "int_parsing": "must be a whole number",
    "bool_type": "must be true or false",
    "string_type": "must be a string",
    "string_unicode": "must be valid Unicode",
}


def _storable(text: str) -> str:
    if not text.isprintable() and _UNSTORABLE.search(text):  # the first test is the quicker
        raise ValueError("must not contain NUL or a lone surrogate")
    return text


Text = Annotated[str, StringConstraints(max_length=2000), AfterValidator(_storable)]
Id = Annotated[str, StringConstraints(min_length=1, max_length=200), AfterValidator(_storable)]


class Model(BaseModel):
    """The base of input models. It refuses unknown fields, NaN, infinity, and numbers given as strings or booleans."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True)

    @classmethod
    def screen(cls, data: dict[str, Any]) -> None:
        """Lets a model raise InputError on the decoded JSON, before `parse` spends time on building the model."""


AnyModel = TypeVar("AnyModel", bound=BaseModel)


@dataclass(frozen=True)
class FieldError:
    """One fault in the input. `pointer` is a JSON Pointer (RFC 6901) to its place, and `detail` says what is wrong."""

    pointer: str
    detail: str


class InputError(ValueError):
    """The input cannot be used. `errors` holds the reasons, of which there are at most `MAX_ERRORS`."""

    def __init__(self, errors: Iterable[FieldError]) -> None:
        self.errors = list(islice(errors, MAX_ERRORS))
        super().__init__(self.errors)

    def __str__(self) -> str:
        return "\n".join(f"{e.pointer}: {e.detail}" if e.pointer else e.detail for e in self.errors)

    def under(self, prefix: str) -> Self:
        """Returns the same errors for input that is at `prefix` (such as "/solver") in a larger document."""
        return type(self)(FieldError(prefix + error.pointer, error.detail) for error in self.errors)


def refuse(errors: Iterable[FieldError]) -> None:
    """Raises InputError if there are any errors."""
    refusal = InputError(errors)
    if refusal.errors:
        raise refusal


def repeated_ids(items: Sequence[Any], at: str) -> Iterator[FieldError]:
    """Yields an error for each item whose `id` an earlier item has. `at` is the JSON Pointer to the list."""
    first_use: dict[str, int] = {}
    for index, item in enumerate(items):
        first = first_use.setdefault(item.id, index)
        if first != index:
            yield FieldError(f"{at}/{index}/id", f"the id {item.id!r} is already used by item {first}")


def pointer_to(*path: str | int) -> str:
    return "".join("/" + str(part).replace("~", "~0").replace("/", "~1") for part in path)


def parse(model_class: type[AnyModel], data: object) -> AnyModel:
    """Builds a model from decoded JSON, or raises InputError."""
    if issubclass(model_class, Model) and isinstance(data, dict):
        model_class.screen(data)
    try:
        return piecewise.validate(model_class, data, MAX_ERRORS)
    except ValidationError as error:
        raise InputError(field_errors(model_class, error.errors(include_url=False))) from None


def field_errors(model_class: type[BaseModel], errors: Iterable[Mapping[str, Any]]) -> list[FieldError]:
    """Translates pydantic's errors into field errors. Each error's `loc` must start at `model_class`."""
    return [_field_error(model_class, error) for error in islice(errors, MAX_ERRORS)]


def _field_error(model_class: type[BaseModel], error: Mapping[str, Any]) -> FieldError:
    path, siblings = _follow(model_class, error["loc"])
    is_extra = error["type"] == "extra_forbidden"
    detail = unknown("field", str(path[-1]), siblings) if is_extra else plain_message(error)
    return FieldError(pointer_to(*path), detail)


def plain_message(error: Mapping[str, Any]) -> str:
    """Returns the message of one of pydantic's errors, in words that need no knowledge of pydantic."""
    if error["type"] in ("too_short", "string_too_short") and error["ctx"]["min_length"] == 1:
        return "must not be empty"
    message = re.sub(r"^(Input|String|List) should", "must", error["msg"].removeprefix("Value error, "))
    return _PLAIN_MESSAGES.get(error["type"], message)


def _follow(annotation: Any, location: Sequence[str | int]) -> tuple[list[str | int], list[str]]:
    """Returns a validation error's path in the input, and the field names of the last model on that path.

    The path leaves out the entries that pydantic adds, which are not keys or indices of the input.
    """
    path: list[str | int] = []
    fields: list[str] = []
    for part in location:
        members = choices(annotation)
        if len(members) > 1:  # `part` names a member of the union, not a place in the input
            annotation = next((c for c in members if getattr(c, "__name__", None) == part), Any)
            continue
        annotation = members[0]
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            fields = list(annotation.model_fields)
            annotation = annotation.model_fields[str(part)].annotation if part in fields else Any
        else:
            annotation = (get_args(annotation) or (Any,))[-1]
        if part != "[key]":
            path.append(part)
    return path, fields


def absent_if_none() -> Any:
    """Declares an optional field that is left out of the JSON while it has no value."""
    return Field(default=None, exclude_if=lambda value: value is None)
