"""What files call the two ends of a link or of a request."""

from app.formats.records.vocabulary import Field, qualified

# An inventory gives a cable's devices and their sites. The devices come first, or cables within a site would be lost.
_PLACES = ("node", "id", "node id", "device", "router", "switch", "host", "hostname", "name", "node name")
_SITES = ("side", "end", "endpoint", "site", "site name", "pop", "city", "location")
_FIRST = ("source", "src", "from", "origin", "ingress")
_SECOND = ("target", "dst", "to", "dest", "destination", "egress")


def _end(words: tuple[str, ...], sides: tuple[str, ...], *last: str) -> Field:
    stems = (*words, *sides)
    of_sides = tuple(
        f"{kind} {side} {noun}"
        for kind in ("side", "termination")
        for side in sides
        for noun in ("device", "site")
    )
    names = (*qualified(stems, _PLACES), *of_sides, *qualified(stems, _SITES), *last)
    return Field(words[0], words[1:], fallbacks=names, is_required=True)


SOURCE = _end(_FIRST, ("a", "a end", "1", "local", "start"), "u", "start", "termination a", "a")
TARGET = _end(
    _SECOND,
    ("b", "z", "b end", "z end", "2", "remote", "peer", "neighbor", "end"),
    "v",
    "end",
    "sink",
    "neighbor",
    "termination z",
    "b",
    "z",
)


def of_end(end: Field, *nouns: str) -> tuple[str, ...]:
    """The names for something of that end, such as `src_lat`."""
    return qualified((end.name, *end.synonyms, *(("a", "1") if end is SOURCE else ("b", "z", "2"))), nouns)


AS_LIKELY_NAMES = frozenset({"a", "b", "z"})
"""Headings that a list with no header may have as its first nodes."""
