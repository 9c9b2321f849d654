"""Whole placements: built from numbers of replicas, or copied in and out in the stored form."""

from math import inf

from solvers.compiled import FloatCube, Floats, SmallInts, entry, inline, kernel
from solvers.compiled.rng import below
from solvers.datacenter.kernels.queues import queue
from solvers.datacenter.kernels.replicas import add_replica, hosts_of, link_spare, nearest_with_room, occupy
from solvers.datacenter.kernels.state import LATENCY, LOSS, NONE, POWER, Workspace

# In place of an origin:
AT_RANDOM = -1
DENSELY = -2
_GIVE_UP = 50  # replicas in a row that find no room


@kernel
def _clear(w: Workspace) -> None:
    for server in range(w.site.servers):
        w.free[server] = w.site.capacity
    for service in range(len(w.copies)):
        w.copies[service] = 0
        w.first_replica[service] = NONE
    for replica in range(len(w.next_replica)):
        w.next_replica[replica] = replica + 1 if replica + 1 < len(w.next_replica) else NONE
    w.spare_replica = w.replicas = w.rover = 0


@entry
def build(w: Workspace, services: SmallInts, origins: SmallInts) -> bool:
    """Add replicas in turn, leaving out those that find no room. False if a service is left with none."""
    _clear(w)
    frontier = failures = 0
    for at in range(len(services)):
        service = services[at]
        origin = origins[at]
        if origin == AT_RANDOM:
            origin = below(w.rng, w.site.servers)
        elif origin == DENSELY:
            while frontier + 1 < w.site.servers and w.free[frontier] < w.site.capacity:
                frontier += 1
            origin = nearest_with_room(w, frontier, w.site.size[w.site.first_vnf[service]])
            origin = frontier if origin == NONE or w.free[origin] == w.site.capacity else origin
        is_first = w.copies[service] == 0
        if is_first or failures < _GIVE_UP:
            failures = 0 if add_replica(w, service, origin, is_first) else failures + 1
        if w.copies[service] == 0:
            return False
    return True


@entry
def read(w: Workspace, numbers: SmallInts) -> None:
    _clear(w)
    at = 0
    for service in range(len(w.copies)):
        at += 1
        for _ in range(numbers[at - 1] + 1):
            hosts = hosts_of(w, service, w.spare_replica)
            for position in range(len(hosts)):
                hosts[position] = numbers[at + position]
            at += len(hosts)
            occupy(w, service, hosts, 1)
            link_spare(w, service)


@entry
def write(w: Workspace, numbers: SmallInts) -> int:
    at = 0
    for service in range(len(w.copies)):
        numbers[at] = w.copies[service] - 1
        replica = w.first_replica[service]
        at += 1
        while replica != NONE:
            for server in hosts_of(w, service, replica):
                numbers[at] = server
                at += 1
            replica = w.next_replica[replica]
    return at


@entry
def list_origins(w: Workspace, services: SmallInts, origins: SmallInts) -> None:
    """The genotype: each replica's service and first server."""
    at = 0
    for service in range(len(w.copies)):
        replica = w.first_replica[service]
        while replica != NONE:
            services[at] = service
            origins[at] = w.hosts[replica, 0]
            at = at + 1
            replica = w.next_replica[replica]


@entry
def estimate(w: Workspace, model: int, counts: SmallInts, table: FloatCube) -> None:
    """Each service's part of the objectives for each of some numbers of replicas, leaving the network out."""
    site = w.site
    services = len(w.copies)
    idle_w = site.devices[0, 2]
    busy_w = site.devices[0, 3]
    for service in range(services):
        for column in range(len(counts)):
            rate = site.arrival_rate[service] / counts[column]
            parts = table[service, column]
            for vnf in range(site.first_vnf[service], site.first_vnf[service + 1]):
                wait, loss, idle = queue(model, True, rate, site.rate[vnf], site.queue_length[vnf])
                share = site.size[vnf] / site.capacity  # as if its server were full of its like
                parts[LATENCY] += wait / services
                parts[LOSS] += loss * rate * counts[column] / site.arrival_rate[service] / services
                parts[POWER] += counts[column] * share * (busy_w - (busy_w - idle_w) * idle ** (1 / share))
                rate *= 1 - loss


@inline
def _choose(
    w: Workspace, counts: SmallInts, table: FloatCube, weights: Floats, price: float, chosen: SmallInts
) -> float:
    taken = 0.0
    for service in range(len(chosen)):
        least = inf
        for column in range(len(counts)):
            parts = table[service, column]
            cost = weights[LATENCY] * parts[LATENCY] + weights[LOSS] * parts[LOSS] + price * parts[POWER]
            if cost < least:
                least = cost
                chosen[service] = counts[column]
        taken += chosen[service] * w.site.service_size[service]
    return taken


@entry
def allot(
    w: Workspace, counts: SmallInts, table: FloatCube, weights: Floats, room: float, chosen: SmallInts
) -> None:
    """Share out `room` among the services, by finding the price of power at which they ask for no more."""
    low = -60.0
    high = 60.0
    for _ in range(18):
        middle = (low + high) / 2
        if _choose(w, counts, table, weights, 2.0**middle, chosen) > room:
            low = middle
        else:
            high = middle
    _choose(w, counts, table, weights, 2.0**high, chosen)
