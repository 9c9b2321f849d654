"""The links of an imported graph: the file's figures, else the caller's defaults."""

import math

from app.formats.notes import Notes, quoted
from app.formats.records.record import Record
from app.formats.topology.graph import Graph
from app.formats.topology.meaning.directions import Span, spans_of
from app.formats.topology.meaning.geography import Position, great_circle_km, interpolated
from app.formats.topology.meaning.identities import unique_ids
from app.formats.topology.meaning.plausibility import note_implausible_link
from app.formats.topology.meaning.prices import link_prices
from app.formats.topology.meaning.risks import risk_groups
from app.formats.topology.meaning.speed_labels import speed_in
from app.formats.topology.meaning.status import why_out_of_service
from app.formats.topology.options import TopologyOptions
from solvers.chains.generator.networks import FIBRE_KM_PER_MS
from solvers.chains.model.problem import Link

_DUPLEX = {"half": "shared", "shared": "shared", "full": "full", "auto": "full", "": "full"}


def links_of(graph: Graph, places: dict[str, Position], options: TopologyOptions, notes: Notes) -> list[Link]:
    _read_capacities(graph.edges + graph.arcs, notes)
    for edge in graph.edges + graph.arcs:
        if "round_trip" in edge.amounts and "delay" not in edge.amounts:
            edge.amounts["delay"] = edge.amounts["round_trip"] / 2
            notes.add("delay_from_round_trip", "Delays are half the round-trip times", edge.place)
    edges, arcs = ([edge for edge in each if _is_link(edge, notes)] for each in (graph.edges, graph.arcs))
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
        link = first.build(Link, fields | priced | _delay_and_length(span, places, guessed, options, notes))
        note_implausible_link(link, places, span.place, notes, has_unit="capacity" in first.with_units)
        links.append(link)
    return links


def _read_capacities(edges: list[Record], notes: Notes) -> None:
    """From labels, where there is no figure. A 0 that all the links have only holds the place of one."""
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
