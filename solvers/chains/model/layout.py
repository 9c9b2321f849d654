"""The order in which the solvers take a service's functions and links. Stored placements depend on it."""

from collections import defaultdict, deque
from dataclasses import dataclass

from solvers.chains.model.services import ServiceFunction, ServiceGraph, VirtualLink


@dataclass(frozen=True)
class Layout:
    """The order in which the solvers take a service's functions and links. Stored placements depend on it.

    Functions are in breadth-first order: each search starts at the first listed function that is not yet reached, and
    follows the links as listed. Links are sorted by the later of their functions, and otherwise stay as listed. Links
    that join two nodes come first.
    """

    functions: list[ServiceFunction]
    links: list[VirtualLink]
    position: dict[str, int]  # by function


def layout_of(service: ServiceGraph) -> Layout:
    neighbours = defaultdict[str, list[str]](list)
    for link in service.links:
        for name in link.functions:
            neighbours[name] += link.functions
    position: dict[str, int] = {}
    for root in service.functions:
        waiting = deque([root.id])
        while waiting:
            if (name := waiting.popleft()) not in position:
                position[name] = len(position)
                waiting += neighbours[name]
    return Layout(
        sorted(service.functions, key=lambda function: position[function.id]),
        sorted(service.links, key=lambda link: max(map(position.__getitem__, link.functions), default=-1)),
        position,
    )
