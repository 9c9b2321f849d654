"""Packets through a data centre, one by one, to see how far the queueing formulas are from the truth.

The formulas take every queue's arrivals as Poisson, which those that have passed a lossy queue are not.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from random import Random
from statistics import fmean
from typing import Any

import networkx as nx
import simpy

from solvers.datacenter import DatacenterPlacement, Problem
from solvers.datacenter.fabrics import build, server_ids
from solvers.datacenter.model import DatacenterService, DatacenterVnf, Switch


@dataclass
class _Device:
    """A server or switch, busy while any of its queues holds a packet."""

    kind: Switch
    packets: int = 0
    busy_since: float = 0.0
    busy_ms: float = 0.0

    def count(self, change: int, now: float) -> None:
        self.busy_ms += (now - self.busy_since) * (self.packets > 0)
        self.packets = self.packets + change
        self.busy_since = now


class _Simulation:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem = problem
        self.draw = Random(seed)
        self.clock = simpy.Environment()
        fabric = build(problem.fabric)
        self.servers = fabric.servers
        self.graph = nx.Graph(fabric.links.T.tolist())
        self.paths: dict[tuple[int, int], list[list[int]]] = {}
        self.queues: dict[object, simpy.Resource] = {}
        self.devices: dict[int, _Device] = {}
        # By service: the time that each packet took, or None if it was dropped.
        self.fates: dict[str, list[float | None]] = {service.id: [] for service in problem.services}

    def source(
        self, service: DatacenterService, replica: int, hosts: list[int], rate: float
    ) -> Iterator[Any]:
        while True:
            yield self.clock.timeout(self.draw.expovariate(rate))
            self.clock.process(self._packet(service, replica, hosts))  # type: ignore[arg-type]

    def _stops(
        self, service: DatacenterService, replica: int, hosts: list[int]
    ) -> Iterator[tuple[object, int, Switch | DatacenterVnf]]:
        for position, (host, vnf) in enumerate(zip(hosts, service.vnfs, strict=True)):
            ends = hosts[max(position - 1, 0)], host
            if ends not in self.paths:
                self.paths[ends] = list(nx.all_shortest_paths(self.graph, *ends))
            for node in self.draw.choice(self.paths[ends])[bool(position) :]:
                yield node, node, self._kind(node)
            yield (replica, position), host, vnf

    def _kind(self, node: int) -> Switch:
        return self.problem.server if node < self.servers else self.problem.switch

    def _packet(self, service: DatacenterService, replica: int, hosts: list[int]) -> Iterator[Any]:
        born = self.clock.now
        for name, node, spec in self._stops(service, replica, hosts):
            if name not in self.queues:
                self.queues[name] = simpy.Resource(self.clock)
            queue = self.queues[name]
            device = self.devices.setdefault(node, _Device(self._kind(node)))
            if queue.count + len(queue.queue) >= spec.queue_length:
                self.fates[service.id].append(None)
                return
            device.count(1, self.clock.now)
            with queue.request() as turn:
                yield turn
                yield self.clock.timeout(self.draw.expovariate(spec.service_rate))
            device.count(-1, self.clock.now)
        self.fates[service.id].append(self.clock.now - born)


def simulate(
    problem: Problem, placement: DatacenterPlacement, packets: int, seed: int = 0
) -> dict[str, float]:
    """The three objectives, as measured over about that many packets."""
    simulation = _Simulation(problem, seed)
    services = {service.id: service for service in problem.services}
    numbers = {name: number for number, name in enumerate(server_ids(problem.fabric))}
    for number, replica in enumerate(placement.replicas):
        service = services[replica.service]
        copies = sum(each.service == replica.service for each in placement.replicas)
        hosts = [numbers[server] for server in replica.servers]
        simulation.clock.process(simulation.source(service, number, hosts, service.arrival_rate / copies))  # type: ignore[arg-type]
    duration_ms = packets / sum(service.arrival_rate for service in problem.services)
    simulation.clock.run(duration_ms)
    fates = simulation.fates.values()
    devices = simulation.devices.values()
    for device in devices:
        device.count(0, duration_ms)
    return {
        "latency": fmean(fmean(ms for ms in times if ms is not None) for times in fates),
        "packet_loss": fmean(times.count(None) / len(times) for times in fates),
        "power": sum(
            d.kind.idle_w + (d.kind.busy_w - d.kind.idle_w) * d.busy_ms / duration_ms for d in devices
        ),
    }
