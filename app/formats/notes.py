"""What a reader says about a file: the assumptions that it made, or why it can't be used."""

from collections.abc import Iterable

from pydantic import BaseModel, ConfigDict

from solvers.validation import FieldError, InputError


class ImportNote(BaseModel):
    """One kind of assumption made while reading a file."""

    model_config = ConfigDict(use_attribute_docstrings=True, frozen=True)

    code: str
    """A stable name for the kind."""
    count: int
    """How many items it applies to."""
    detail: str
    """For people to read."""


class FormatError(InputError):
    """The file can't be read. `FormatError("cause", 3)` says "line 3: cause"."""

    def __init__(self, detail: str | Iterable[FieldError], line: int | None = None) -> None:
        if isinstance(detail, str):
            detail = [FieldError("", detail if line is None else f"line {line}: {detail}")]
        super().__init__(detail)
