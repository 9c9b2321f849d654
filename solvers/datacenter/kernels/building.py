"""Builds whole data-centre placements from replica counts, and copies them to and from their stored form."""

from math import inf
from typing import NamedTuple

from solvers.compiled import FloatCube, Floats, SmallInts, entry, inline, kernel
from solvers.compiled.rng import below
from solvers.datacenter.kernels.queues import queue
from solvers.datacenter.kernels.replicas import add_replica, hosts_of, link_spare, nearest_fitting, occupy
from solvers.datacenter.kernels.state import BUSY_W, IDLE_W, LATENCY, LOSS, NONE, POWER, SERVER, Workspace

# Special values for a replica's origin server.
AT_RANDOM = -1
DENSELY = -2


class BuildingTuning(NamedTuple):
    """Tuning of when building a placement gives up, and of how finely the multiplier on power is bisected."""

    most_failures: int = 50  # replicas in a row that fit nowhere
    multiplier_exponent: float = 60.0  # the multiplier lies between 2 ** -exponent and 2 ** exponent
    bisections: int = 18


_TUNING = BuildingTuning()


@kernel
def _clear(workspace: Workspace) -> None:
    for server in range(workspace.arrays.servers):
        workspace.free[server] = workspace.arrays.server_capacity
    for service in range(len(workspace.replica_counts)):
        workspace.replica_counts[service] = 0
        workspace.first_replica[service] = NONE
    for replica in range(len(workspace.next_replica)):
        workspace.next_replica[replica] = replica + 1 if replica + 1 < len(workspace.next_replica) else NONE
    workspace.spare_replica = 0
    workspace.replicas = 0
    workspace.scan_from = 0


@entry
def build(workspace: Workspace, services: SmallInts, origins: SmallInts) -> bool:
    """Builds a placement by adding replicas in turn, if they fit. Returns False if a service gets no replica."""
    _clear(workspace)
    arrays = workspace.arrays
    frontier = 0
    failures = 0
    for index in range(len(services)):
        service = services[index]
        origin = origins[index]
        if origin == AT_RANDOM:
            origin = below(workspace.rng, arrays.servers)
        elif origin == DENSELY:
            while frontier + 1 < arrays.servers and workspace.free[frontier] < arrays.server_capacity:
                frontier += 1
            origin = nearest_fitting(workspace, frontier, arrays.size[arrays.first_vnf[service]])
            if origin == NONE or workspace.free[origin] == arrays.server_capacity:
                origin = frontier
        is_first = workspace.replica_counts[service] == 0
        if is_first or failures < _TUNING.most_failures:
            failures = 0 if add_replica(workspace, service, origin, is_first) else failures + 1
        if workspace.replica_counts[service] == 0:
            return False
    return True


@entry
def read(workspace: Workspace, numbers: SmallInts) -> None:
    """Replaces the workspace's placement with a placement that is given in the stored form."""
    _clear(workspace)
    index = 0
    for service in range(len(workspace.replica_counts)):
        index += 1
        for _ in range(numbers[index - 1] + 1):
            hosts = hosts_of(workspace, service, workspace.spare_replica)
            for position in range(len(hosts)):
                hosts[position] = numbers[index + position]
            index += len(hosts)
            occupy(workspace, service, hosts, 1)
            link_spare(workspace, service)


@entry
def write(workspace: Workspace, numbers: SmallInts) -> int:
    """Writes the placement in its stored form to `numbers`, and returns the length."""
    index = 0
    for service in range(len(workspace.replica_counts)):
        numbers[index] = workspace.replica_counts[service] - 1
        replica = workspace.first_replica[service]
        index += 1
        while replica != NONE:
            for server in hosts_of(workspace, service, replica):
                numbers[index] = server
                index += 1
            replica = workspace.next_replica[replica]
    return index


@entry
def list_origins(workspace: Workspace, services: SmallInts, origins: SmallInts) -> None:
    """Writes the placement's genotype: the service and the first server of each replica."""
    index = 0
    for service in range(len(workspace.replica_counts)):
        replica = workspace.first_replica[service]
        while replica != NONE:
            services[index] = service
            origins[index] = workspace.hosts[replica, 0]
            index += 1
            replica = workspace.next_replica[replica]


@entry
def estimate(workspace: Workspace, model: int, counts: SmallInts, table: FloatCube) -> None:
    """Estimates each service's part of the objectives for each replica count in `counts`, ignoring the network."""
    arrays = workspace.arrays
    services = len(workspace.replica_counts)
    idle_w = arrays.devices[SERVER, IDLE_W]
    busy_w = arrays.devices[SERVER, BUSY_W]
    for service in range(services):
        for column in range(len(counts)):
            rate = arrays.arrival_rate[service] / counts[column]
            parts = table[service, column]
            for vnf in range(arrays.first_vnf[service], arrays.first_vnf[service + 1]):
                wait, loss, idle = queue(model, True, rate, arrays.rate[vnf], arrays.queue_length[vnf])
                share = arrays.size[vnf] / arrays.server_capacity  # as if its server were full of such VNFs
                parts[LATENCY] += wait / services
                parts[LOSS] += loss * rate * counts[column] / arrays.arrival_rate[service] / services
                parts[POWER] += counts[column] * share * (busy_w - (busy_w - idle_w) * idle ** (1 / share))
                rate *= 1 - loss


@inline
def _choose_for(
    workspace: Workspace,
    counts: SmallInts,
    table: FloatCube,
    weights: Floats,
    multiplier: float,
    chosen: SmallInts,
) -> float:
    """Gives each service its cheapest replica count under a multiplier on power. Returns the capacity taken."""
    taken = 0.0
    for service in range(len(chosen)):
        least = inf
        for column in range(len(counts)):
            parts = table[service, column]
            cost = weights[LATENCY] * parts[LATENCY] + weights[LOSS] * parts[LOSS] + multiplier * parts[POWER]
            if cost < least:
                least = cost
                chosen[service] = counts[column]
        taken += chosen[service] * workspace.arrays.service_size[service]
    return taken


@entry
def choose_counts(
    workspace: Workspace,
    counts: SmallInts,
    table: FloatCube,
    weights: Floats,
    capacity: float,
    chosen: SmallInts,
) -> None:
    """Chooses each service's replica count, by bisecting the multiplier on power until all fit in `capacity`."""
    low = -_TUNING.multiplier_exponent
    high = _TUNING.multiplier_exponent
    for _ in range(_TUNING.bisections):
        middle = (low + high) / 2
        if _choose_for(workspace, counts, table, weights, 2.0**middle, chosen) > capacity:
            low = middle
        else:
            high = middle
    _choose_for(workspace, counts, table, weights, 2.0**high, chosen)
