"""The routing-led encoding: a replica starts at a server, and each VNF takes the nearest with room."""

from math import inf

from solvers.compiled import SmallInts, inline, kernel, view
from solvers.compiled.rng import below
from solvers.datacenter.kernels.routes import degree, neighbours
from solvers.datacenter.kernels.state import NONE, Workspace

_LAYER_WIDTH = 4  # nodes that the search goes on from, at each distance
_MOST_LAYERS = 8


@view
def hosts_of(w: Workspace, service: int, replica: int) -> SmallInts:
    return w.hosts[replica, : w.site.first_vnf[service + 1] - w.site.first_vnf[service]]


@kernel
def nearest_with_room(w: Workspace, start: int, size: float) -> int:
    """The fullest of the nearest other servers that have room, by a bounded, randomised breadth-first search."""
    probe = w.probe
    queue = w.probe.queue[0]
    first = 0
    end = 1
    probe.mark += 2
    queue[0] = start
    probe.seen[start] = probe.mark
    for _ in range(_MOST_LAYERS):
        found = 0
        for node in queue[first:end]:
            best = NONE
            least = inf
            for other in neighbours(w, node):
                if other < w.site.servers and size <= w.free[other] < least:
                    best = other
                    least = w.free[other]
            if best != NONE:
                return best
            for other in neighbours(w, node):
                if degree(w, other) > 1 and probe.seen[other] != probe.mark:
                    probe.seen[other] = probe.mark
                    at = found if found < _LAYER_WIDTH else below(w.rng, found + 1)  # an even sample
                    if at < _LAYER_WIDTH:
                        queue[end + at] = other
                    found += 1
        first = end
        end = end + min(found, _LAYER_WIDTH)
    return NONE


@kernel
def _any_with_room(w: Workspace, size: float) -> int:
    for _ in range(w.site.servers):
        if w.free[w.rover] >= size:
            return w.rover
        w.rover = w.rover + 1 if w.rover + 1 < w.site.servers else 0
    return NONE


@kernel
def occupy(w: Workspace, service: int, hosts: SmallInts, sign: int) -> None:
    for position in range(len(hosts)):
        w.free[hosts[position]] -= sign * w.site.size[w.site.first_vnf[service] + position]


@kernel
def find_hosts(w: Workspace, service: int, replica: int, origin: int, anywhere: bool) -> bool:
    """Choose and occupy a replica's servers. With `anywhere`, look beyond the neighbourhood if need be."""
    hosts = hosts_of(w, service, replica)
    server = origin
    for position in range(len(hosts)):
        size = w.site.size[w.site.first_vnf[service] + position]
        if w.free[server] < size:
            server = nearest_with_room(w, server, size)
        if server == NONE and (anywhere or position == 0):  # a far start makes no route longer
            server = _any_with_room(w, size)
        if server == NONE:
            occupy(w, service, hosts[:position], -1)
            return False
        hosts[position] = server
        w.free[server] -= size
    return True


@inline
def link_spare(w: Workspace, service: int) -> None:
    """Make the first spare replica, whose hosts are chosen, the service's first."""
    replica = w.spare_replica
    w.spare_replica = w.next_replica[replica]
    w.next_replica[replica] = w.first_replica[service]
    w.first_replica[service] = replica
    w.copies[service] += 1
    w.replicas += 1


@inline
def unlink_first(w: Workspace, service: int) -> None:
    replica = w.first_replica[service]
    w.first_replica[service] = w.next_replica[replica]
    w.next_replica[replica] = w.spare_replica
    w.spare_replica = replica
    w.copies[service] -= 1
    w.replicas -= 1


@kernel
def add_replica(w: Workspace, service: int, origin: int, anywhere: bool) -> bool:
    if w.spare_replica == NONE or not find_hosts(w, service, w.spare_replica, origin, anywhere):
        return False
    link_spare(w, service)
    return True
