"""The labels of an imported node, for `where`, affinity and exports."""

import re

from app.formats.parsing.values import is_nothing
from app.formats.records.record import Record
from app.formats.topology.vocabulary import LABELS

_PAIR = re.compile(r"\s*['\"]?([^=:'\"]+?)['\"]?\s*[=:]\s*['\"]?(.*?)['\"]?\s*")


def labels_of(node: Record) -> dict[str, str]:
    given = {each.name: node.values.get(each.name) for each in LABELS} | node.named("labels")
    given = _listed(given.pop("", [])) | given
    return {name: _text(value) for name, value in given.items() if not is_nothing(value)}


def _listed(value: object) -> dict[str, object]:
    """`tier=edge;gpu`, or a list of such. A bare word is a label that is `true`."""
    entries = value if isinstance(value, list) else re.split("[,;|\n]", str(value).strip("{}[]"))
    words = (str(entry).strip()[:2500] for entry in entries if not is_nothing(entry))
    return dict(
        (pair[1], pair[2]) if (pair := _PAIR.fullmatch(word)) else (word.strip("'\""), "true")
        for word in words
    )


def _text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value).strip()
