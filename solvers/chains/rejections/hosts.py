"""Finds the servers that could run a step beside a placement, and the instances that it would have to start."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from solvers.chains.constraints.families import Grouping
from solvers.chains.constraints.lowering import admitted
from solvers.chains.model.problem import AnyRequest, AnyStep, Server, Step, Vnf
from solvers.chains.rejections.arcs import Arcs, Mask
from solvers.chains.rejections.residual import ResidualCapacity, has_room
from solvers.chains.rejections.ways import Demand
from solvers.chains.tracing.usage import InstanceUse, Usage


class Hosts:
    """Gives the servers that could run a step as masks, which have an item for each server in the topology's order."""

    def __init__(self, usage: Usage, arcs: Arcs, residual: ResidualCapacity) -> None:
        self._constraints = arcs.constraints
        self._rules = usage.problem.rules
        self._residual = residual
        self.servers = usage.problem.topology.servers
        self.number = {server.id: number for number, server in enumerate(self.servers)}
        self.nodes = np.array([arcs.number[server.node] for server in self.servers], int)
        self._shared = defaultdict[tuple[str, str], list[InstanceUse]](list)
        for instance in usage.instances.values() if self._rules.share_instances else ():
            self._shared[instance.server.id, instance.vnf.id].append(instance)
        self._masks: dict[int, tuple[Sequence[Server], Mask]] = {}
        self._allowed: dict[object, Mask] = {}

    def allowed(self, request: AnyRequest, step: AnyStep, vnf: Vnf) -> Mask:
        """Returns the servers that may host a step's VNF type and meet its requirements, whatever their size."""
        requirements = self._constraints.requirements(request, step)
        key = vnf.id, requirements
        if key not in self._allowed:
            may_host = self._constraints.may_host
            allowed = [may_host(server, vnf) and admitted(requirements, server) for server in self.servers]
            self._allowed[key] = np.array(allowed, bool)
        return self._allowed[key]

    def sharing(self, vnf: Vnf, step: Step, mbps: float) -> Mask:
        return self._mask(self._residual.sharing(vnf, step, mbps))

    def eligible(self, vnf: Vnf) -> Mask:
        return self._mask(self._residual.eligible(vnf))

    def vacant(self, vnf: Vnf) -> Mask:
        return self._mask(self._residual.vacant(vnf))

    def in_domain_of(self, server: int, rule: Grouping, partition: Hashable) -> Mask:
        """Returns the servers that a partition puts in the same domain as the given server."""
        domain = rule.domain(partition, self.servers[server])
        return np.array([rule.domain(partition, each) == domain for each in self.servers], bool)

    def to_start(self, demand: Demand, servers: Sequence[int]) -> list[InstanceUse]:
        """Returns the new instances that a chain needs if its steps run on the given servers."""
        return list({id(each): each for each in self.instances_for(demand, servers) if not each.id}.values())

    def instances_for(self, demand: Demand, servers: Sequence[int]) -> list[InstanceUse]:
        """Returns an instance for each step: a copy of the first on its server with room, or a new one with no id."""
        chosen = []
        joinable: dict[tuple[str, str], list[InstanceUse]] = {}
        for step, vnf, mbps, number in zip(
            demand.request.chain, demand.vnfs, demand.mbps, servers, strict=False
        ):
            server = self.servers[number]
            key = server.id, vnf.id
            if key not in joinable:
                joinable[key] = [replace(each, taken=each.taken.copy()) for each in self._shared[key]]
            instance = next((each for each in joinable[key] if has_room(each, step, mbps)), None)
            if instance is None:
                instance = InstanceUse("", "", vnf, server)
                joinable[key].append(instance)
            chosen.append(instance)
            instance.mbps += mbps
            for name, amount in step.resources.items():
                instance.taken[name] += amount
            if self._rules.distinct_instances:
                joinable[key].remove(instance)
        return chosen

    def _mask(self, servers: Sequence[Server]) -> Mask:
        """Converts a list of servers to a mask. It is cached by the list's identity, as the same few lists recur."""
        if id(servers) not in self._masks:
            mask = np.zeros(len(self.servers), bool)
            mask[[self.number[server.id] for server in servers]] = True
            self._masks[id(servers)] = servers, mask
        return self._masks[id(servers)][1]
