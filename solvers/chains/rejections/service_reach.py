"""Narrows the servers of a service's functions to those that its virtual links can join."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.chains.model.services import End, ServiceGraph, VirtualLink
from solvers.chains.rejections.arcs import Arcs, Mask, PathBound
from solvers.chains.rejections.hosts import Hosts

Domains = dict[str, Mask]  # by function: its servers

_ROUNDS = 3
_MOST_REMEMBERED = 20_000


class DeadEnd(NamedTuple):
    """A virtual link whose ends can't be joined, and the bound that prevents it, if a bound does."""

    link: VirtualLink
    bound: PathBound | None


class ServiceReach:
    """Narrows the servers of a service's functions to those that its virtual links can join."""

    def __init__(self, arcs: Arcs, hosts: Hosts) -> None:
        self._arcs = arcs
        self._hosts = hosts
        self._known: dict[object, Mask] = {}

    def narrow(self, service: ServiceGraph, domains: Domains, *, with_room: bool) -> DeadEnd | None:
        """Narrows `domains` in place, and returns a virtual link that can't be joined, if it finds one.

        Each bound is applied by itself. With `with_room`, paths keep to the links that have the bandwidth to spare.
        """
        for _ in range(_ROUNDS):
            before = sum(map(np.count_nonzero, domains.values()))
            for link in service.links:
                for bound in (None, *self._arcs.bounds(link)):
                    if not all(self._join(link, bound, domains, link.bandwidth_mbps * with_room)):
                        return DeadEnd(link, bound)
            if sum(map(np.count_nonzero, domains.values())) == before:
                break
        return None

    def _join(
        self, link: VirtualLink, bound: PathBound | None, domains: Domains, mbps: float
    ) -> Iterator[bool]:
        for start, goal in (link.ends, link.ends[::-1]):
            near = self._near(self._nodes_of(start, domains), bound, mbps)
            if isinstance(goal, str):
                domains[goal] = domains[goal] & near[self._hosts.nodes]
                yield bool(domains[goal].any())
            elif not isinstance(start, str):
                yield bool(near[self._arcs.number[goal.node]])

    def _nodes_of(self, end: End, domains: Domains) -> Mask:
        nodes = np.zeros(len(self._arcs.number), bool)
        nodes[self._hosts.nodes[domains[end]] if isinstance(end, str) else self._arcs.number[end.node]] = True
        return nodes

    def _near(self, nodes: Mask, bound: PathBound | None, mbps: float) -> Mask:
        """Returns the nodes that are within a bound of the given ones. It is cached, as services are often alike."""
        key = np.packbits(nodes).tobytes(), bound and (bound.field, bound.most), mbps
        if key not in self._known:
            if len(self._known) > _MOST_REMEMBERED:
                self._known.clear()
            prices = np.where(self._arcs.lack_room_either_way(mbps), np.inf, bound.of_arcs if bound else 0.0)
            arrival = self._arcs.spread(np.where(nodes, 0.0, np.inf), prices).arrival
            self._known[key] = arrival <= bound.allowed if bound else arrival < np.inf
        return self._known[key]
