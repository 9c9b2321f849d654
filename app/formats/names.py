"""Finds a node by any spelling of its name."""

import re
import unicodedata
from collections.abc import Callable, Iterable

from app.formats.notes import FormatError, quoted
from solvers.chains.model.problem import Topology
from solvers.spelling import unknown

_INVISIBLE = re.compile(
    "[\u00ad\u200b\u200e\u200f\u2060\ufeff]"
)  # not the joiners, which some scripts spell with
_DASHES = re.compile("[\u2010-\u2015\u2212]")
_IDLE_SPACE = re.compile(r"(?<![0-9]) | (?![0-9])")
_WHOLE_FLOAT = re.compile(r"([0-9]+)\.0")


def tidy(name: str) -> str:
    """Composed, with single spaces and nothing invisible."""
    if not name.isascii():
        name = unicodedata.normalize("NFC", _INVISIBLE.sub("", name))
    return " ".join(name.split())


def fold(name: str) -> str:
    """The same for names that differ in case, spacing or Unicode form, and for 7 and 7.0."""
    name = tidy(name)
    if not name.isascii():
        name = _DASHES.sub("-", unicodedata.normalize("NFKC", name)).replace("\u2019", "'")
    if whole := _WHOLE_FLOAT.fullmatch(name):
        return whole[1]
    return _IDLE_SPACE.sub("", name.casefold()).replace("i\u0307", "i")


def skeleton(name: str) -> str:
    """The same for names that differ in accents or punctuation too, which may yet be two places."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", fold(name)) if not "\u0300" <= c <= "\u036f")
    return re.sub(r"(?<![0-9])[-_.']|[-_.'](?![0-9])", "", bare)


def _without_underscores(name: str) -> str:
    return fold(name.replace("_", " "))


class Names:
    """Looks an id up by kinds of name, in the order given. An exact spelling comes before any other."""

    def __init__(self, noun: str, *kinds: Iterable[tuple[str | None, str]]) -> None:
        """Each kind pairs a name, if there is one, with the id that it stands for."""
        self._noun = noun
        self._kinds = [[(name, id_) for name, id_ in kind if name] for kind in kinds]
        self._indexes: dict[tuple[Callable[[str], str], int], dict[str, list[str]]] = {}
        self._found: dict[str, str | None] = {}

    @classmethod
    def of_nodes(cls, topology: Topology) -> "Names":
        nodes = topology.nodes
        return cls(
            "node",
            ((node.id, node.id) for node in nodes),
            ((node.file_id, node.id) for node in nodes),
            ((node.name, node.id) for node in nodes),
        )

    def find(self, name: str) -> str | None:
        """Raises FormatError if it could be several."""
        if name not in self._found:
            self._found[name] = self._search(name)
        return self._found[name]

    def get(self, name: str) -> str:
        if (found := self.find(name)) is None:
            raise FormatError(unknown(self._noun, name, self._index(str, 0)))
        return found

    def _search(self, name: str) -> str | None:
        spellings: tuple[Callable[[str], str], ...] = (str, tidy, fold, _without_underscores)
        for spelling in spellings:
            for kind in range(len(self._kinds)):
                match self._index(spelling, kind).get(spelling(name)):
                    case [only]:
                        return only
                    case [one, other, *_]:
                        cause = f"may be the {self._noun} {quoted(one)} or {quoted(other)}"
                        raise FormatError(f"{quoted(name)} {cause}; write one of those")
        return None

    def _index(self, spelling: Callable[[str], str], kind: int) -> dict[str, list[str]]:
        if (spelling, kind) not in self._indexes:
            index = self._indexes[spelling, kind] = {}
            for name, id_ in self._kinds[kind]:
                index.setdefault(spelling(name), []).append(id_)
        return self._indexes[spelling, kind]
