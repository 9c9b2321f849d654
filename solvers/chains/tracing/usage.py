"""Adds up what a placement uses of the network. The evaluator reads both constraints and objectives from this."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

from solvers.chains.model.failures import PartsUsed
from solvers.chains.model.hosts import CARDS, Hardware
from solvers.chains.model.problem import AnyRequest, Link, Problem, Request, Server, Vnf, steps_of
from solvers.chains.model.running import Channel, Name, Reserved, ReservedGroup, as_reserved
from solvers.chains.model.services import ServiceGraph, VirtualLink
from solvers.chains.model.situation import Situation

TOLERANCE = 1e-9

Amounts = defaultdict[str, float]


def exceeds(amount: float, limit: float | None) -> bool:
    """Returns whether an amount is over a limit by more than a rounding error. A limit of None is unlimited."""
    return limit is not None and amount > limit * (1 + TOLERANCE)


def channel_of(link: Link, leaving: str) -> Channel:
    """Returns the channel that traffic takes when it leaves a node by a link."""
    return link.id, leaving if link.duplex == "full" else None


@dataclass(slots=True)
class InstanceUse:
    """An instance, with the traffic and the resources that its steps bring."""

    pointer: str
    id: str
    vnf: Vnf
    server: Server
    cell: int | None = None
    mbps: float = 0.0
    taken: Amounts = field(default_factory=lambda: defaultdict(float))
    is_dedicated: bool = False  # to a function of a service


def segment_rates(mbps: float, instances: Sequence[InstanceUse]) -> list[float]:
    """Returns the Mbps on each segment of a route that starts at this rate and passes these instances."""
    rates = [mbps]
    for instance in instances:
        mbps *= instance.vnf.bandwidth_factor
        rates.append(mbps)
    return rates


@dataclass(slots=True)
class ServerUse:
    """An active server and the resources taken on it. `pointer` leads to its first instance in the placement."""

    pointer: str
    server: Server
    held: Mapping[str, float]  # by others
    is_new: bool  # whether this placement is what switches it on
    taken: Amounts = field(default_factory=lambda: defaultdict(float))

    @property
    def taken_by_all(self) -> dict[str, float]:
        return {
            name: self.taken.get(name, 0.0) + self.held.get(name, 0.0) for name in [*self.taken, *self.held]
        }

    @property
    def power_w(self) -> float:
        cpu = self.server.resources.get("cpu", 0.0)
        share = min(self.taken.get("cpu", 0.0) / cpu, 1.0) if cpu else 0.0
        return self.server.idle_w * self.is_new + (self.server.peak_w - self.server.idle_w) * share


@dataclass(slots=True)
class ChannelUse:
    """A channel that carries traffic away from `origin`, which is None on a shared link.

    `pointer` leads to the first route in the placement that crosses the channel.
    """

    pointer: str
    link: Link
    origin: str | None
    held_mbps: float  # by others
    free_mbps: float | None  # before this placement
    mbps: float = 0.0


@dataclass(slots=True)
class TracedSegment:
    """One segment of a route, and its traffic towards the target."""

    links: list[Link]
    mbps: float


@dataclass(slots=True)
class TracedRoute:
    """A route that leads from its request's source, through its chain, to its target."""

    pointer: str
    request: Request
    instances: list[InstanceUse]
    segments: list[TracedSegment]
    links: list[Link]
    nodes: list[str]
    delay_ms: float
    is_backup: bool = False

    @property
    def late(self) -> bool:
        return exceeds(self.delay_ms, self.request.max_delay_ms)

    @property
    def subject(self) -> str:
        """The words for this route in a message, such as "the backup of request 'a'"."""
        return f"{'the backup of ' * self.is_backup}request {self.request.id!r}"

    @property
    def parts(self) -> PartsUsed:
        return PartsUsed(self.links, self.nodes, [each.server for each in self.instances])


@dataclass(slots=True)
class TracedLink:
    """The path of a virtual link, from its first end to its second."""

    pointer: str
    asked: VirtualLink
    links: list[Link]
    nodes: list[str]
    delay_ms: float


@dataclass(slots=True)
class TracedService:
    """A service whose functions all have an instance of their type, and whose virtual links all join up."""

    pointer: str
    service: ServiceGraph
    instances: dict[str, InstanceUse]  # by function
    paths: list[TracedLink]


@dataclass
class Usage:
    """The well-formed parts of a placement, each by its id, and the loads that they add up to."""

    problem: Problem
    situation: Situation
    instances: dict[str, InstanceUse] = field(default_factory=dict)
    servers: dict[str, ServerUse] = field(default_factory=dict)
    channels: dict[Channel, ChannelUse] = field(default_factory=dict)
    routes: dict[str, TracedRoute] = field(default_factory=dict)
    backups: dict[str, TracedRoute] = field(default_factory=dict)
    services: dict[str, TracedService] = field(default_factory=dict)

    def serves(self, name: str) -> bool:
        return name in self.routes or name in self.services

    def virtual_links(self) -> Iterator[TracedLink]:
        return (path for traced in self.services.values() for path in traced.paths)

    def routes_and_backups(self) -> list[TracedRoute]:
        return [*self.routes.values(), *self.backups.values()]

    def paths(self) -> list[TracedRoute | TracedLink]:
        """Returns the routes and virtual links that carry traffic. Backups are left out."""
        return [*self.routes.values(), *self.virtual_links()]

    def crossings(self) -> Iterator[tuple[str, Channel, float]]:
        """Yields the request's id, the channel and the Mbps, each time that a route, backup or service crosses one."""
        for route in self.routes_and_backups():
            origins = iter(route.nodes)
            for segment in route.segments:
                for link in segment.links:
                    yield route.request.id, channel_of(link, next(origins)), segment.mbps
            if back := route.request.return_mbps:
                for link, origin in zip(route.links, route.nodes[1:], strict=True):
                    yield route.request.id, channel_of(link, origin), back
        for name, service in self.services.items():
            for path in service.paths:
                for link in path.links:
                    for leaving in (link.source, link.target):
                        yield name, channel_of(link, leaving), path.asked.bandwidth_mbps

    def entering(self, servers: Collection[str]) -> Iterator[tuple[str, str, float]]:
        """Yields the request's id, the server and the Mbps, whenever traffic enters an instance on these servers."""
        for route in self.routes_and_backups() if servers else ():
            for instance, segment in zip(route.instances, route.segments, strict=False):
                if instance.server.id in servers:
                    yield route.request.id, instance.server.id, segment.mbps + route.request.return_mbps
        for name, placed in self.services.items() if servers else ():
            for function, mbps in placed.service.mbps_into().items():
                if (server := placed.instances[function].server.id) in servers:
                    yield name, server, mbps

    def reservation(self) -> Reserved:
        """Returns the capacity that this usage reserves. Even a channel with 0 Mbps is listed, as it is in use."""
        return as_reserved(
            {name: dict(use.taken) for name, use in self.servers.items()},
            {channel: use.mbps for channel, use in self.channels.items()},
            self.hardware(),
            self.groups(),
        )

    def hardware(self) -> dict[str, dict[Hardware, float]]:
        """Returns what the instances take of the cells and cards of the servers that have any, by server id."""
        taken: dict[str, dict[Hardware, float]] = {}
        for each in self.instances.values():
            server = each.server
            amounts = {CARDS: each.mbps} if server.capacity_mbps is not None else {}
            if each.cell is not None:
                needs = each.vnf.resources.items()
                amounts |= {
                    Hardware(each.cell, n): need for n, need in needs if any(n in c for c in server.numa)
                }
            for part, amount in amounts.items():
                if amount:
                    own = taken.setdefault(server.id, {})
                    own[part] = own.get(part, 0.0) + amount
        return taken

    def hardware_of_all(self) -> dict[str, dict[Hardware, float]]:
        """Returns what this placement and the other deployments take of each cell and card, by server id."""
        own = self.hardware()
        taken = {}
        for server in self.problem.topology.servers:
            if server.numa or server.capacity_mbps:
                loads = own.get(server.id, {}), self.problem.reserved.hardware(server.id)
                taken[server.id] = {
                    part: sum(each.get(part, 0.0) for each in loads) for part in server.hardware
                }
        return taken

    def groups(self) -> list[ReservedGroup]:
        """Returns each of the problem's placement groups, with the servers of its members. Backups have none."""
        groups = {each.id: ReservedGroup(**vars(each)) for each in self.problem.placement_groups}
        placed: list[tuple[AnyRequest, Iterable[InstanceUse]]] = []
        if groups:
            placed += [(each.request, each.instances) for each in self.routes.values()]
            placed += [(each.service, each.instances.values()) for each in self.services.values()]
        for request, instances in placed:
            for step, instance in zip(steps_of(request), instances, strict=True):
                for name in step.groups:
                    groups[name].servers.append(instance.server.id)
        return list(groups.values())

    def add_instance(self, instance: InstanceUse) -> None:
        self.instances[instance.id] = instance
        server, situation = instance.server, self.situation
        if server.id not in self.servers:
            is_new = not situation.is_on(server)
            self.servers[server.id] = ServerUse(instance.pointer, server, situation.held(server), is_new)
        for name, amount in situation.needs(instance.vnf.resources, server).items():
            self.servers[server.id].taken[name] += amount

    def add_route(self, traced: TracedRoute) -> None:
        (self.backups if traced.is_backup else self.routes)[traced.request.id] = traced
        resources = [step.resources for step in traced.request.chain]
        segments = [[link.id for link in segment.links] for segment in traced.segments]
        rates = [segment.mbps for segment in traced.segments]
        self.add_chain_load(traced.instances, resources, segments, traced.nodes, rates, traced.pointer)
        if back := traced.request.return_mbps:
            self.add_return_load(traced.instances, segments, traced.nodes, back, traced.pointer)

    def add_service(self, traced: TracedService) -> None:
        self.services[traced.service.id] = traced
        for name, mbps in traced.service.mbps_into().items():
            traced.instances[name].mbps += mbps
            traced.instances[name].is_dedicated = True
        for path in traced.paths:
            self.add_virtual_link_load(path.links, path.asked.bandwidth_mbps, path.pointer)

    def add_chain_load(
        self,
        instances: Sequence[InstanceUse],
        step_resources: Sequence[Mapping[str, float] | None],
        segments: Sequence[Sequence[str]],
        nodes: Sequence[str],
        rates: Sequence[float],
        pointer: str = "",
    ) -> None:
        """Adds the load of one route to its instances and channels. `rates` has the Mbps on each segment.

        It takes plain values, so that a route that is read as JSON data can be counted without building its model.
        """
        for index, instance in enumerate(instances):
            instance.mbps += rates[index]
            if resources := step_resources[index]:
                for name, amount in resources.items():
                    instance.taken[name] += amount
        origins, known = iter(nodes), self._channel_of_arc
        for index, segment in enumerate(segments):
            for link in segment:
                arc = link, next(origins)
                (known.get(arc) or self._channel(*arc, pointer)).mbps += rates[index]

    def add_return_load(
        self,
        instances: Sequence[InstanceUse],
        segments: Sequence[Sequence[str]],
        nodes: Sequence[str],
        mbps: float,
        pointer: str = "",
    ) -> None:
        """Adds a route's return traffic to its instances, and to the opposite channel of each link that it crosses."""
        for instance in instances:
            instance.mbps += mbps
        for arc in zip(chain.from_iterable(segments), nodes[1:], strict=True):
            (self._channel_of_arc.get(arc) or self._channel(*arc, pointer)).mbps += mbps

    def add_virtual_link_load(self, links: Sequence[Link], mbps: float, pointer: str = "") -> None:
        """Adds the traffic of a virtual link to its path, in both directions."""
        for link in links:
            for leaving in (link.source, link.target):
                self._channel(link.id, leaving, pointer).mbps += mbps

    def _channel(self, link_id: str, leaving: str, pointer: str) -> ChannelUse:
        link = self._links[link_id]
        channel = _, origin = channel_of(link, leaving)
        if channel not in self.channels:
            held = self.situation.held_mbps(link, origin)
            free = self.situation.free_mbps(link, origin)
            self.channels[channel] = ChannelUse(pointer, link, origin, held, free)
        self._channel_of_arc[link_id, leaving] = self.channels[channel]
        return self.channels[channel]

    @cached_property
    def _links(self) -> dict[str, Link]:
        return {link.id: link for link in self.problem.topology.links}

    @cached_property
    def _channel_of_arc(self) -> dict[tuple[str, str], ChannelUse]:
        """Caches the channels by a link's id and the node that the traffic leaves."""
        return {}


def growth_and_rest(
    old: Iterable[tuple[str, Name, float]], new: Iterable[tuple[str, Name, float]]
) -> tuple[dict[Name, float], dict[tuple[str, Name], float]]:
    """Compares the loads of requests on channels or servers. Returns the growth by place, and what each load sheds."""
    before, after = (defaultdict[tuple[str, Name], float](float) for _ in range(2))
    for loads, listed in (before, old), (after, new):
        for request, place, mbps in listed:
            loads[request, place] += mbps
    growth = defaultdict[Name, float](float)
    for (request, place), mbps in after.items():
        if mbps > before.get((request, place), -1.0):  # even 0 Mbps keep a link in use
            growth[place] += mbps - before.get((request, place), 0.0)
    return growth, {load: less for load, mbps in before.items() if (less := mbps - after.get(load, 0.0)) > 0}
