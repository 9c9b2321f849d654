"""Finds the paths of least metric, which routers take if nothing steers them."""

from collections.abc import Collection, Iterable, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from solvers.chains.model.problem import Topology


class Igp:
    """The links that are up. Link `n` is the arcs `2n`, from its source, and `2n + 1`, from its target."""

    def __init__(self, topology: Topology, down_links: Collection[str]) -> None:
        from scipy.sparse import csgraph, csr_matrix  # slow to import, and most problems have no IGP

        self._dijkstra = csgraph.dijkstra
        self.number = {node.id: number for number, node in enumerate(topology.nodes)}
        self._links = {link.id: (2 * number, link) for number, link in enumerate(topology.links)}
        self._down = set(down_links)
        ends = (self.number[end] for link in topology.links for end in (link.source, link.target))
        self.tails = np.fromiter(ends, np.int64)
        self.heads = self.tails[np.arange(len(self.tails)) ^ 1]
        self.metrics = np.repeat(
            [np.inf if each.id in self._down else each.metric for each in topology.links], 2
        ).astype(float)
        # Of parallel links only the least is entered, as the matrix would add them up.
        by_metric, nodes = np.argsort(self.metrics), len(self.number)
        least = by_metric[np.unique((self.tails * nodes + self.heads)[by_metric], return_index=True)[1]]
        least = least[self.metrics[least] < np.inf]
        self._graph = csr_matrix(
            (self.metrics[least], (self.tails[least], self.heads[least])), (nodes, nodes)
        )
        self.distances = cache(lambda node: self.table([self.number[node]])[0])
        """Returns the least metric from a node to every node."""

    def table(self, starts: Sequence[int] | NDArray[np.integer]) -> NDArray[np.float64]:
        """Returns the least metric from each of these nodes to every node."""
        return np.asarray(self._dijkstra(self._graph, indices=starts))

    def arc(self, link: str, leaving: str) -> int:
        first, found = self._links[link]
        return first + (leaving != found.source)

    def arcs_from(self, start: str) -> NDArray[np.bool_]:
        """Marks the arcs that lie on a path of least metric from a node."""
        least = self.distances(start)
        return np.asarray(
            (least[self.tails] + self.metrics == least[self.heads]) & (least[self.heads] < np.inf)
        )

    def takes(self, links: Iterable[str]) -> bool:
        """Tells whether links that join up, in either direction, are a path of least metric between their ends."""
        ends, total = set[str](), 0
        for name in links:
            if name not in self._links or name in self._down:
                return False
            link = self._links[name][1]
            ends ^= {link.source, link.target}
            total += link.metric
        if len(ends) != 2:
            return total == 0
        return bool(total == self.distances(min(ends))[self.number[max(ends)]])
