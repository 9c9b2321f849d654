"""One replica of each service, packed with no thought for distance: the proof that a problem has an answer."""

from bisect import bisect_left, insort

from solvers.datacenter.fabrics import server_count
from solvers.datacenter.model import Problem
from solvers.search.tolerance import SLACK


def pack_once(problem: Problem) -> list[int] | None:
    """A server for each VNF of each service in turn, by best fit, largest first. None if they run out."""
    sizes = [vnf.size for service in problem.services for vnf in service.vnfs]
    smallest = min(sizes)
    servers = [0] * len(sizes)
    opened = 0
    open_servers: list[tuple[float, int]] = []
    for vnf in sorted(range(len(sizes)), key=sizes.__getitem__, reverse=True):
        if (index := bisect_left(open_servers, (sizes[vnf], 0))) < len(open_servers):
            free, servers[vnf] = open_servers.pop(index)
        else:
            free = problem.server.capacity * SLACK
            servers[vnf] = opened
            opened += 1
        if free - sizes[vnf] >= smallest:
            insort(open_servers, (free - sizes[vnf], servers[vnf]))
    return servers if opened <= server_count(problem.fabric) else None
