"""Decodes JSON from a request body or a file, with error messages that say what to correct."""

import json
from collections import Counter
from collections.abc import Iterable
from itertools import chain
from typing import Any

_LARGEST_EXACT = 2**53
_CONTAINERS = frozenset({list, dict})


class UnreadableJsonError(ValueError):
    """The content is not valid JSON. The message gives the cause, and the position if there is one."""


def decode(content: bytes) -> Any:
    """Decodes JSON in UTF-8, UTF-16 or UTF-32. It accepts NaN and Infinity, so that a model can say where they are."""
    try:
        return json.loads(content, object_pairs_hook=_without_repeats, parse_float=_number)
    except UnreadableJsonError:
        raise
    except (RecursionError, ValueError) as error:
        raise UnreadableJsonError(_cause(error)) from None


def most_values(content: bytes) -> int:
    """Returns an upper bound on the number of JSON values without parsing, by counting commas and opening brackets."""
    return 1 + sum(content.count(mark) for mark in b",[{")


def depth(data: object) -> int:
    """Returns how many lists and objects enclose the most deeply nested value."""
    levels = 0
    values: Iterable[Any] = [data]
    while containers := [value for value in values if type(value) in _CONTAINERS]:
        levels += 1
        values = chain.from_iterable(each.values() if type(each) is dict else each for each in containers)
    return levels


def _number(text: str) -> float:
    """Returns an int for a whole number such as 1e5 or 100.0, because JSON has only one kind of number."""
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < _LARGEST_EXACT else value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Builds an object, and refuses a repeated field. By default, the parser would silently keep the last value."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        place = f"the object with id {fields['id']!r:.200}" if "id" in fields else "one object"
        raise UnreadableJsonError(f"the field {name!r:.200} is given twice in {place}")
    return fields


def _cause(error: Exception) -> str:
    match error:
        case UnicodeDecodeError():
            line = error.object.count(b"\n", 0, error.start) + 1
            return f"line {line} is not valid {error.encoding.upper()}; save it as UTF-8"
        case json.JSONDecodeError() if not error.doc.strip():
            return "it is empty"
        case json.JSONDecodeError():
            return f"bad syntax at line {error.lineno}, column {error.colno}: {_syntax_fault(error)}"
        case RecursionError():
            return "it is nested too deeply"
    return "a number has too many digits"


def _syntax_fault(error: json.JSONDecodeError) -> str:
    before = error.doc[: error.pos].rstrip()
    after = error.doc[error.pos :]
    if before.endswith(",") and after.startswith(("]", "}")):
        return f"remove the comma before {after[0]!r}"
    found = repr(after.partition("\n")[0][:30] or "\n") if after else "the end of the file"
    return f"{error.msg.removesuffix(' at')}; found {found}"
