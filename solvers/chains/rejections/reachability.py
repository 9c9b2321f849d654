"""Finds what traffic can reach: a chain's least delay through given nodes, and the servers that a service can join."""

from collections.abc import Collection, Sequence

import numpy as np

from solvers.chains.model.problem import Server
from solvers.chains.rejections.arcs import Arcs, Floats, Mask


class Reachability:
    """Computes least delays in the whole network, or within a `region` of its nodes."""

    def __init__(self, arcs: Arcs, region: Mask | None = None) -> None:
        self._arcs = arcs
        self._delays = arcs.delays if region is None else np.where(arcs.within(region), arcs.delays, np.inf)
        self.number = arcs.number
        self._from_node: dict[str, Floats] = {}
        self._connected: dict[tuple[int, int], tuple[Sequence[Server], set[int]]] = {}

    def connected(self, node: str, servers: Sequence[Server]) -> set[int]:
        """Returns the nodes of those servers that a node has a path to. It is cached by the list's identity."""
        reached = self.delays_from(node) < np.inf
        key = int(reached.argmax()), id(servers)
        if key not in self._connected:
            numbers = {self.number[server.node] for server in servers}
            self._connected[key] = servers, {number for number in numbers if reached[number]}
        return self._connected[key][1]

    def delays_from(self, node: str) -> Floats:
        """Returns the least delay from a node to each other node, on an empty network."""
        if node not in self._from_node:
            self._from_node[node] = self._arcs.spread(self._arcs.at(node), self._delays).arrival
        return self._from_node[node]

    def least_delay(
        self,
        source: str,
        stops: Sequence[Collection[int]],
        target: str,
        mbps: Sequence[float],
        of_arcs: Floats | None = None,
    ) -> float:
        """Returns the least delay of a route through one node of each stop, or infinity if there is no such route.

        Each segment keeps to channels that have its `mbps` to spare. With `of_arcs`, those are summed instead of
        delays.
        """
        counted = self._delays if of_arcs is None else np.where(self._delays < np.inf, of_arcs, np.inf)
        arrival = self._arcs.at(source)
        for nodes, rate in zip([*stops, [self.number[target]]], mbps, strict=True):
            delays = np.where(self._arcs.lack_room(rate), np.inf, counted)
            reached = self._arcs.spread(arrival, delays).arrival
            kept = np.fromiter(nodes, int, len(nodes))
            arrival = np.full(len(arrival), np.inf)
            arrival[kept] = reached[kept]
            if arrival.min() == np.inf:
                break
        return float(arrival.min())

    def is_tight(self, mbps: float) -> bool:
        """Tells whether any arc has less than `mbps` to spare."""
        return bool((self._arcs.spare_mbps < mbps).any())
