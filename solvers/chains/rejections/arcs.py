"""Lists the working links as arcs, with the bandwidth that a placement leaves on each, and finds shortest paths."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.chains.constraints.families import PathBudget
from solvers.chains.constraints.lowering import ConstraintSet, Region, admitted
from solvers.chains.model.problem import Request
from solvers.chains.model.services import VirtualLink
from solvers.chains.tracing.usage import TOLERANCE, Usage

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_MOST_IGP_STARTS = 16  # each takes a search of its own


class ShortestPaths(NamedTuple):
    """The result of a shortest-path search: each node's distance and predecessor, and the arc costs that were used."""

    distances: Floats
    before: NDArray[np.int32]
    costs: Floats


class SegmentPaths(NamedTuple):
    """The least cost at which a segment can end at each node, and the arcs of that segment."""

    distances: Floats
    path_to: Callable[[int], list[int]]


class PathBound(NamedTuple):
    """An upper bound on a sum along a path, with the field that sets the bound and what each arc adds to the sum."""

    field: str
    most: float
    of_arcs: Floats

    @property
    def allowed(self) -> float:
        return self.most * (1 + TOLERANCE)

    def is_kept_by(self, path: list[int]) -> bool:
        return bool(self.of_arcs[path].sum() <= self.allowed)


class Arcs:
    """The network as a directed graph. An arc is one direction of a link, and each list has an item for each arc."""

    def __init__(self, usage: Usage, constraints: ConstraintSet | None = None) -> None:
        from scipy.sparse import csgraph, csr_matrix  # slow to import, and most placements reject nothing

        self._dijkstra = csgraph.dijkstra
        situation = usage.situation
        topology = usage.problem.topology
        self.constraints = constraints or ConstraintSet(situation)
        self._nodes = topology.nodes
        self.number = {node.id: number for number, node in enumerate(topology.nodes)}
        directed = [
            (link, tail, head)
            for link in topology.links
            if self.constraints.may_carry(link)
            for tail, head in ((link.source, link.target), (link.target, link.source))
        ]
        directed.sort(key=lambda arc: (self.number[arc[1]], self.number[arc[2]]))
        self.links = [link for link, _, _ in directed]
        self.leaving = [tail for _, tail, _ in directed]
        self.channels = [(link.id, tail if link.duplex == "full" else None) for link, tail, _ in directed]
        self.tails = np.array([self.number[tail] for tail in self.leaving], int)
        self.heads = np.array([self.number[head] for _, _, head in directed], int)
        self.delays = np.array([link.delay_ms for link in self.links], float)
        self.total_delay_ms = float(self.delays.sum()) or 1.0
        self.mbps = np.array([used.mbps if (used := usage.channels.get(c)) else 0.0 for c in self.channels])
        offered = (situation.offered_mbps(link, tail) for link, tail, _ in directed)
        usable = np.array([np.inf if mbps is None else mbps for mbps in offered], float)
        held = np.array([situation.held_mbps(link, tail) for link, tail, _ in directed])
        self.spare_mbps: Floats = usable * (1 + TOLERANCE) - held - self.mbps
        self.narrowest_mbps = float((usable - held).min(initial=np.inf))
        """The least that any arc would have to spare without this placement."""
        self.of_link = defaultdict[str, list[int]](list)
        self._between = defaultdict[tuple[int, int], list[int]](list)
        for arc, (link, tail, head) in enumerate(directed):
            self.of_link[link.id].append(arc)
            self._between[self.number[tail], self.number[head]].append(arc)
        self.opposite = np.array(
            [sum(self.of_link[link.id]) - arc for arc, link in enumerate(self.links)], int
        )
        self._is_shared = np.array([link.duplex == "shared" for link in self.links], bool)
        nodes = len(self.number)
        # Parallel links become one edge. An extra last node has an edge to every node, for multi-source searches.
        pairs, self._first_parallel = np.unique(self.tails * nodes + self.heads, return_index=True)
        first_edge = np.searchsorted(pairs, nodes * np.arange(nodes + 1))
        edges = len(pairs) + nodes
        columns = np.append(pairs % nodes, np.arange(nodes))
        structure = (np.ones(edges), columns, np.append(first_edge, edges))
        self._graph = csr_matrix(structure, shape=(nodes + 1, nodes + 1))
        self._igp = igp = situation.igp
        self._igp_arcs = np.array([igp.arc(link.id, tail) for link, tail, _ in directed] if igp else [], int)
        self._regions: dict[Region, Mask] = {}
        self._spent: dict[PathBudget, Floats] = {self.constraints.delay: self.delays}

    def at(self, node: str) -> Floats:
        """Returns the starting distances for a search from one node: 0 there, and infinity elsewhere."""
        distances = np.full(len(self.number), np.inf)
        distances[self.number[node]] = 0.0
        return distances

    def as_routed(self, start: str, costs: Floats) -> Floats:
        """Returns arc costs for one segment from a node. Under an IGP, the arcs that it does not take are closed."""
        return np.where(self._igp.arcs_from(start)[self._igp_arcs], costs, np.inf) if self._igp else costs

    def lack_room(self, mbps: float, back: float = 0.0, spare_mbps: Floats | None = None) -> Mask:
        """Returns the arcs that can't carry `mbps`, with `back` Mbps in the opposite direction."""
        spare = self.spare_mbps if spare_mbps is None else spare_mbps
        if not back:
            return (spare < mbps) & (mbps > 0)
        ahead = mbps + back * self._is_shared
        return np.asarray(((spare < ahead) & (ahead > 0)) | (spare[self.opposite] < back))

    def lack_room_either_way(self, mbps: float, spare_mbps: Floats | None = None) -> Mask:
        """Returns the arcs that can't carry `mbps` in both directions. On a shared link that takes twice as much."""
        return self.lack_room(mbps, mbps, spare_mbps)

    def less_both_ways(self, spare_mbps: Floats, path: list[int], mbps: float) -> Floats:
        """Returns the spare bandwidth of each arc after a path takes `mbps` in both directions."""
        crossings = np.bincount(np.array(path, int), minlength=len(spare_mbps))
        return np.asarray(spare_mbps - mbps * (1 + self._is_shared) * (crossings + crossings[self.opposite]))

    def region(self, request: Request, targets: Sequence[str]) -> Mask:
        """Returns the nodes that a request's route may visit, including its source and the given targets."""
        allowed = self.nodes_in(self.constraints.region(request)).copy()
        allowed[[self.number[end] for end in (request.source, *targets)]] = True
        return allowed

    def within(self, nodes: Mask) -> Mask:
        """Returns the arcs that have both ends among the given nodes."""
        return np.where(nodes[self.tails], nodes[self.heads], False)

    def shortest_paths(self, distances: Floats, costs: Floats) -> ShortestPaths:
        """Runs Dijkstra's algorithm from the given starting distances. An infinite cost closes an arc."""
        self._graph.data = np.append(np.minimum.reduceat(costs, self._first_parallel), distances)
        reached, before = self._dijkstra(self._graph, indices=len(distances), return_predecessors=True)
        return ShortestPaths(reached[:-1], before, costs)

    def free_segments(self, distances: Floats, costs: Floats) -> SegmentPaths:
        """Returns the cheapest segments from any of the starting distances, along any arcs."""
        tree = self.shortest_paths(distances, costs)
        return SegmentPaths(tree.distances, partial(self.path, tree))

    def igp_segments(self, distances: Floats, costs: Floats) -> SegmentPaths:
        """Returns the cheapest segments that the IGP takes. Of many starting nodes, only the nearest are tried."""
        starts = np.argsort(distances, kind="stable")[:_MOST_IGP_STARTS]
        starts = starts[distances[starts] < np.inf]
        names = (self._nodes[start].id for start in starts)
        trees = [self.shortest_paths(self.at(name), self.as_routed(name, costs)) for name in names]
        totals = distances[starts, None] + np.array([tree.distances for tree in trees])
        return SegmentPaths(totals.min(axis=0), lambda node: self.path(trees[totals[:, node].argmin()], node))

    def path(self, tree: ShortestPaths, node: int) -> list[int]:
        """Returns the arcs of the shortest path to a node, in travel order."""
        path = []
        while (before := int(tree.before[node])) != len(self.number):
            path.append(min(self._between[before, node], key=tree.costs.__getitem__))
            node = before
        return path[::-1]

    def nodes_in(self, region: Region) -> Mask:
        if region not in self._regions:
            self._regions[region] = np.array([admitted(region, node) for node in self._nodes])
        return self._regions[region]

    def bounds(self, asked: Request | VirtualLink) -> list[PathBound]:
        """Returns the bounds on a path. A chain's delay bound is left out, as its VNFs count towards it too."""
        budgets = self.constraints.budgets
        if isinstance(asked, VirtualLink):
            budgets = [self.constraints.delay, *budgets]
        bounds = []
        for budget in budgets:
            if (most := budget.bound(asked)) is not None:
                if budget not in self._spent:
                    self._spent[budget] = np.array([budget.of_link(link) for link in self.links], float)
                bounds.append(PathBound(budget.name, most, self._spent[budget]))
        return bounds
