"""Turns a data-centre problem into the arrays that kernels read, and allocates the arrays that they write."""

import numpy as np

from solvers.compiled import Ints
from solvers.compiled.rng import Rng
from solvers.datacenter.fabrics import build
from solvers.datacenter.kernels.state import (
    NONE,
    BreadthFirstSearch,
    ProblemArrays,
    RouteCache,
    Traffic,
    Workspace,
)
from solvers.datacenter.model import Problem
from solvers.search.tolerance import SLACK


class _Sizes:
    """The sizes of a data-centre workspace's arrays."""

    replicas_per_server = 4  # the most replicas per server on average, however small they are
    queue_margin = 64  # on a tiny fabric, for the layers of the search for a nearby server
    # The cache of routes, which is emptied when it is full.
    routes_per_node = 4
    stops_per_node = 16
    extra_stops = 10_000
    hops_per_link = 4
    extra_hops = 20_000


def problem_arrays(problem: Problem) -> ProblemArrays:
    graph = build(problem.fabric)
    services = problem.services
    tails, heads = np.hstack([graph.links, graph.links[::-1]])
    degree = np.bincount(tails, minlength=graph.nodes)
    neighbours = heads[np.argsort(tails, kind="stable")]
    first_link = np.concatenate([[0], np.cumsum(degree)])
    servers = np.arange(graph.servers)
    size, rate, length = np.array(
        [(vnf.size, vnf.service_rate, vnf.queue_length) for service in services for vnf in service.vnfs]
    ).T
    first_vnf = np.cumsum([0] + [len(service.vnfs) for service in services])
    arrival_rate = np.array([service.arrival_rate for service in services])
    devices = [
        (device.service_rate, device.queue_length, device.idle_w, device.busy_w)
        for device in (problem.server, problem.switch)
    ]
    return ProblemArrays(
        servers=graph.servers,
        first_link=first_link,
        neighbours=neighbours.astype(np.int32),
        gateway=np.where(degree[servers] == 1, neighbours[first_link[servers]], servers),
        server_capacity=problem.server.capacity * SLACK,
        devices=np.array(devices),
        first_vnf=first_vnf,
        arrival_rate=arrival_rate,
        service_size=np.add.reduceat(size, first_vnf[:-1]),
        service_utilization=arrival_rate * np.add.reduceat(1 / rate, first_vnf[:-1]),
        size=size,
        rate=rate,
        queue_length=length,
    )


def most_replicas(arrays: ProblemArrays) -> int:
    fitting = arrays.servers * min(
        arrays.server_capacity / arrays.service_size.min(), _Sizes.replicas_per_server
    )
    return len(arrays.arrival_rate) + int(fitting)


def new_workspace(arrays: ProblemArrays, halt: Ints) -> Workspace:
    nodes = len(arrays.first_link) - 1
    links = len(arrays.neighbours)
    services = len(arrays.arrival_rate)
    longest = int(np.diff(arrays.first_vnf).max())
    return Workspace(
        arrays=arrays,
        routes=_routes(nodes, links),
        bfs=BreadthFirstSearch(
            mark=0,
            seen=np.zeros(nodes, np.int64),
            depth=np.zeros(nodes, np.int32),
            paths=np.zeros((2, nodes)),
            place=np.zeros(nodes, np.int32),
            queue=np.zeros((2, nodes + _Sizes.queue_margin), np.int32),
            edges=np.zeros((links, 2), np.int32),
            survival=np.zeros(nodes),
        ),
        traffic=_traffic(nodes),
        rng=Rng(state=0),
        halt=halt,
        free=np.zeros(arrays.servers),
        replica_counts=np.zeros(services, np.int32),
        first_replica=np.zeros(services, np.int32),
        next_replica=np.zeros(most_replicas(arrays), np.int32),
        spare_replica=0,
        replicas=0,
        hosts=np.zeros((most_replicas(arrays), longest), np.int32),
        saved_hosts=np.zeros(longest, np.int32),
        scan_from=0,
    )


def _routes(nodes: int, links: int) -> RouteCache:
    keys = 1 << (_Sizes.routes_per_node * nodes).bit_length()
    stops = _Sizes.stops_per_node * nodes + _Sizes.extra_stops
    hops = _Sizes.hops_per_link * links + _Sizes.extra_hops
    return RouteCache(
        keys=np.full(keys, NONE),
        spans=np.zeros((keys, 4), np.int32),
        count=0,
        stop_node=np.zeros(stops, np.int32),
        stop_share=np.zeros(stops),
        stops=0,
        hop_ends=np.zeros((hops, 2), np.int32),
        hop_share=np.zeros(hops),
        hops=0,
    )


def _traffic(nodes: int) -> Traffic:
    return Traffic(
        model=0,
        totals=np.zeros(3),
        users=np.zeros(nodes, np.int32),
        arrivals=np.zeros(nodes),
        visits=np.zeros(nodes),
        log_idle=np.zeros(nodes),
        loss=np.zeros(nodes),
        latency_part=np.zeros(nodes),
        power_part=np.zeros(nodes),
        lossy=False,
        unsettled=False,
        touched=np.zeros(nodes, np.int32),
        touched_count=0,
        is_touched=np.zeros(nodes, np.bool_),
    )
