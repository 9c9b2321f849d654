"""What a placement takes from the network. Limits and objectives are both read from this."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from solvers.chains.model.failures import PartsUsed
from solvers.chains.model.problem import Link, Problem, Request, Server, Vnf
from solvers.chains.model.services import ServiceGraph, VirtualLink
from solvers.chains.model.situation import Situation

TOLERANCE = 1e-9

Amounts = defaultdict[str, float]
Crossing = tuple[Link, str, float]
"""A link, the node at which traffic enters it, and the Mbps."""


def exceeds(amount: float, limit: float | None) -> bool:
    """Whether an amount is over a limit by more than rounding. None is no limit."""
    return limit is not None and amount > limit * (1 + TOLERANCE)


@dataclass(slots=True)
class InstanceUse:
    """An instance, with the traffic and the resources that its steps bring."""

    pointer: str
    id: str
    vnf: Vnf
    server: Server
    mbps: float = 0.0
    taken: Amounts = field(default_factory=lambda: defaultdict(float))
    is_dedicated: bool = False  # to a function of a service


@dataclass(slots=True)
class ServerUse:
    """An active server. `pointer` leads to its first instance."""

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
    """A travelled channel, leaving `origin` (None if shared). `pointer` leads to its first route."""

    pointer: str
    link: Link
    origin: str | None
    held_mbps: float  # by others
    free_mbps: float | None  # before this placement
    mbps: float = 0.0


@dataclass(slots=True)
class TracedSegment:
    """One segment of a route, and the traffic on it."""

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
        """What a sentence calls it."""
        return f"{'the backup of ' * self.is_backup}request {self.request.id!r}"

    def crossings(self) -> Iterator[Crossing]:
        origins = iter(self.nodes)
        return ((link, next(origins), segment.mbps) for segment in self.segments for link in segment.links)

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

    def crossings(self) -> Iterator[Crossing]:
        mbps = self.asked.bandwidth_mbps
        return ((link, leaving, mbps) for link in self.links for leaving in (link.source, link.target))


@dataclass(slots=True)
class TracedService:
    """A service whose functions all have an instance of their type, and whose virtual links all join up."""

    pointer: str
    service: ServiceGraph
    instances: dict[str, InstanceUse]  # by function
    paths: list[TracedLink]


@dataclass
class Usage:
    """The sound parts of a placement, each by its id, and the loads that they add up to."""

    problem: Problem
    situation: Situation
    instances: dict[str, InstanceUse] = field(default_factory=dict)
    servers: dict[str, ServerUse] = field(default_factory=dict)
    channels: dict[tuple[str, str | None], ChannelUse] = field(default_factory=dict)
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
        """Those that carry traffic, which backups don't."""
        return [*self.routes.values(), *self.virtual_links()]

    def add_instance(self, instance: InstanceUse) -> None:
        self.instances[instance.id] = instance
        server = instance.server
        situation = self.situation
        host = self.servers.setdefault(
            server.id,
            ServerUse(instance.pointer, server, situation.held(server), not situation.is_on(server)),
        )
        for name, amount in instance.vnf.resources.items():
            host.taken[name] += amount

    def add_route(self, traced: TracedRoute) -> None:
        (self.backups if traced.is_backup else self.routes)[traced.request.id] = traced
        for step, instance, arriving in zip(
            traced.request.chain, traced.instances, traced.segments, strict=False
        ):
            instance.mbps += arriving.mbps
            for name, amount in step.resources.items():
                instance.taken[name] += amount
        for link, leaving, mbps in traced.crossings():
            self.channel(link, leaving, traced.pointer).mbps += mbps

    def add_service(self, traced: TracedService) -> None:
        self.services[traced.service.id] = traced
        for name, mbps in traced.service.mbps_into().items():
            traced.instances[name].mbps += mbps
            traced.instances[name].is_dedicated = True
        for path in traced.paths:
            for link, leaving, mbps in path.crossings():
                self.channel(link, leaving, path.pointer).mbps += mbps

    def channel(self, link: Link, leaving: str, pointer: str) -> ChannelUse:
        origin = leaving if link.duplex == "full" else None
        key = link.id, origin
        if key not in self.channels:
            held = self.situation.held_mbps(link, origin)
            free = self.situation.free_mbps(link, origin)
            self.channels[key] = ChannelUse(pointer, link, origin, held, free)
        return self.channels[key]
