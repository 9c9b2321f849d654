"""What a reader says about a file: the assumptions that it made, or why it can't be used."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from pydantic import BaseModel, ConfigDict

from solvers.validation import FieldError, InputError

_SHOWN_PLACES = 5
_SHOWN_NAMES = 25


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


class OtherKindError(FormatError):
    """The file is sound, but not what was asked for. In an archive or a workbook it is passed over."""


@contextmanager
def within(place: str) -> Iterator[None]:
    """Puts `place`, if there is one, before what the block refuses."""
    try:
        yield
    except InputError as error:
        if not place:
            raise
        kind = type(error) if isinstance(error, FormatError) else FormatError
        raise kind(FieldError("", f"{place}: {line}") for line in str(error).splitlines()) from None


@dataclass
class _Kind:
    detail: str
    count: int = 0
    shown: list[str] = field(default_factory=list)
    names: set[str] = field(default_factory=set)

    def sentence(self) -> str:
        if not self.shown:
            return f"{self.detail}."
        more = self.count - len(self.shown)
        return f"{self.detail}: {', '.join(self.shown)}{f' and {more:,} more' if more > 0 else ''}."


class Notes:
    """Counts assumptions by kind, and keeps the first places of each. A `detail` has no full stop."""

    def __init__(self) -> None:
        self._kinds: dict[str, _Kind] = {}

    def add(self, code: str, detail: str, place: str = "", *, count: int = 1) -> None:
        kind = self._kind(code, detail)
        kind.count += count
        if place and count and len(kind.shown) < _SHOWN_PLACES:
            kind.shown.append(place)

    def name(self, code: str, detail: str, name: str, place: str = "") -> None:
        """For a column or the like, which counts once however often it is met."""
        kind = self._kind(code, detail)
        if name not in kind.names:
            kind.names.add(name)
            kind.count += 1
            if len(kind.shown) < (_SHOWN_PLACES if place else _SHOWN_NAMES):
                kind.shown.append(f"{place} ({name})" if place else name)

    def listed(self) -> list[ImportNote]:
        kinds = self._kinds.items()
        return [ImportNote(code=code, count=k.count, detail=k.sentence()) for code, k in kinds if k.count]

    def _kind(self, code: str, detail: str) -> _Kind:
        return self._kinds.get(code) or self._kinds.setdefault(code, _Kind(detail))


def quoted(value: object) -> str:
    """A user's text for a message: short, and with nothing that can't be printed."""
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
