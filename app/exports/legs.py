"""Cuts a route into its segments, each with the nodes that it visits."""

from typing import NamedTuple

from solvers.chains.model.problem import Link
from solvers.chains.tracing.usage import TracedRoute


class Leg(NamedTuple):
    """A segment or a virtual link in one direction. It has one node more than it has links."""

    links: list[Link]
    nodes: list[str]

    def reversed(self) -> "Leg":
        return Leg(self.links[::-1], self.nodes[::-1])


def legs_of(route: TracedRoute) -> list[Leg]:
    legs, first = [], 0
    for segment in route.segments:
        legs.append(Leg(segment.links, route.nodes[first : first + len(segment.links) + 1]))
        first += len(segment.links)
    return legs
