"""Finds the shortest segment list for each segment and virtual link of a placement."""

import hashlib
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from app.exports.caveats import caveat, down_link_caveats, rejected_caveats, unprotected_caveats
from app.exports.legs import Leg, legs_of
from app.exports.segment_routing.frr import FrrWriter
from app.exports.segment_routing.models import Policy, SegmentRoutingExport, Waypoint
from solvers.chains import Placement, Problem
from solvers.chains.model.igp import Igp
from solvers.chains.model.placement import reference_to
from solvers.chains.tracing.trace import trace
from solvers.chains.tracing.usage import Usage

DEFAULT_DEPTH = 10
_COLORS = 2**32 - 1


def to_segment_routing(
    problem: Problem, placement: Placement, deployment_id: str, max_depth: int = DEFAULT_DEPTH
) -> SegmentRoutingExport:
    """Translates a valid placement. Colours and names derive from `deployment_id`, so pass the same after a re-plan."""
    usage, _ = trace(problem, placement)
    lists, writer = (
        _SegmentLists(Igp(problem.topology, usage.situation.down_links)),
        FrrWriter(problem.topology),
    )
    policies, taken = [], set[tuple[str, str, int]]()
    for about, leg in _legs(usage):
        head, tail = leg.nodes[0], leg.nodes[-1]
        color = int.from_bytes(hashlib.sha256(f"{deployment_id} {about}".encode()).digest()[:8]) % _COLORS + 1
        while (head, tail, color) in taken:
            color = color % _COLORS + 1
        taken.add((head, tail, color))
        starts, waypoints = zip(*lists.along(leg), strict=True)
        policies.append(Policy(**about, head=head, tail=tail, color=color, waypoints=list(waypoints)))
        writer.add(policies[-1], starts)
    too_deep = caveat(
        "too_deep",
        f"These requests have a list of more than {max_depth} waypoints, which a router may be unable to push.",
        (each.request for each in policies if len(each.waypoints) > max_depth),
    )
    return SegmentRoutingExport(
        format="segment_routing",
        policies=policies,
        configurations=writer.configurations(),
        warnings=[
            *too_deep,
            *down_link_caveats(usage),
            *writer.caveats(),
            *unprotected_caveats(placement),
            *rejected_caveats(placement),
        ],
    )


def _legs(usage: Usage) -> Iterator[tuple[dict[str, Any], Leg]]:
    """Yields each direction of each segment and virtual link that crosses a link, with the fields that name it."""
    named: list[tuple[dict[str, Any], Leg, bool]] = [
        (
            reference_to(route.request.id) | {"segment": index, "is_backup": route.is_backup},
            leg,
            route.request.return_mbps > 0,
        )
        for route in usage.routes_and_backups()
        for index, leg in enumerate(legs_of(route))
    ]
    named += [
        (
            {"request": name, "segment": index, "virtual_link": path.asked.id, "is_backup": False},
            Leg(path.links, path.nodes),
            True,
        )
        for name, service in usage.services.items()
        for index, path in enumerate(service.paths)
    ]
    for about, leg, has_return in (each for each in named if each[1].links):
        yield about | {"is_return": False}, leg
        if has_return:
            yield about | {"is_return": True}, leg.reversed()


class _SegmentLists:
    """Each waypoint reaches as far as it can. That gives the fewest, as a part of an only path is an only path too."""

    def __init__(self, igp: Igp) -> None:
        self._igp = igp
        self._only_arcs = cache(self._find_only_arcs)
        self._waypoint = cache(Waypoint)

    def along(self, leg: Leg) -> Iterator[tuple[str, Waypoint]]:
        """Yields each waypoint, with the node from which it is followed."""
        arcs = [self._igp.arc(link.id, node) for link, node in zip(leg.links, leg.nodes, strict=False)]
        at = 0
        while at < len(arcs):
            is_only, end = self._only_arcs(leg.nodes[at]), at
            while end < len(arcs) and is_only[arcs[end]]:
                end += 1
            yield (
                leg.nodes[at],
                self._waypoint(node=leg.nodes[end]) if end > at else self._waypoint(link=leg.links[at].id),
            )
            at = max(end, at + 1)

    def _find_only_arcs(self, start: str) -> bytes:
        """Marks each arc that is the only one by which paths of least metric from `start` enter its head."""
        is_taken, heads = self._igp.arcs_from(start), self._igp.heads
        entering = np.bincount(heads[is_taken], minlength=len(self._igp.number))
        return bytes((is_taken & (entering[heads] == 1)).tobytes())
