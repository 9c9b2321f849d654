"""Builds the graph of a data-centre fabric. Servers are numbered first, neighbours consecutively, then switches."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.chains.model.problem import Topology
from solvers.datacenter.model import Fabric

Numbers = NDArray[np.int64]


@dataclass(frozen=True)
class Graph:
    servers: int
    nodes: int
    links: Numbers  # two rows of ends


def server_count(fabric: Fabric) -> int:
    if fabric.topology is not None:
        return len(fabric.topology.servers)
    ports = fabric.ports or 0
    return {"fat_tree": ports**3 // 4, "leaf_spine": ports**2 // 2, "dcell": ports * (ports + 1)}[fabric.type]


def server_ids(fabric: Fabric) -> list[str]:
    if fabric.topology is not None:
        return [server.id for server in fabric.topology.servers]
    return [f"s{number}" for number in range(server_count(fabric))]


def build(fabric: Fabric) -> Graph:
    if fabric.topology is not None:
        return _stored(fabric.topology)
    return {"fat_tree": _fat_tree, "leaf_spine": _leaf_spine, "dcell": _dcell}[fabric.type](fabric.ports or 0)


def _join(*pairs: tuple[Numbers, Numbers]) -> Numbers:
    return np.hstack([np.array(np.broadcast_arrays(*pair)).reshape(2, -1) for pair in pairs])


def _fat_tree(ports: int) -> Graph:
    half = ports // 2
    servers = np.arange(ports * half * half).reshape(ports, half, half)
    edge = servers.size + np.arange(ports * half).reshape(ports, half, 1)
    aggregation = edge + edge.size
    core = servers.size + 2 * edge.size + np.arange(half * half).reshape(half, half)
    links = _join((servers, edge), (edge, aggregation.transpose(0, 2, 1)), (aggregation, core))
    return Graph(servers.size, int(core.max()) + 1, links)


def _leaf_spine(ports: int) -> Graph:
    servers = np.arange(ports * ports // 2).reshape(ports, -1)
    leaves = servers.size + np.arange(ports)[:, None]
    spines = servers.size + ports + np.arange(ports // 2)
    return Graph(servers.size, int(spines.max()) + 1, _join((servers, leaves), (leaves, spines)))


def _dcell(ports: int) -> Graph:
    """Builds a DCell: each cell is a switch with its servers, and one server-to-server link joins every two cells."""
    servers = np.arange((ports + 1) * ports).reshape(ports + 1, ports)
    switches = servers.size + np.arange(ports + 1)[:, None]
    low, high = np.triu_indices(ports + 1, 1)
    links = _join((servers, switches), (servers[low, high - 1], servers[high, low]))
    return Graph(servers.size, servers.size + ports + 1, links)


def _stored(topology: Topology) -> Graph:
    servers = len(topology.servers)
    switch = {node.id: servers + number for number, node in enumerate(topology.nodes)}
    links = {(number, switch[server.node]) for number, server in enumerate(topology.servers)}
    links |= {
        (min(ends), max(ends))
        for link in topology.links
        for ends in [(switch[link.source], switch[link.target])]
    }
    return Graph(servers, servers + len(switch), np.array(sorted(links), np.int64).reshape(-1, 2).T)
