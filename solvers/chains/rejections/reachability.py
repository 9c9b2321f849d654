"""How soon traffic can cross a network by way of given nodes, for explaining rejections."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from solvers.chains.model.problem import Server
from solvers.chains.tracing.usage import TOLERANCE, Usage

Delays = NDArray[np.float64]


class Reachability:
    """The working links of a network, each with the capacity that a placement leaves it. Nodes are numbered."""

    def __init__(self, usage: Usage) -> None:
        from scipy.sparse import csgraph, csr_matrix  # slow to import, and most placements reject nothing

        self._dijkstra = csgraph.dijkstra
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
        nodes = len(self.number)
        pairs = np.array(tails, int) * nodes + np.array(heads, int)
        order = np.argsort(pairs, kind="stable")
        self._delays = np.array(delays)[order]
        self._spare_mbps = np.array(spare)[order]
        # Parallel links are one edge. A last, extra node has an edge to each, by which a search starts from many.
        pairs, self._first_parallel = np.unique(pairs[order], return_index=True)
        first_edge = np.searchsorted(pairs, nodes * np.arange(nodes + 1))
        edges = len(pairs) + nodes
        structure = (np.ones(edges), np.append(pairs % nodes, np.arange(nodes)), np.append(first_edge, edges))
        self._graph = csr_matrix(structure, shape=(nodes + 1, nodes + 1))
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
        """By way of one node of each stop, over channels with `mbps` to spare on each segment; else infinity."""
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
        """The earliest arrival at each node, from those given, over channels with `mbps` to spare."""
        delays = np.where((self._spare_mbps >= mbps) | (mbps == 0), self._delays, np.inf)
        self._graph.data = np.append(np.minimum.reduceat(delays, self._first_parallel), arrival)
        return np.asarray(self._dijkstra(self._graph, indices=len(arrival))[:-1])
