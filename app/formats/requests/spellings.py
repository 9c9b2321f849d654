"""The node that each end of a request means."""

from app.formats.names import Names, fold, tidy
from app.formats.notes import FormatError, Notes, quoted
from app.formats.parsing.values import is_nothing
from app.formats.records.record import Record


class Spellings:
    """With a topology's `nodes`, their ids. Without, a table's first spelling; JSON and YAML stay as they are."""

    def __init__(self, records: list[Record], nodes: Names | None, notes: Notes) -> None:
        self._nodes = nodes
        self._notes = notes
        self._first: dict[str, str] = {}
        self._known: dict[str, str] = {}
        pairs = {(record.text("source") or "", record.text("target") or "") for record in records}
        # A request between two spellings says that they are two nodes.
        self._apart = {fold(a) for a, b in pairs if tidy(a) != tidy(b) and fold(a) == fold(b)}

    def node(self, name: str, place: str) -> str:
        if name not in self._known:
            found = self._known[name] = self._find(name, is_exact=place.startswith("/"))
            if found != name:
                detail = "Other names of a node were taken for it"
                self._notes.name("merged_names", detail, f"{quoted(name)} for {quoted(found)}", place)
        return self._known[name]

    def _find(self, name: str, *, is_exact: bool) -> str:
        if self._nodes:
            return self._nodes.get(name)
        if is_exact:
            return name
        if is_nothing(name) and name != "None":
            raise FormatError(f"{quoted(name)} names no node")
        return tidy(name) if fold(name) in self._apart else self._first.setdefault(fold(name), tidy(name))
