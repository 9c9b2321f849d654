"""The usual baseline for embedding virtual networks: rank the nodes, map greedily, then route by shortest paths.

After Yu et al., "Rethinking virtual network embedding: substrate support for path splitting and migration".
Theirs knows no delay bounds, so here a server is passed over if the function's links can't be routed within theirs.
"""

from dataclasses import dataclass, field
from typing import Any

import networkx as nx

from solvers.chains import Placement, Problem, ServiceGraph
from solvers.chains.model.placement import Instance, PlacedService, Rejection
from solvers.chains.model.problem import Server
from solvers.chains.model.services import VirtualLink


@dataclass
class _Free:
    cpu: dict[str, float]
    mbps: dict[str, float]  # by link, which must be limited and full duplex
    servers: dict[str, Server] = field(default_factory=dict)  # of the service in hand, as is the next
    paths: dict[str, list[str]] = field(default_factory=dict)


class _Embedder:
    def __init__(self, problem: Problem) -> None:
        self._servers = problem.topology.servers
        self._cpu = {vnf.id: vnf.resources["cpu"] for vnf in problem.vnfs}
        self._graph = nx.Graph()
        for link in problem.topology.links:
            self._graph.add_edge(link.source, link.target, id=link.id, delay=link.delay_ms)

    def embed(self, service: ServiceGraph, before: _Free) -> _Free | None:
        free = _Free(dict(before.cpu), dict(before.mbps))
        mbps = service.mbps_into()
        for function in sorted(
            service.functions, key=lambda each: -self._cpu[each.vnf] * (1 + mbps[each.id])
        ):
            roomy = (server for server in self._servers if free.cpu[server.id] >= self._cpu[function.vnf])
            ranked = sorted(roomy, key=lambda server: -self._rank(server, free))
            tries = (self._linked(service, function.id, server, free) for server in ranked)
            if (found := next(filter(None, tries), None)) is None:
                return None
            free = found
            free.cpu[free.servers[function.id].id] -= self._cpu[function.vnf]
        return free

    def _rank(self, server: Server, free: _Free) -> float:
        return free.cpu[server.id] * sum(
            free.mbps[name] for *_, name in self._graph.edges(server.node, data="id")
        )

    def _linked(self, service: ServiceGraph, function: str, server: Server, before: _Free) -> _Free | None:
        free = _Free(before.cpu, dict(before.mbps), before.servers | {function: server}, dict(before.paths))
        for link in service.links:
            if link.id not in free.paths and free.servers.keys() >= set(link.functions):
                if (path := self._path(link, free)) is None:
                    return None
                free.paths[link.id] = path
                free.mbps |= {name: free.mbps[name] - link.bandwidth_mbps for name in path}
        return free

    def _path(self, link: VirtualLink, free: _Free) -> list[str] | None:
        start, goal = (free.servers[end].node if isinstance(end, str) else end.node for end in link.ends)

        def delay(_: str, __: str, edge: dict[str, Any]) -> float | None:
            return edge["delay"] if free.mbps[edge["id"]] >= link.bandwidth_mbps else None

        try:
            _, nodes = nx.single_source_dijkstra(self._graph, start, goal, link.max_delay_ms, delay)
        except nx.NetworkXNoPath:
            return None
        return [self._graph.edges[hop]["id"] for hop in nx.utils.pairwise(nodes)]


def embed_by_rank(problem: Problem) -> Placement:
    """The services with the most traffic first. Only `cpu`, Mbps and delay bounds are looked at."""
    embedder = _Embedder(problem)
    topology = problem.topology
    free = _Free(
        {server.id: server.resources["cpu"] for server in topology.servers},
        {link.id: link.capacity_mbps or 0.0 for link in topology.links},
    )
    placement = Placement()
    for service in sorted(problem.network_services, key=lambda each: -each.bandwidth_mbps):
        if (after := embedder.embed(service, free)) is None:
            placement.rejected.append(Rejection(request=service.id, reason="no_server_capacity"))
            continue
        free = after
        instances = {
            each.id: Instance(id=f"{service.id}/{each.id}", vnf=each.vnf, server=free.servers[each.id].id)
            for each in service.functions
        }
        placement.instances += instances.values()
        functions = {name: instance.id for name, instance in instances.items()}
        placement.network_services.append(PlacedService(id=service.id, functions=functions, links=free.paths))
    return placement
