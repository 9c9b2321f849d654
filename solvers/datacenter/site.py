"""Turning a problem into the arrays that kernels read, and allocating those that they write."""

import numpy as np

from solvers.compiled import Ints
from solvers.compiled.rng import Rng
from solvers.datacenter.fabrics import build
from solvers.datacenter.kernels.state import NONE, Probe, Routes, Site, Traffic, Workspace
from solvers.datacenter.model import Problem
from solvers.search.tolerance import SLACK

_REPLICAS_PER_SERVER = 4  # the most, on average, however small they are


def flatten(problem: Problem) -> Site:
    graph = build(problem.fabric)
    services = problem.services
    tails, heads = np.hstack([graph.links, graph.links[::-1]])
    degree = np.bincount(tails, minlength=graph.nodes)
    neighbours = heads[np.argsort(tails, kind="stable")]
    first_link = np.concatenate([[0], np.cumsum(degree)])
    servers = np.arange(graph.servers)
    size, rate, length = np.array(
        [(v.size, v.service_rate, v.queue_length) for s in services for v in s.vnfs]
    ).T
    first_vnf = np.cumsum([0] + [len(service.vnfs) for service in services])
    arrival_rate = np.array([service.arrival_rate for service in services])
    devices = [(d.service_rate, d.queue_length, d.idle_w, d.busy_w) for d in (problem.server, problem.switch)]
    return Site(
        servers=graph.servers,
        first_link=first_link,
        neighbours=neighbours.astype(np.int32),
        gateway=np.where(degree[servers] == 1, neighbours[first_link[servers]], servers),
        capacity=problem.server.capacity * SLACK,
        devices=np.array(devices),
        first_vnf=first_vnf,
        arrival_rate=arrival_rate,
        service_size=np.add.reduceat(size, first_vnf[:-1]),
        service_strain=arrival_rate * np.add.reduceat(1 / rate, first_vnf[:-1]),
        size=size,
        rate=rate,
        queue_length=length,
    )


def most_replicas(site: Site) -> int:
    fitting = site.servers * min(site.capacity / site.service_size.min(), _REPLICAS_PER_SERVER)
    return len(site.arrival_rate) + int(fitting)


def new_workspace(site: Site, halt: Ints) -> Workspace:
    nodes = len(site.first_link) - 1
    links = len(site.neighbours)
    services = len(site.arrival_rate)
    longest = int(np.diff(site.first_vnf).max())
    return Workspace(
        site=site,
        routes=_routes(nodes, links),
        probe=Probe(
            mark=0,
            seen=np.zeros(nodes, np.int64),
            depth=np.zeros(nodes, np.int32),
            paths=np.zeros((2, nodes)),
            place=np.zeros(nodes, np.int32),
            queue=np.zeros((2, nodes + 64), np.int32),
            edges=np.zeros((links, 2), np.int32),
            survival=np.zeros(nodes),
        ),
        traffic=_traffic(nodes),
        rng=Rng(state=0),
        halt=halt,
        free=np.zeros(site.servers),
        copies=np.zeros(services, np.int32),
        first_replica=np.zeros(services, np.int32),
        next_replica=np.zeros(most_replicas(site), np.int32),
        spare_replica=0,
        replicas=0,
        hosts=np.zeros((most_replicas(site), longest), np.int32),
        saved=np.zeros(longest, np.int32),
        rover=0,
    )


def _routes(nodes: int, links: int) -> Routes:
    keys = 1 << (4 * nodes).bit_length()
    stops = 16 * nodes + 10_000
    hops = 4 * links + 20_000
    return Routes(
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
