"""The routing-led encoding: a replica starts at a server, and each VNF takes the nearest server with room."""

from math import inf
from typing import NamedTuple

from solvers.compiled import SmallInts, inline, kernel, view
from solvers.compiled.rng import below
from solvers.datacenter.kernels.routes import degree, neighbours
from solvers.datacenter.kernels.state import NONE, Workspace


class NeighbourhoodTuning(NamedTuple):
    """The limits of the breadth-first search for a nearby server."""

    layer_width: int = 4  # the nodes that are expanded at each distance
    most_layers: int = 8


_TUNING = NeighbourhoodTuning()


@view
def hosts_of(workspace: Workspace, service: int, replica: int) -> SmallInts:
    first_vnf = workspace.arrays.first_vnf
    return workspace.hosts[replica, : first_vnf[service + 1] - first_vnf[service]]


@kernel
def nearest_fitting(workspace: Workspace, start: int, size: float) -> int:
    """Returns the fullest of the nearest servers with `size` free, or NONE, by a bounded breadth-first search."""
    bfs = workspace.bfs
    queue = workspace.bfs.queue[0]
    first = 0
    end = 1
    bfs.mark += 2
    queue[0] = start
    bfs.seen[start] = bfs.mark
    for _ in range(_TUNING.most_layers):
        found = 0
        for node in queue[first:end]:
            best = NONE
            least = inf
            for other in neighbours(workspace, node):
                if other < workspace.arrays.servers and size <= workspace.free[other] < least:
                    best = other
                    least = workspace.free[other]
            if best != NONE:
                return best
            for other in neighbours(workspace, node):
                if degree(workspace, other) > 1 and bfs.seen[other] != bfs.mark:
                    bfs.seen[other] = bfs.mark
                    # Reservoir sampling, so that each node of the layer has the same chance.
                    index = found if found < _TUNING.layer_width else below(workspace.rng, found + 1)
                    if index < _TUNING.layer_width:
                        queue[end + index] = other
                    found += 1
        first = end
        end += min(found, _TUNING.layer_width)
    return NONE


@kernel
def _any_fitting(workspace: Workspace, size: float) -> int:
    for _ in range(workspace.arrays.servers):
        if workspace.free[workspace.scan_from] >= size:
            return workspace.scan_from
        following = workspace.scan_from + 1
        workspace.scan_from = following if following < workspace.arrays.servers else 0
    return NONE


@kernel
def occupy(workspace: Workspace, service: int, hosts: SmallInts, sign: int) -> None:
    """Takes a replica's capacity on its servers (`sign` 1), or gives it back (`sign` -1)."""
    for position in range(len(hosts)):
        vnf = workspace.arrays.first_vnf[service] + position
        workspace.free[hosts[position]] -= sign * workspace.arrays.size[vnf]


@kernel
def find_hosts(workspace: Workspace, service: int, replica: int, origin: int, anywhere: bool) -> bool:
    """Chooses and occupies a replica's servers, and returns whether all fit. `anywhere` also allows distant servers."""
    hosts = hosts_of(workspace, service, replica)
    server = origin
    for position in range(len(hosts)):
        size = workspace.arrays.size[workspace.arrays.first_vnf[service] + position]
        if workspace.free[server] < size:
            server = nearest_fitting(workspace, server, size)
        if server == NONE and (anywhere or position == 0):  # a far start makes no route longer
            server = _any_fitting(workspace, size)
        if server == NONE:
            occupy(workspace, service, hosts[:position], -1)
            return False
        hosts[position] = server
        workspace.free[server] -= size
    return True


@inline
def link_spare(workspace: Workspace, service: int) -> None:
    """Makes the first spare replica, whose servers are already chosen, the first replica of a service."""
    replica = workspace.spare_replica
    workspace.spare_replica = workspace.next_replica[replica]
    workspace.next_replica[replica] = workspace.first_replica[service]
    workspace.first_replica[service] = replica
    workspace.replica_counts[service] += 1
    workspace.replicas += 1


@inline
def unlink_first(workspace: Workspace, service: int) -> None:
    """Moves a service's first replica to the list of spare replicas."""
    replica = workspace.first_replica[service]
    workspace.first_replica[service] = workspace.next_replica[replica]
    workspace.next_replica[replica] = workspace.spare_replica
    workspace.spare_replica = replica
    workspace.replica_counts[service] -= 1
    workspace.replicas -= 1


@kernel
def add_replica(workspace: Workspace, service: int, origin: int, anywhere: bool) -> bool:
    replica = workspace.spare_replica
    if replica == NONE or not find_hosts(workspace, service, replica, origin, anywhere):
        return False
    link_spare(workspace, service)
    return True
