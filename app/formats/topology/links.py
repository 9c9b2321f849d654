"""The links of an imported graph: the file's figures, else the caller's defaults."""

import re
from collections import defaultdict, deque
from dataclasses import dataclass

from app.formats.notes import FormatError
from app.formats.parsing.units import DELAY, LENGTH, RATE, Quantity, parse_amount
from app.formats.topology.graph import Graph, Item, Notes, as_number, unique_ids
from app.formats.topology.options import TopologyOptions
from app.formats.topology.positions import Position, great_circle_km
from app.formats.topology.prices import AMBIGUOUS, FIXED, PER_MBPS, link_prices
from app.formats.topology.risks import DUCTS, SHARED_RISKS, risk_groups
from solvers.chains.generator.networks import FIBRE_KM_PER_MS
from solvers.chains.model.problem import Link

_CAPACITY = ("capacitymbps", "bandwidthmbps", "capacity", "bandwidth", "bw", "speed", "linkfwdcap")
_DELAY = ("delayms", "latencyms", "delay", "latency", "linkdelay")
_LENGTH = ("lengthkm", "distancekm", "length", "distance", "dist")
_SPEED_TEXTS = ("linklabel", "linktype", "linknote", "label")
_SPEED = re.compile(
    r"\b(?:OC|STM)[- ]?\d+|(?<![\d.,])\d+(?:[.,]\d+)? ?[KMGT](?:bps|b(?:it)?/s|bit|bE|E|b?\b)", re.IGNORECASE
)
LINK_ATTRIBUTES = {
    *(*_CAPACITY, *_DELAY, *_LENGTH, *_SPEED_TEXTS, "id", "key", "source", "target", "directed", "duplex"),
    *("linkspeedraw", "linkspeed", "linkspeedunits", "linkbkwdcap", *FIXED, *PER_MBPS, *AMBIGUOUS),
    *(*SHARED_RISKS, *DUCTS),
}


@dataclass
class _Span:
    """A link in the making, from one edge or from two opposite arcs."""

    ends: tuple[str, str]
    edges: list[Item]


def links_of(
    graph: Graph,
    ids: dict[str, str],
    places: dict[str, Position | None],
    options: TopologyOptions,
    notes: Notes,
) -> list[Link]:
    spans = _spans(graph.edges, ids, notes) + _merge_opposites(_spans(graph.arcs, ids, notes), notes)
    names = unique_ids(span.edges[0].text("id") or "--".join(span.ends) for span in spans)
    prices = link_prices([span.edges for span in spans], notes)
    links = []
    for name, span, priced in zip(names, spans, prices, strict=True):
        first = span.edges[0]
        delay, length = _delay_and_length(span, places, options, notes)
        link = {
            "id": name,
            "source": span.ends[0],
            "target": span.ends[1],
            "delay_ms": delay,
            "length_km": length,
        }
        more = {
            "capacity_mbps": _capacity(span, options, notes),
            "duplex": (first.text("duplex") or "full").lower().replace("half", "shared"),
            "risk_groups": risk_groups(span.edges),
        }
        links.append(first.build(Link, link | more | priced))
    return links


def _spans(edges: list[Item], ids: dict[str, str], notes: Notes) -> list[_Span]:
    spans = []
    for edge in edges:
        source = edge.required("source")
        target = edge.required("target")
        for end in (source, target):
            if end not in ids:
                raise edge.fault(f"the link ends at {end!r:.60}, which is not a node")
        if source == target:
            notes.add("self_loops", "Links from a node to itself were dropped.")
        else:
            spans.append(_Span((ids[source], ids[target]), [edge]))
    return spans


def _merge_opposites(arcs: list[_Span], notes: Notes) -> list[_Span]:
    unpaired: defaultdict[tuple[str, str], deque[_Span]] = defaultdict(deque)
    spans = []
    for arc in arcs:
        if opposites := unpaired[arc.ends[1], arc.ends[0]]:
            opposites.popleft().edges += arc.edges
            notes.add("merged_arcs", "Pairs of opposite arcs became one full-duplex link each.")
        else:
            unpaired[arc.ends].append(arc)
            spans.append(arc)
    notes.add("one_way_arcs", "Arcs with no opposite became two-way links.", sum(map(len, unpaired.values())))
    return spans


def _capacity(span: _Span, options: TopologyOptions, notes: Notes) -> float:
    stated = [_stated_capacity(edge, notes) for edge in span.edges] + [span.edges[0].amount("linkbkwdcap")]
    capacities = {capacity for capacity in stated if capacity}
    if len(capacities) > 1:
        notes.add("asymmetric_capacity", "Links whose directions differ got the smaller capacity.")
    if not capacities:
        notes.add(
            "default_capacity", f"Links with no capacity, or 0, got {options.link_capacity_mbps:g} Mbps."
        )
    return min(capacities, default=options.link_capacity_mbps)


def _stated_capacity(edge: Item, notes: Notes) -> float | None:
    if bits := edge.amount("linkspeedraw"):
        return bits / 1e6
    if edge.first(*_CAPACITY):
        return _measure(edge, _CAPACITY, RATE, "Mbps", notes)
    for name in _SPEED_TEXTS:
        if speed := _SPEED.search((edge.text(name) or "")[:200]):
            try:
                mbps = parse_amount(re.sub(r"(?i)(?<=[KMGT])[Eb]$", "", speed[0]), RATE)
            except FormatError:
                continue  # a label is free text, and the default that follows is reported
            notes.add("capacity_from_label", "Capacities were read from labels, such as `OC-192`.")
            return mbps
    return None


def _measure(edge: Item, names: tuple[str, ...], quantity: Quantity, unit: str, notes: Notes) -> float | None:
    if (name := edge.first(*names)) is None:
        return None
    if as_number(edge.attributes[name]) is not None:
        if not name.endswith(unit.lower()):
            notes.add(f"assumed_{unit.lower()}", f"Values of `{name}` have no unit, and were read as {unit}.")
        return edge.amount(name)
    try:
        return parse_amount(edge.text(name) or "", quantity)
    except FormatError as error:
        raise edge.fault(f"{name}: {error}") from None


def _delay_and_length(
    span: _Span, places: dict[str, Position | None], options: TopologyOptions, notes: Notes
) -> tuple[float, float]:
    delays = {_measure(edge, _DELAY, DELAY, "ms", notes) for edge in span.edges}
    lengths = {_measure(edge, _LENGTH, LENGTH, "km", notes) for edge in span.edges}
    if len(delays - {None}) > 1 or len(lengths - {None}) > 1:
        notes.add("asymmetric_delay", "Links whose directions differ got the larger delay and length.")
    delay, length = (max((v for v in values if v is not None), default=None) for values in (delays, lengths))
    code = "delay_from_length"
    origin = "lengths"
    source, target = (places[end] for end in span.ends)
    if length is None and source and target:
        length = round(great_circle_km(source, target), 3)
        code = "delay_from_coordinates"
        origin = "great-circle distances"
    if delay is not None:
        return delay, length or 0.0
    if length is None:
        notes.add(
            "default_delay", f"Links with no delay, length or placed ends got {options.link_delay_ms:g} ms."
        )
        return options.link_delay_ms, 0.0
    notes.add(code, f"Delays come from {origin}, at {FIBRE_KM_PER_MS} km/ms.")
    return round(length / FIBRE_KM_PER_MS, 9), length
