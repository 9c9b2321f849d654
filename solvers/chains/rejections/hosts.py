"""Finds the servers that could run a step beside a placement, and the instances that it would have to start."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from solvers.chains.constraints.families import Grouping
from solvers.chains.constraints.lowering import ConstraintSet, admitted
from solvers.chains.model.hosts import CARDS, Hardware, PlacementGroup, assign_cells, cell_less
from solvers.chains.model.problem import AnyRequest, AnyStep, Server, Step, Vnf
from solvers.chains.rejections.arcs import Arcs, Floats, Mask
from solvers.chains.rejections.candidates import Demand
from solvers.chains.tracing.usage import InstanceUse, Usage, exceeds


def shortage(
    needs: Mapping[str, float], offers: Mapping[str, float], taken: Mapping[str, float]
) -> str | None:
    """Returns the first resource that would run out if `needs` were added to what is `taken`, or None."""
    return next(
        (n for n, need in needs.items() if need and exceeds(taken.get(n, 0.0) + need, offers.get(n, 0.0))),
        None,
    )


def _share_lacking(needs: Mapping[str, float], spare: Mapping[str, float]) -> float:
    return sum(max(need - spare.get(name, need), 0.0) / need for name, need in needs.items() if need)


def has_room(instance: InstanceUse, step: Step, mbps: float) -> bool:
    """Tells whether a running instance can take one more step with this traffic."""
    vnf = instance.vnf
    is_full = instance.is_dedicated or exceeds(instance.mbps + mbps, vnf.capacity_mbps)
    return not is_full and not (step.resources and shortage(step.resources, vnf.resources, instance.taken))


class ResidualCapacity:
    """Tracks what a placement leaves of the servers and of their running instances."""

    def __init__(self, usage: Usage, constraints: ConstraintSet) -> None:
        self._usage = usage
        self._constraints = constraints
        self._needs = {vnf.id: constraints.needs(vnf) for vnf in usage.problem.vnfs}
        self._hosted = defaultdict[str, list[Vnf]](list)
        self._loads: dict[str, tuple[Mapping[str, float], Mapping[str, float]]] = {}
        self._running: dict[str, list[InstanceUse]] = defaultdict(list)
        for instance in usage.instances.values():
            self._running[instance.vnf.id].append(instance)
            self._hosted[instance.server.id].append(instance.vnf)
        self._hardware = usage.hardware()
        self._eligible: dict[str, list[Server]] = {}
        self._vacant: dict[str, list[Server]] = {}
        self._shared: dict[object, list[Server]] = {}

    def eligible(self, vnf: Vnf) -> list[Server]:
        """Returns the servers that could host an instance of a VNF type if they were empty."""
        if vnf.id not in self._eligible:
            constraints = self._constraints
            self._eligible[vnf.id] = [
                server
                for server in self._usage.problem.topology.servers
                if constraints.may_host(server, vnf)
                and not shortage(self._needs[vnf.id], constraints.size(server), {})
            ]
        return self._eligible[vnf.id]

    def vacant(self, vnf: Vnf) -> list[Server]:
        """Returns the servers that have the resources for one more instance, outside their headroom."""
        if vnf.id not in self._vacant:
            self._vacant[vnf.id] = [s for s in self.eligible(vnf) if self.can_start(s, [vnf])]
        return self._vacant[vnf.id]

    def can_start(self, server: Server, vnfs: Sequence[Vnf]) -> bool:
        """Tells whether a server has the resources for one more instance of each of these VNF types."""
        if shortage(self._total_needs(vnfs), *self._usable_and_taken(server)):
            return False
        return not server.numa or self.cells_for(server, vnfs) is not None

    def spare_cells(self, server: Server) -> list[dict[str, float]]:
        """Returns what the placement leaves of each of a server's NUMA cells."""
        taken = self._hardware.get(server.id, {})
        return [
            {name: amount - taken.get(Hardware(index, name), 0.0) for name, amount in cell.items()}
            for index, cell in enumerate(self._constraints.spare_cells(server))
        ]

    def cells_for(self, server: Server, vnfs: Sequence[Vnf]) -> list[int | None] | None:
        """Returns the cell of one more instance of each VNF type, where it needs one. None if they do not all fit."""
        spare = self.spare_cells(server)
        needs = [self._constraints.cell_needs(vnf) if spare else None for vnf in vnfs]
        if (chosen := assign_cells([each for each in needs if each is not None], spare)) is None:
            return None
        return [None if each is None else chosen.pop(0) for each in needs]

    def best_cells(self, server: Server, vnfs: Sequence[Vnf]) -> list[int | None]:
        """Returns `cells_for` if the instances fit. If not, each gets the cell in which it lacks the least."""
        if (cells := self.cells_for(server, vnfs)) is not None:
            return cells
        spare, cells = self.spare_cells(server), []
        for needs in map(self._constraints.cell_needs, vnfs):
            cell = None
            if needs is not None:
                lacking = [_share_lacking(needs, each) for each in spare]
                cell = lacking.index(min(lacking))
                spare[cell] = cell_less(spare[cell], needs)
            cells.append(cell)
        return cells

    @cached_property
    def spare_mbps(self) -> Floats:
        """Returns the traffic that each server's cards can still take, in the topology's order."""
        servers = self._usage.problem.topology.servers
        spare = (
            self._constraints.spare_mbps(s) - self._hardware.get(s.id, {}).get(CARDS, 0.0) for s in servers
        )
        return np.array([max(each, 0.0) for each in spare], float)

    def openable(self, vnf: Vnf) -> float:
        """Returns how many more instances of a VNF type all the servers have the resources for."""
        count = 0.0
        for server in self.vacant(vnf):
            usable, taken = self._usable_and_taken(server)
            fits = ((usable[n] - taken.get(n, 0.0)) / need for n, need in self._needs[vnf.id].items() if need)
            count += max(1.0, (min(fits, default=1e9) + 1e-6) // 1)
        return count

    def sharing(self, vnf: Vnf, step: Step, mbps: float) -> list[Server]:
        """Returns the server of each running instance that has room for the step."""
        if not self._usage.problem.rules.share_instances:
            return self._shared.setdefault(None, [])
        key = vnf.id, tuple(step.resources.items()), vnf.capacity_mbps and mbps
        if key not in self._shared:
            self._shared[key] = [
                instance.server for instance in self._running[vnf.id] if has_room(instance, step, mbps)
            ]
        return self._shared[key]

    def _total_needs(self, vnfs: Sequence[Vnf]) -> defaultdict[str, float]:
        total = defaultdict[str, float](float)
        for vnf in vnfs:
            for name, need in self._needs[vnf.id].items():
                total[name] += need
        return total

    def _usable_and_taken(self, server: Server) -> tuple[Mapping[str, float], Mapping[str, float]]:
        """Returns what may be taken of a server, and what this placement and the other deployments take."""
        if server.id not in self._loads:
            taken = self._total_needs(self._hosted[server.id])
            for name, amount in self._usage.situation.held(server).items():
                taken[name] += amount
            self._loads[server.id] = self._constraints.usable(server), taken
        return self._loads[server.id]

    def at_limit(self, vnf: Vnf, more: int = 1) -> bool:
        """Tells whether a VNF type's `max_instances` forbids that many more instances."""
        return vnf.max_instances is not None and len(self._running[vnf.id]) + more > vnf.max_instances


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
        self._domains: dict[str, np.ndarray] = {}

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

    def in_group_domain_of(self, server: int, group: PlacementGroup) -> Mask:
        """Returns the servers that have the same value of a placement group's `by` as the given server."""
        if group.by not in self._domains:
            domain = self._constraints.situation.domain
            self._domains[group.by] = np.unique(
                [domain(s, group.by) or "" for s in self.servers], return_inverse=True
            )[1]
        return np.asarray(self._domains[group.by] == self._domains[group.by][server])

    def to_start(self, demand: Demand, servers: Sequence[int]) -> list[InstanceUse]:
        """Returns the new instances that a chain needs if its steps run on the given servers."""
        return list({id(each): each for each in self.instances_for(demand, servers) if not each.id}.values())

    def instances_for(self, demand: Demand, servers: Sequence[int]) -> list[InstanceUse]:
        """Returns an instance for each step: a copy of the first on its server with room, or a new one with no id."""
        chosen = []
        joinable: dict[tuple[str, str], list[InstanceUse]] = {}
        for step, vnf, mbps, number in zip(
            demand.request.chain, demand.vnfs, demand.instance_mbps, servers, strict=False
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
