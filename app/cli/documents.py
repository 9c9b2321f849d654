"""Read the JSON files that people give to commands."""

import json
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from app.cli.errors import BAD_INPUT, fail

STANDARD_INPUT = "-"


def read_document(path: str) -> dict[str, Any]:
    """The JSON object in a file of UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    try:
        return _parse(sys.stdin.buffer.read() if path == STANDARD_INPUT else Path(path).read_bytes())
    except (OSError, RecursionError, ValueError) as error:
        fail(f"{'standard input' if path == STANDARD_INPUT else path}: {_cause(error)}", status=BAD_INPUT)


def _cause(error: Exception) -> str:
    match error:
        case OSError(strerror=str(reason)):
            return reason
        case UnicodeDecodeError():
            line = error.object.count(b"\n", 0, error.start) + 1
            return f"line {line} is not valid {error.encoding.upper()}; save the file as UTF-8"
        case json.JSONDecodeError():
            return f"not valid JSON at line {error.lineno}, column {error.colno}: {_syntax_fault(error)}"
        case RecursionError():
            return "it is nested too deeply"
    return str(error)


def _syntax_fault(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if before.endswith(",") and after.startswith(("]", "}")):
        return f"remove the comma before {after[0]!r}"
    found = repr(after.partition("\n")[0][:30] or "\n") if after else "the end of the file"
    return f"{error.msg}; found {found}"


def _parse(content: bytes) -> dict[str, Any]:
    if not content.strip():
        raise ValueError("it is empty")
    document = json.loads(content, object_pairs_hook=_without_repeats)
    if not isinstance(document, dict):
        raise ValueError("it must hold one JSON object, {...}")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Left alone, the parser would keep the last of two values in silence."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        place = f"the object with id {fields['id']!r}" if "id" in fields else "one object"
        raise ValueError(f"the field {name!r} is given twice in {place}")
    return fields
