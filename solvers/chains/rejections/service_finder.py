"""Searches for room for one more service without changing the placement: depth first, the nearest server first."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from solvers.chains.model.services import End, ServiceFunction, ServiceGraph, VirtualLink
from solvers.chains.rejections.arcs import Arcs, Floats
from solvers.chains.rejections.candidates import Obstacle, ServiceCandidate
from solvers.chains.rejections.hosts import Hosts, ResidualCapacity
from solvers.chains.rejections.reachability import Domains, Reachability
from solvers.chains.tracing.usage import Usage


class Effort:
    """Limits how often a search may try a function on a server. The more services are rejected, the lower the limit."""

    SHARED_TRIES = 6000
    MOST_TRIES = 400
    FEWEST_PER_FUNCTION = 2


@dataclass
class _Search:
    service: ServiceGraph
    domains: Domains
    may_overrun: bool
    tries: int


@dataclass(frozen=True)
class _Partial:
    spare_mbps: Floats
    servers: dict[str, int] = field(default_factory=dict)
    paths: dict[str, list[int]] = field(default_factory=dict)
    overruns: tuple[Obstacle, ...] = ()


class ServiceFinder:
    def __init__(
        self,
        usage: Usage,
        arcs: Arcs,
        hosts: Hosts,
        residual: ResidualCapacity,
        reach: Reachability,
        *,
        follows_igp: bool,
    ) -> None:
        self._follows_igp = follows_igp
        self._reach = reach
        self._situation = usage.situation
        self._arcs = arcs
        self._hosts = hosts
        self._residual = residual
        self._vnfs = {vnf.id: vnf for vnf in usage.problem.vnfs}
        rejected = max(len(usage.problem.network_services) - len(usage.services), 1)
        self._tries = min(Effort.SHARED_TRIES // rejected, Effort.MOST_TRIES)

    def candidates(
        self, service: ServiceGraph, domains: Domains, *, may_overrun: bool = False
    ) -> Iterator[ServiceCandidate]:
        """Yields placements of a service that satisfy all constraints except the limits on objectives.

        With `may_overrun` they may also exceed capacities, and those that exceed fewer come early.
        """
        tries = max(self._tries, Effort.FEWEST_PER_FUNCTION * len(service.functions))
        search = _Search(service, domains, may_overrun, tries)
        start = self._linked(search, _Partial(self._arcs.spare_mbps))
        for whole in self._extensions(search, start) if start else ():
            yield ServiceCandidate(service, whole.servers, whole.paths, list(dict.fromkeys(whole.overruns)))

    def _extensions(self, search: _Search, partial: _Partial) -> Iterator[_Partial]:
        functions = self._situation.layouts[search.service.id].functions
        if len(partial.servers) == len(functions):
            yield partial
            return
        function = functions[len(partial.servers)]
        for server in self._candidates(search, partial, function):
            overruns = self._overruns(search, partial, function, server)
            if overruns and not search.may_overrun:
                continue
            if search.tries == 0:
                return
            search.tries -= 1
            servers = partial.servers | {function.id: server}
            if wider := self._linked(
                search, replace(partial, servers=servers, overruns=partial.overruns + overruns)
            ):
                yield from self._extensions(search, wider)

    def _candidates(self, search: _Search, partial: _Partial, function: ServiceFunction) -> list[int]:
        service = search.service
        allowed = search.domains[function.id].copy()
        for server in partial.servers.values():
            for rule, partition in self._arcs.constraints.partitions(service):
                allowed &= self._hosts.in_domain_of(server, rule, partition) == rule.together
        for group in self._arcs.constraints.groups(function):
            for other in (
                each for each in service.functions if each.id in partial.servers and group.id in each.groups
            ):
                inside = self._hosts.in_group_domain_of(partial.servers[other.id], group)
                allowed &= inside == (group.policy == "together")
        delays = np.zeros(len(allowed))
        for link in service.links:
            for end in link.ends if function.id in link.ends else ():
                if (node := self._node_of(end, partial)) is not None:
                    delays += self._reach.delays_from(node)[self._hosts.nodes]
        order = np.lexsort((delays, ~self._hosts.vacant(self._vnfs[function.vnf])))
        return list(order[allowed[order]].tolist())

    def _overruns(
        self, search: _Search, partial: _Partial, function: ServiceFunction, server: int
    ) -> tuple[Obstacle, ...]:
        servers = partial.servers | {function.id: server}
        placed = [each for each in search.service.functions if each.id in servers]
        host = self._hosts.servers[server]
        overruns = []
        here = [each for each in placed if servers[each.id] == server]
        entering = search.service.mbps_into() if host.capacity_mbps else {}
        lacks_bandwidth = sum(entering.get(each.id, 0.0) for each in here) > self._residual.spare_mbps[server]
        if lacks_bandwidth or not self._residual.can_start(host, [self._vnfs[each.vnf] for each in here]):
            overruns.append(Obstacle("server", host.id))
        if self._residual.at_limit(self._vnfs[function.vnf], Counter(f.vnf for f in placed)[function.vnf]):
            overruns.append(Obstacle("instance_limit", function.vnf))
        return tuple(overruns)

    def _node_of(self, end: End, partial: _Partial) -> str | None:
        if not isinstance(end, str):
            return end.node
        return self._hosts.servers[partial.servers[end]].node if end in partial.servers else None

    def _linked(self, search: _Search, partial: _Partial) -> _Partial | None:
        """Adds a path for each virtual link whose ends are now placed. Returns None if one has no path."""
        for link in search.service.links:
            start, goal = (self._node_of(end, partial) for end in link.ends)
            if link.id in partial.paths or start is None or goal is None:
                continue
            full = self._arcs.lack_room_either_way(link.bandwidth_mbps, partial.spare_mbps)
            detours = (np.inf, self._arcs.total_delay_ms, 0.0) if search.may_overrun else (np.inf,)
            surcharges = (np.where(full, each, 0.0) for each in detours)
            routed = (self._arcs.as_routed(start, each) if self._follows_igp else each for each in surcharges)
            paths = (path_for(self._arcs, link, start, goal, each) for each in routed)
            if (path := next((each for each in paths if each is not None), None)) is None:
                return None
            overruns = tuple(Obstacle("link", self._arcs.links[arc].id) for arc in path if full[arc])
            spare_mbps = self._arcs.less_both_ways(partial.spare_mbps, path, link.bandwidth_mbps)
            partial = _Partial(
                spare_mbps, partial.servers, partial.paths | {link.id: path}, partial.overruns + overruns
            )
        return partial


def path_for(arcs: Arcs, link: VirtualLink, start: str, goal: str, surcharges: Floats) -> list[int] | None:
    """Returns a path within all bounds of a virtual link, or None. It tries the shortest by delay and by each bound."""
    if start == goal:
        return []
    bounds = arcs.bounds(link)
    for costs in (arcs.delays, *(bound.of_arcs for bound in bounds if bound.of_arcs is not arcs.delays)):
        tree = arcs.shortest_paths(arcs.at(start), costs + surcharges)
        if tree.distances[arcs.number[goal]] == np.inf:
            return None
        path = arcs.path(tree, arcs.number[goal])
        if all(bound.is_kept_by(path) for bound in bounds):
            return path
    return None
