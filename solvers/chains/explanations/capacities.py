"""Names the capacities and limits that can be enlarged, says how large a placement needs them, and enlarges them."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Literal, NamedTuple

from solvers.chains.model.hosts import CARDS
from solvers.chains.model.problem import AnyRequest, Link, Problem, Request
from solvers.chains.objectives import ceilings_of
from solvers.chains.objectives.entries import MaxLinkUtilization
from solvers.chains.objectives.quotas import QuotaSum
from solvers.chains.rejections.room import Room
from solvers.chains.tracing.usage import InstanceUse, ServerUse, Usage, exceeds

CapacityKind = Literal[
    "server", "network_card", "link", "instance_capacity", "instance_limit", "objective_limit", "quota"
]


class Capacity(NamedTuple):
    """One number of a problem that can be raised. The fields are those of a `Purchase`."""

    kind: CapacityKind
    id: str
    resource: str | None = None
    numa: int | None = None


Needs = Iterator[tuple[Capacity, float | None]]
"""Capacities that are in use, each with the size that it must have, or with None if it is large enough."""


class Sizes:
    """Reads and changes the capacities of its own copy of a problem."""

    def __init__(self, problem: Problem) -> None:
        copied = {
            "topology": problem.topology.model_copy(deep=True),
            "vnfs": [vnf.model_copy() for vnf in problem.vnfs],
            "limits": {name: limit.model_copy() for name, limit in problem.limits.items()},
            "quota": problem.quota and problem.quota.model_copy(deep=True),
        }
        self.problem = problem.model_copy(update=copied)
        self._servers = {each.id: each for each in self.problem.topology.servers}
        self._links = {each.id: each for each in self.problem.topology.links}
        self._vnfs = {each.id: each for each in self.problem.vnfs}

    def __getitem__(self, capacity: Capacity) -> float:
        fields, name = self._place_of(capacity)
        return float(fields.get(name, 0.0))

    def __setitem__(self, capacity: Capacity, size: float) -> None:
        fields, name = self._place_of(capacity)
        fields[name] = round(size) if capacity.kind == "instance_limit" else size

    @contextmanager
    def trying(self, sizes: Mapping[Capacity, float]) -> Iterator[None]:
        """Gives some capacities other sizes until the block ends."""
        before = {capacity: self[capacity] for capacity in sizes}
        for capacity, size in sizes.items():
            self[capacity] = size
        yield
        for capacity, size in before.items():
            self[capacity] = size

    def _place_of(self, capacity: Capacity) -> tuple[dict[str, float], str]:
        kind, name, resource, cell = capacity
        match kind:
            case "server":
                server = self._servers[name]
                return server.resources if cell is None else server.numa[cell], resource or ""
            case "network_card":
                return vars(self._servers[name]), "capacity_mbps"
            case "link":
                return vars(self._links[name]), "capacity_mbps"
            case "instance_capacity":
                return vars(self._vnfs[name]), "capacity_mbps"
            case "instance_limit":
                return vars(self._vnfs[name]), "max_instances"
            case "objective_limit":
                return vars(self.problem.limits[name]), "max"
            case "quota":
                quota = self.problem.quota
                assert quota is not None
                return (quota.resources, resource) if resource else (vars(quota), "mbps")


def lacking(needs: Iterable[tuple[Capacity, float | None]]) -> dict[Capacity, float]:
    """Returns the capacities that are too small, each with the largest size that it needs."""
    sizes: dict[Capacity, float] = {}
    for capacity, size in needs:
        if size is not None:
            sizes[capacity] = max(size, sizes.get(capacity, 0.0))
    return sizes


def needs_of_instances(room: Room, request: AnyRequest) -> Needs:
    """Yields the traffic that one instance of each of a request's VNF types must be able to process."""
    if isinstance(request, Request):
        demand = room.demand(request)
        loads = list(zip(demand.vnfs, demand.instance_mbps, strict=False))
    else:
        mbps = request.mbps_into()
        loads = [(room.catalogue[each.vnf], mbps[each.id]) for each in request.functions]
    for vnf, load in loads:
        yield Capacity("instance_capacity", vnf.id), _least_size(load, vnf.capacity_mbps)


def needs_of_network(usage: Usage, key: str) -> Needs:
    """Yields what the servers, links and counts of instances must be, for those that one served request uses."""
    instances, links = _parts_used(usage, key)
    for name in dict.fromkeys(each.server.id for each in instances):
        yield from _of_server(usage, usage.servers[name])
    if limited := {each.vnf.id: each.vnf for each in instances if each.vnf.max_instances is not None}:
        running = Counter(each.vnf.id for each in usage.instances.values())
        for name, vnf in limited.items():
            yield Capacity("instance_limit", name), _least_size(running[name], vnf.max_instances)
    for link in {each.id: each for each in links}.values():
        yield from _of_link(usage, link)


def needs_of_limits(usage: Usage) -> Needs:
    """Yields the values of the objectives that have a limit, and of the sums that a quota bounds."""
    for definition, most in ceilings_of(usage.problem).items():
        if issubclass(definition, QuotaSum):
            capacity = Capacity("quota", definition.name, getattr(definition, "resource", None))
        else:
            capacity = Capacity("objective_limit", definition.name)
        yield capacity, _least_size(definition(usage.situation).formula(usage), most)


def _parts_used(usage: Usage, key: str) -> tuple[list[InstanceUse], list[Link]]:
    if service := usage.services.get(key):
        return [*service.instances.values()], [link for path in service.paths for link in path.links]
    routes = list(filter(None, (usage.routes[key], usage.backups.get(key))))
    instances = [each for route in routes for each in route.instances]
    return instances, [link for route in routes for link in route.links]


def _of_server(usage: Usage, host: ServerUse) -> Needs:
    server, situation = host.server, usage.situation
    share, usable = usage.problem.rules.max_server_utilization, situation.usable(server)
    for name, amount in host.taken_by_all.items():
        if host.taken.get(name):
            capacity = Capacity("server", server.id, name)
            yield capacity, _least_size(amount, usable.get(name, 0.0), share)
            in_cells = math.fsum(cell.get(name, 0.0) for cell in server.numa)
            yield capacity, _least_size(in_cells, server.resources.get(name, 0.0))
    if server.hardware:
        held, usable_parts = usage.problem.reserved.hardware(server.id), situation.usable_hardware(server)
        for part, amount in usage.hardware().get(server.id, {}).items():
            of_cell = Capacity("server", server.id, part.resource, part.cell)
            size = _least_size(amount + held.get(part, 0.0), usable_parts[part], share)
            yield Capacity("network_card", server.id) if part == CARDS else of_cell, size


def _of_link(usage: Usage, link: Link) -> Needs:
    share, capacity = usage.problem.rules.max_link_utilization, Capacity("link", link.id)
    limit = usage.problem.limits.get(MaxLinkUtilization.name)
    for origin in (link.source, link.target, None):
        if (channel := usage.channels.get((link.id, origin))) and channel.mbps:
            usable = usage.situation.usable_mbps(link, origin)
            yield capacity, _least_size(channel.mbps + channel.held_mbps, usable, share)
            if limit and limit.max:  # a larger link keeps this limit, so the limit need not be raised
                yield capacity, _least_size(channel.mbps / limit.max + channel.held_mbps, link.capacity_mbps)


def _least_size(amount: float, usable: float | None, share: float = 1.0) -> float | None:
    return amount / share if exceeds(amount, usable) else None
