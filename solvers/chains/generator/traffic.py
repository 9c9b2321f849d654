"""Requests for any topology: where they run, and how soon they could arrive at best."""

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
    for index, (source, target) in enumerate(_endpoints(network.parts(), count, draw)):
        demand = profile.demand(draw)
        least_ms = network.least_delay_ms(source, target, past_a_server=bool(demand.chain))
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


def _endpoints(parts: list[list[str]], count: RequestCount, draw: Random) -> Iterator[tuple[str, ...]]:
    """Ordered pairs of different nodes with a path between them: all, or `count` equally likely ones."""
    pairs_in_part = [len(part) * (len(part) - 1) for part in parts]
    if not any(pairs_in_part):
        raise InputError(
            [FieldError("/topology/links", "no two nodes are linked, so traffic has no way to go")]
        )
    if count == "all_to_all":
        return (pair for part in parts for pair in permutations(part, 2))
    return (tuple(draw.sample(draw.choices(parts, pairs_in_part)[0], 2)) for _ in range(count))


class _Network:
    def __init__(self, topology: Topology) -> None:
        graph = nx.MultiGraph()
        graph.add_nodes_from(node.id for node in topology.nodes)
        graph.add_weighted_edges_from((link.source, link.target, link.delay_ms) for link in topology.links)
        self._graph = graph
        self._sites = {server.node for server in topology.servers}
        self._delays_from = cache(lambda node: nx.single_source_dijkstra_path_length(graph, node))

    def parts(self) -> list[list[str]]:
        return sorted(sorted(part) for part in nx.connected_components(self._graph))

    def least_delay_ms(self, source: str, target: str, *, past_a_server: bool) -> float:
        """Of the links alone. Where no server is in reach, it is that of the direct way."""
        outward: dict[str, float] = self._delays_from(source)
        if not past_a_server or source in self._sites or target in self._sites:
            return outward[target]
        onward: dict[str, float] = self._delays_from(target)
        detours = (outward[site] + onward[site] for site in self._sites if site in outward)
        return min(detours, default=outward[target])
