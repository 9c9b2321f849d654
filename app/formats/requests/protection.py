"""How protection is written in a cell."""

import re

from app.formats.notes import FormatError

_LEVEL = re.compile(r"(link|srlg|server|node)s?[\s_-]*(disjoint|diverse|diversity|protection|protected)?")
_NO_PROTECTION = {"-", "0", "false", "n", "n/a", "na", "no", "none", "null", "unprotected"}
SOME_PROTECTION = {"1", "1+1", "1:1", "dedicated", "protected", "true", "x", "y", "yes"}


def parse_protection(text: str) -> str | None:
    """A word that names no level is taken for the lowest."""
    word = text.lower()
    if word in _NO_PROTECTION:
        return None
    if word in SOME_PROTECTION:
        return "link"
    if level := _LEVEL.fullmatch(word):
        return level[1].replace("srlg", "link")
    raise FormatError(f"{text!r:.60} is no level of protection; use link, server, node or none")
