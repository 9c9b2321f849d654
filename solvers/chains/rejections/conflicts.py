"""What is wrong with a way once all its steps and segments are taken together, and how to steer clear of it."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from solvers.chains.rejections.arcs import Arcs, Mask
from solvers.chains.rejections.hosts import Hosts
from solvers.chains.rejections.residual import ResidualCapacity
from solvers.chains.rejections.ways import Obstacle, Way
from solvers.chains.tracing.usage import Usage


class ArcBan(NamedTuple):
    segment: int
    arc: int


class ServerBan(NamedTuple):
    step: int
    servers: int | Mask


Bans = tuple[ArcBan | ServerBan, ...]


class Conflict(NamedTuple):
    """Every way without it keeps one of the `escapes`. `obstacle` is None if more capacity would not mend it."""

    obstacle: Obstacle | None
    escapes: list[Bans]


class Conflicts:
    def __init__(self, usage: Usage, arcs: Arcs, hosts: Hosts, residual: ResidualCapacity) -> None:
        self._situation = usage.situation
        self._arcs = arcs
        self._hosts = hosts
        self._residual = residual

    def of(self, way: Way) -> Iterator[Conflict]:
        yield from self._affinity(way)
        yield from self._anti_affinity(way)
        yield from self._revisits(way)
        yield from self._instance_limits(way)
        yield from self._servers(way)
        yield from self._channels(way)

    def _domains(self, way: Way, name: str) -> list[str | None]:
        return [self._situation.domain(self._hosts.servers[server], name) for server in way.servers]

    def _affinity(self, way: Way) -> Iterator[Conflict]:
        name = way.demand.request.affinity
        if name and len(set(domains := self._domains(way, name))) > 1:
            inside = self._hosts.in_domain(name, domains[0])
            steps = range(len(domains))
            yield Conflict(None, [tuple(ServerBan(step, ban) for step in steps) for ban in (~inside, inside)])

    def _anti_affinity(self, way: Way) -> Iterator[Conflict]:
        if name := way.demand.request.anti_affinity:
            for (first, domain), (second, other) in combinations(enumerate(self._domains(way, name)), 2):
                if domain == other:
                    inside = self._hosts.in_domain(name, domain)
                    yield Conflict(None, [(ServerBan(step, inside),) for step in (second, first)])

    def _revisits(self, way: Way) -> Iterator[Conflict]:
        if not self._situation.problem.rules.simple_paths:
            return
        entries: dict[int, list[Bans]] = {self._arcs.number[way.demand.request.source]: []}
        for segment, path in enumerate(way.segments):
            for arc in path:
                node = int(self._arcs.heads[arc])
                escapes: list[Bans] = [(ArcBan(segment, arc),)]
                if node in entries:
                    yield Conflict(None, escapes + entries[node])
                entries[node] = escapes

    def _instance_limits(self, way: Way) -> Iterator[Conflict]:
        for vnf in {instance.vnf.id: instance.vnf for instance in way.started}.values():
            if self._residual.at_limit(vnf, sum(instance.vnf is vnf for instance in way.started)):
                steps = [step for step, each in enumerate(way.demand.vnfs) if each is vnf]
                yield Conflict(Obstacle("instance_limit", vnf.id), moves(way, steps))

    def _servers(self, way: Way) -> Iterator[Conflict]:
        for server in {instance.server.id: instance.server for instance in way.started}.values():
            if not self._residual.can_start(server, [i.vnf for i in way.started if i.server is server]):
                steps = [step for step, each in enumerate(way.servers) if self._hosts.servers[each] is server]
                yield Conflict(Obstacle("server", server.id), moves(way, steps))

    def _channels(self, way: Way) -> Iterator[Conflict]:
        crossings = defaultdict[tuple[str, str | None], list[ArcBan]](list)
        for segment, path in enumerate(way.segments):
            for arc in path if way.demand.mbps[segment] else ():
                crossings[self._arcs.channels[arc]].append(ArcBan(segment, arc))
        for (link, _), bans in crossings.items():
            if sum(way.demand.mbps[ban.segment] for ban in bans) > self._arcs.spare_mbps[bans[0].arc]:
                yield Conflict(Obstacle("link", link), [(ban,) for ban in reversed(bans)])


def moves(way: Way, steps: list[int]) -> list[Bans]:
    """For each of the steps, a ban on its server."""
    return [(ServerBan(step, way.servers[step]),) for step in reversed(steps)]
