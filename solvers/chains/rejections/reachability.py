"""How soon traffic can cross a network by way of given nodes, for explaining rejections."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from solvers.chains.model.problem import Server
from solvers.chains.tracing.usage import TOLERANCE, Usage

Delays = NDArray[np.float64]


class Reachability:
    def __init__(self, usage: Usage) -> None:
        topology = usage.problem.topology
        self.number = {node.id: number for number, node in enumerate(topology.nodes)}
        tails = []
        heads = []
        delays = []
        spare = []
        for link in (link for link in topology.links if link.id not in usage.situation.down_links):
            for tail, head in ((link.source, link.target), (link.target, link.source)):
                used = usage.channels.get((link.id, tail if link.duplex == "full" else None))
                tails.append(self.number[tail])
                heads.append(self.number[head])
                delays.append(link.delay_ms)
                taken = usage.situation.held_mbps(link, tail) + (used.mbps if used else 0.0)
                spare.append((link.capacity_mbps or np.inf) * (1 + TOLERANCE) - taken)
        self._tails = np.array(tails, int)
        self._heads = np.array(heads, int)
        self._delays = np.array(delays)
        self._spare_mbps = np.array(spare)
        self._from_node: dict[str, Delays] = {}
        self._connected: dict[tuple[int, int], tuple[Sequence[Server], set[int]]] = {}

    def connected(self, node: str, servers: Sequence[Server]) -> set[int]:
        """The nodes of those servers that a node has a path to. The same few lists are asked about often."""
        reached = self.delays_from(node) < np.inf
        key = int(reached.argmax()), id(servers)
        if key not in self._connected:
            numbers = {self.number[server.node] for server in servers}
            self._connected[key] = servers, {number for number in numbers if reached[number]}
        return self._connected[key][1]

    def delays_from(self, node: str) -> Delays:
        """The least delay to each node, on an empty network."""
        if node not in self._from_node:
            self._from_node[node] = self._spread(self._at(node), 0.0)
        return self._from_node[node]

    def least_delay(
        self, source: str, stops: Sequence[Collection[int]], target: str, mbps: Sequence[float]
    ) -> float:
        """By way of one node of each stop, over channels with `mbps` to spare on each leg; else infinity."""
        arrival = self._at(source)
        for nodes, rate in zip([*stops, [self.number[target]]], mbps, strict=True):
            reached = self._spread(arrival, rate)
            arrival = np.full(len(arrival), np.inf)
            arrival[list(nodes)] = reached[list(nodes)]
        return float(arrival.min())

    def is_tight(self, mbps: float) -> bool:
        return bool((self._spare_mbps < mbps).any())

    def _at(self, node: str) -> Delays:
        return np.where(np.arange(len(self.number)) == self.number[node], 0.0, np.inf)

    def _spread(self, arrival: Delays, mbps: float) -> Delays:
        delays = np.where((self._spare_mbps >= mbps) | (mbps == 0), self._delays, np.inf)
        while True:
            before = arrival
            arrival = arrival.copy()
            np.minimum.at(arrival, self._heads, before[self._tails] + delays)
            if np.array_equal(before, arrival):
                return arrival
