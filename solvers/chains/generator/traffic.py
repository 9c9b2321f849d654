"""Draws requests for any topology, with delay bounds that are derived from each request's least possible delay."""

from collections.abc import Iterator
from functools import cache
from itertools import permutations
from random import Random
from typing import Literal

import networkx as nx

from solvers.chains.generator.profile import Profile
from solvers.chains.model.amounts import MAX_AMOUNT
from solvers.chains.model.problem import Request, Topology
from solvers.validation import FieldError, InputError

RequestCount = int | Literal["all_to_all"]


def draw_requests(topology: Topology, profile: Profile, count: RequestCount, draw: Random) -> list[Request]:
    network = _Network(topology)
    processing_ms = {vnf.id: vnf.delay_ms for vnf in profile.vnfs}
    requests = []
    for index, (source, target) in enumerate(_endpoints(network.components(), count, draw)):
        demand = profile.demand(draw)
        least_ms = network.least_delay_ms(source, target, via_server=bool(demand.chain))
        least_ms += sum(processing_ms[step.vnf] for step in demand.chain)
        bound_ms = demand.bound_ms + demand.stretch * least_ms
        request = Request(
            id=f"r{index}",
            source=source,
            target=target,
            bandwidth_mbps=demand.bandwidth_mbps,
            chain=demand.chain,
            max_delay_ms=min(float(f"{bound_ms:.6g}"), MAX_AMOUNT),
            slo_penalty=demand.slo_penalty,
        )
        requests.append(request)
    return requests


def _endpoints(components: list[list[str]], count: RequestCount, draw: Random) -> Iterator[tuple[str, ...]]:
    """Returns ordered pairs of distinct, connected nodes: all of them, or `count` pairs drawn uniformly."""
    pair_counts = [len(component) * (len(component) - 1) for component in components]
    if not any(pair_counts):
        raise InputError(
            [FieldError("/topology/links", "no two nodes are linked, so traffic has no way to go")]
        )
    if count == "all_to_all":
        return (pair for component in components for pair in permutations(component, 2))
    return (tuple(draw.sample(draw.choices(components, pair_counts)[0], 2)) for _ in range(count))


class _Network:
    def __init__(self, topology: Topology) -> None:
        graph = nx.MultiGraph()
        graph.add_nodes_from(node.id for node in topology.nodes)
        graph.add_weighted_edges_from((link.source, link.target, link.delay_ms) for link in topology.links)
        self._graph = graph
        self._sites = {server.node for server in topology.servers}
        self._delays_from = cache(lambda node: nx.single_source_dijkstra_path_length(graph, node))

    def components(self) -> list[list[str]]:
        return sorted(sorted(component) for component in nx.connected_components(self._graph))

    def least_delay_ms(self, source: str, target: str, *, via_server: bool) -> float:
        """Returns the least delay of the links between two nodes, through a server if `via_server`.

        If no server can be reached, it returns the delay of the direct path.
        """
        outward: dict[str, float] = self._delays_from(source)
        if not via_server or source in self._sites or target in self._sites:
            return outward[target]
        onward: dict[str, float] = self._delays_from(target)
        detours = (outward[site] + onward[site] for site in self._sites if site in outward)
        return min(detours, default=outward[target])
