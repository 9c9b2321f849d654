"""Makes links of edges: one of each pair of opposite arcs, and one of every other edge."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass

from app.formats.notes import Notes
from app.formats.records.record import Record
from app.formats.topology.graph import Direction


@dataclass
class Span:
    """A link in the making, from one edge or from two opposite arcs."""

    ends: tuple[str, str]
    edges: list[Record]

    @classmethod
    def of(cls, edge: Record) -> "Span":
        return cls((str(edge.values["source"]), str(edge.values["target"])), [edge])

    @property
    def place(self) -> str:
        return " and ".join(edge.place for edge in self.edges)


def spans_of(
    edges: list[Record], arcs: list[Record], said: Direction, choice: str, notes: Notes
) -> list[Span]:
    undirected, directed = ([Span.of(edge) for edge in each] for each in (edges, arcs))
    if choice == "links":
        return undirected + directed
    if choice == "arcs" or _look_like_arcs(undirected, said, notes):
        return _merged(undirected + directed, notes)
    return undirected + _merged(directed, notes)


def _look_like_arcs(spans: list[Span], said: Direction, notes: Notes) -> bool:
    """If most have an opposite. Against a file's word, it takes all of them, between more than two nodes."""
    counts = Counter(span.ends for span in spans)
    paired = sum(min(count, counts[b, a]) for (a, b), count in counts.items())
    if said == "parallel" or not paired:
        return False
    if (2 * paired > len(spans)) if said == "unsaid" else (paired == len(spans) and len(counts) > 2):
        return True
    detail = "Links in opposite directions were kept as parallel links; `direction=arcs` merges them"
    for span in spans:
        if span.ends[0] > span.ends[1] and counts[span.ends[::-1]]:
            notes.add("opposite_links", detail, span.place)
    return False


def _merged(arcs: list[Span], notes: Notes) -> list[Span]:
    """Among parallel arcs, those that are alike are paired first."""
    arcs = _paired(
        _paired(arcs, lambda edge: tuple(sorted(edge.amounts.items()))),
        lambda edge: edge.amounts.get("capacity"),
    )
    arcs = _paired(arcs, lambda _: None)
    for arc in arcs:
        if len(arc.edges) > 1:
            detail = "Pairs of opposite arcs became one full-duplex link each; `direction=links` keeps both"
            notes.add("merged_arcs", detail, arc.place)
        else:
            notes.add("one_way_arcs", "Arcs with no opposite became two-way links", arc.place)
    return arcs


def _paired(arcs: list[Span], likeness: Callable[[Record], Hashable]) -> list[Span]:
    waiting: defaultdict[Hashable, deque[Span]] = defaultdict(deque)
    spans = []
    for arc in arcs:
        if len(arc.edges) == 1:
            like = likeness(arc.edges[0])
            if opposites := waiting.get((arc.ends[::-1], like)):
                opposites.popleft().edges += arc.edges
                continue
            waiting[arc.ends, like].append(arc)
        spans.append(arc)
    return spans
