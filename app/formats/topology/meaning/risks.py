"""The risk groups of imported links and servers."""

import re
from collections.abc import Iterable

from app.formats.records.record import Record

_SEPARATOR = re.compile(r"[,;|\n]")
_NUMBERS = re.compile(r"\d+( +\d+)+")
_NO_GROUP = {"", "-", "n/a", "na", "nan", "none", "null"}


def risk_groups(items: Iterable[Record]) -> list[str]:
    """Of a node, an edge or two opposite arcs. A space belongs to a name, unless it stands between numbers."""
    groups: list[str] = []
    for item in items:
        for value in item.listed("risk_groups"):
            listed = value if isinstance(value, list) else _split(value)
            if any(isinstance(each, bool | dict | list) for each in listed):
                raise item.fault(
                    f"{item.headings['risk_groups'].text} must be names or numbers, not {value!r:.60}"
                )
            groups += (str(each).strip() for each in listed)
    return [group for group in dict.fromkeys(groups) if group.lower() not in _NO_GROUP]


def _split(value: object) -> list[object]:
    if not isinstance(value, str):
        return [value]
    inner = value.strip().removeprefix("[").removesuffix("]")
    parts = (part.strip().strip("'\"") for part in _SEPARATOR.split(inner))
    return [name for part in parts for name in (part.split() if _NUMBERS.fullmatch(part) else [part])]
