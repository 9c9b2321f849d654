"""Builds a graph's links from the file's figures, or else from the caller's defaults."""

import math
import re
from collections.abc import Hashable
from contextlib import suppress

from app.formats.notes import FormatError, Notes, quoted
from app.formats.parsing.amounts import RATE, Amount, read_amount
from app.formats.records.reader import Record
from app.formats.records.samples import worst_samples
from app.formats.records.vocabulary import plain
from app.formats.topology.graph import Graph
from app.formats.topology.normalize.attributes import risk_groups, why_out_of_service
from app.formats.topology.normalize.directions import Span, spans_of
from app.formats.topology.normalize.geography import Position, great_circle_km, interpolated
from app.formats.topology.normalize.identities import unique_ids
from app.formats.topology.normalize.plausibility import note_implausible_link
from app.formats.topology.normalize.prices import link_prices
from app.formats.topology.options import TopologyOptions
from solvers.chains.generator.networks import FIBRE_KM_PER_MS
from solvers.chains.model.problem import Link
from solvers.chains.model.steering import MAX_METRIC

_DUPLEX = {"half": "shared", "shared": "shared", "full": "full", "auto": "full", "": "full"}

_FIGURE = r"\d+(?:[.,]\d+)?"
_UNIT = (
    r"(?i:(?:kilo|mega|giga|[kmgt])?(?:bps|b(?:its?)?/s(?:ec)?)|(?:mega|giga|[kmgt])bits?|[mg]be|gige?|ge)"
    r"|[KMGT]b?|k"
)
_NAMES = (
    r"(?i:(?:OC|STM|STS)[- ]?\d+c?|\d+(?:\.\d)?g?base[\w-]*|O[TD]U-?\d|"
    r"(?:ten|forty|hundred)?[ -]?gig(?:abit[ -]?ethernet|[ -]?e)|gbe|fast[ -]?e(?:thernet)?)"
)
_TIMES = r"(?:\d{1,3} ?[xX\u00d7*] ?)?"
_SPEED = re.compile(
    rf"(?<![\w.,/-])(?:[<>~] ?)?{_TIMES}(?:{_NAMES}|{_FIGURE}(?: ?(?:{_UNIT})? ?[-\u2013] ?{_FIGURE})? ?(?:{_UNIT}))"
    r"(?: ?[x\u00d7] ?\d{1,3})?(?!\w|-?\d+/\d)"
)
# Rooms, roads and ports have such names too, so they count only among words that a line would have.
_SHORT_NAME = re.compile(
    rf"(?:(?:leased|backup|atm|dedicated) )?({_TIMES}(?:(?:T|E|DS)-?[0-4]|GE|FE))"
    r"(?:s|/(?:T|E|DS)-?[0-4])?(?: (?:lines?|links?|circuits?|leased|backup|atm|trunks?))*",
    re.IGNORECASE,
)
_ONLY_A_FIGURE = re.compile(rf"({_TIMES}{_FIGURE} ?(?:g|(?i:[kmgt]b)))")
_NO_SPEEDS = re.compile(r"[2-6] ?[Gg]|[48]K")  # of mobile networks and of video


def links_of(graph: Graph, places: dict[str, Position], options: TopologyOptions, notes: Notes) -> list[Link]:
    _read_capacities(graph.edges + graph.arcs, notes)
    for edge in graph.edges + graph.arcs:
        _apply_committed_rate(edge, notes)
        if "round_trip" in edge.amounts and "delay" not in edge.amounts:
            edge.amounts["delay"] = edge.amounts["round_trip"] / 2
            notes.add("delay_from_round_trip", "Delays are half the round-trip times", edge.place)
    edges, arcs = (
        _worst_samples([edge for edge in each if _is_link(edge, notes)], notes)
        for each in (graph.edges, graph.arcs)
    )
    spans = spans_of(edges, arcs, graph.direction, options.direction, notes)
    names = unique_ids(span.edges[0].text("id") or "--".join(span.ends) for span in spans)
    prices = link_prices([span.edges for span in spans], notes)
    guessed = interpolated(places, [(*span.ends, _stated_km(span)) for span in spans])
    links = []
    for name, span, priced in zip(names, spans, prices, strict=True):
        first = span.edges[0]
        duplex = (first.text("duplex") or "").lower().removesuffix("duplex").strip(" -_")
        fields = {
            "id": name,
            "source": span.ends[0],
            "target": span.ends[1],
            "capacity_mbps": _capacity(span, options, notes),
            "duplex": _DUPLEX.get(duplex, duplex),
            "risk_groups": risk_groups(span.edges),
        }
        if jitters := _stated(span, "jitter"):
            fields["jitter_ms"] = max(jitters)
        fields |= _metric(span, notes)
        link = first.build(Link, fields | priced | _delay_and_length(span, places, guessed, options, notes))
        note_implausible_link(link, places, span.place, notes, has_unit="capacity" in first.with_units)
        links.append(link)
    return links


def _read_capacities(edges: list[Record], notes: Notes) -> None:
    """Takes a missing capacity from the link's labels. If all capacities are 0, they count as missing."""
    stated = {edge.amounts["capacity"] for edge in edges if "capacity" in edge.amounts}
    for edge in edges:
        if stated == {0}:
            edge.amounts.pop("capacity", None)
        for label in () if "capacity" in edge.amounts else edge.listed("label"):
            if (speed := speed_in(label)) and speed.value:
                edge.amounts["capacity"] = speed.value
                edge.with_units += ("capacity",)
                place = f"{edge.place} ({quoted(label)} as {speed.value:g})"
                notes.add("capacity_from_label", "Capacities were read from labels, in Mbps", place)
                if speed.form == "range":
                    notes.add(
                        "ranges", "A range counts as its cautious end, and a rough figure as it stands", place
                    )
                break


def _apply_committed_rate(edge: Record, notes: Notes) -> None:
    """Limits a circuit to the rate that was bought, unless the caller has named the column of its capacity."""
    committed, speed = edge.amounts.pop("committed_rate", 0), edge.amounts.get("capacity")
    if remark := edge.text("committed_rate"):
        notes.add(
            "unreadable_values",
            "Values that are no amount count as missing",
            f"{edge.place} ({quoted(remark)})",
        )
    if not committed or ("capacity" in edge.headings and edge.headings["capacity"].rank < 0):
        return
    if "committed_rate" not in edge.with_units:
        of_speed = edge.headings["capacity"].unit if "capacity" in edge.headings else ""
        is_of_netbox = plain(edge.headings["committed_rate"].text) == "commitrate"
        committed = round(
            committed * float(RATE.factor(of_speed or ("kbps" if is_of_netbox else "Mbps")) or 1), 9
        )
    if speed is None or committed < speed:
        edge.amounts["capacity"] = committed
        edge.with_units += ("capacity",) * ("committed_rate" in edge.with_units)
    if speed is not None and committed < speed:
        detail = "Links got their committed rate, which is below their speed"
        notes.add("committed_rate", detail, f"{edge.place} ({committed:g} of {speed:g} Mbps)")


def _worst_samples(edges: list[Record], notes: Notes) -> list[Record]:
    def severity(rows: list[Record]) -> tuple[float, float]:
        return max(row.amounts.get("delay", 0) for row in rows), -sum(
            row.amounts.get("capacity", 0) for row in rows
        )

    def subject(edge: Record) -> Hashable:
        # In an inventory, which measures no delays, a date says when a link was installed.
        is_measured = "delay" in edge.amounts or "time" in plain(edge.headings["time"].text)
        return tuple(map(edge.text, ("id", "source", "target"))) if is_measured else id(edge)

    return worst_samples(edges, subject, severity, notes, kept_is="the slowest")


def _is_link(edge: Record, notes: Notes) -> bool:
    if edge.values["source"] == edge.values["target"]:
        notes.add("self_loops", "Links from a node to itself were dropped", edge.place)
    elif words := why_out_of_service(edge, notes):
        notes.add(
            "links_out_of_service", "Links that are not in service were dropped", f"{edge.place} ({words})"
        )
    elif edge.amounts.get("capacity") == 0:
        notes.add("zero_capacity", "Links with a capacity of 0 carry nothing, and were dropped", edge.place)
    else:
        return True
    return False


def _stated(span: Span, name: str) -> set[float]:
    return {edge.amounts[name] for edge in span.edges if name in edge.amounts}


def _metric(span: Span, notes: Notes) -> dict[str, int]:
    """A metric that no IGP could have is only noted, as most plans do not need it."""
    metrics = _stated(span, "metric")
    is_text = any("metric" in edge.values for edge in span.edges)
    if is_text or not all(each.is_integer() and 1 <= each <= MAX_METRIC for each in metrics):
        notes.add("unread_metrics", "Metrics that are no whole number from 1 were taken to be 1", span.place)
        return {}
    if len(metrics) > 1:
        notes.add(
            "asymmetric_metrics", "Links whose two directions differ in metric got the higher one", span.place
        )
    return {"metric": int(max(metrics))} if metrics else {}


def _stated_km(span: Span) -> float | None:
    return max(
        _stated(span, "length") or {ms * FIBRE_KM_PER_MS for ms in _stated(span, "delay")}, default=None
    )


def _capacity(span: Span, options: TopologyOptions, notes: Notes) -> float | None:
    capacities = (_stated(span, "capacity") | _stated(span, "reverse_capacity")) - {0}
    if len(capacities) > 1:
        notes.add("asymmetric_capacity", "Links whose directions differ got the smaller capacity", span.place)
    if not capacities:
        notes.add(
            "default_capacity", f"Links with no capacity got {options.link_capacity_mbps:g} Mbps", span.place
        )
    capacity = min(capacities, default=options.link_capacity_mbps)
    return None if capacity == math.inf else capacity


def _delay_and_length(
    span: Span,
    places: dict[str, Position],
    guessed: dict[str, Position],
    options: TopologyOptions,
    notes: Notes,
) -> dict[str, float]:
    delays, lengths = _stated(span, "delay"), _stated(span, "length")
    if len(delays) > 1 or len(lengths) > 1:
        notes.add(
            "asymmetric_delay", "Links whose directions differ got the larger delay and length", span.place
        )
    length = max(lengths, default=None)
    code, origin = "delay_from_length", "lengths"
    source, target = (places.get(end) or guessed.get(end) for end in span.ends)
    if length is None and source and target:
        length = round(great_circle_km(source, target), 3)
        code, origin = "delay_from_coordinates", "great-circle distances"
        if not all(end in places for end in span.ends):
            length = None if delays else length or None
            code, origin = (
                "delay_from_neighbours",
                "placing nodes without coordinates between their neighbours",
            )
    if delays:
        return {"delay_ms": max(delays), "length_km": length or 0.0}
    if length is None:
        detail = f"Links with no delay, length or placed ends got {options.link_delay_ms:g} ms"
        notes.add("default_delay", detail, span.place)
        return {"delay_ms": options.link_delay_ms, "length_km": 0.0}
    notes.add(code, f"Delays come from {origin}, at {FIBRE_KM_PER_MS} km/ms", span.place)
    return {"delay_ms": round(length / FIBRE_KM_PER_MS, 9), "length_km": length}


def speed_in(label: object) -> Amount | None:
    """Returns the speed that a link's free text names, if it names one."""
    text = " ".join(str(label)[:200].split())
    short = _SHORT_NAME.fullmatch(text) or _ONLY_A_FIGURE.fullmatch(text)
    for found in [short[1]] if short else _SPEED.findall(text):
        with suppress(FormatError):  # the default that follows is reported
            if not _NO_SPEEDS.fullmatch(found):
                return read_amount(found, RATE, "", min, lambda: None)
    return None
