"""What a placement takes from the network. Limits and objectives are both read from this."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from solvers.chains.model import Link, Problem, Request, Server, Vnf
from solvers.chains.situation import Situation

TOLERANCE = 1e-9

Amounts = defaultdict[str, float]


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
class Leg:
    """One segment of a route, and the traffic on it."""

    links: list[Link]
    mbps: float


@dataclass(slots=True)
class Trip:
    """A route that leads from its request's source, through its chain, to its target."""

    pointer: str
    request: Request
    instances: list[InstanceUse]
    legs: list[Leg]
    links: list[Link]
    nodes: list[str]
    delay_ms: float

    @property
    def late(self) -> bool:
        return exceeds(self.delay_ms, self.request.max_delay_ms)


@dataclass
class Usage:
    """The sound parts of a placement, each by its id, and the loads that they add up to."""

    problem: Problem
    situation: Situation
    instances: dict[str, InstanceUse] = field(default_factory=dict)
    servers: dict[str, ServerUse] = field(default_factory=dict)
    channels: dict[tuple[str, str | None], ChannelUse] = field(default_factory=dict)
    trips: dict[str, Trip] = field(default_factory=dict)

    def add_instance(self, instance: InstanceUse) -> None:
        self.instances[instance.id] = instance
        server, situation = instance.server, self.situation
        host = self.servers.setdefault(
            server.id,
            ServerUse(instance.pointer, server, situation.held(server), not situation.is_on(server)),
        )
        for name, amount in instance.vnf.resources.items():
            host.taken[name] += amount

    def add_trip(self, trip: Trip) -> None:
        self.trips[trip.request.id] = trip
        for step, instance, arriving in zip(trip.request.chain, trip.instances, trip.legs, strict=False):
            instance.mbps += arriving.mbps
            for name, amount in step.resources.items():
                instance.taken[name] += amount
        origins = iter(trip.nodes)
        for leg in trip.legs:
            for link in leg.links:
                self._channel(link, next(origins), trip.pointer).mbps += leg.mbps

    def _channel(self, link: Link, leaving: str, pointer: str) -> ChannelUse:
        origin = leaving if link.duplex == "full" else None
        key = link.id, origin
        if key not in self.channels:
            held, free = self.situation.held_mbps(link, origin), self.situation.free_mbps(link, origin)
            self.channels[key] = ChannelUse(pointer, link, origin, held, free)
        return self.channels[key]
