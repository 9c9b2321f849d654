"""Measures how much of a limit a placement uses, and how much one more request would add."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from weakref import WeakKeyDictionary

import numpy as np

from solvers.chains.model.placement import RejectionReason
from solvers.chains.model.problem import Server, Vnf
from solvers.chains.objectives.definition import Definition, Maximum, Sum
from solvers.chains.objectives.entries import MaxLatency, MaxLinkLoad, MaxLinkUtilization
from solvers.chains.objectives.quotas import QuotaSum
from solvers.chains.rejections.arcs import Arcs, Floats
from solvers.chains.rejections.candidates import Demand, RouteCandidate, ServiceCandidate
from solvers.chains.rejections.hosts import Hosts
from solvers.chains.tracing.usage import Usage, exceeds

Traffic = list[tuple[list[int], float]]  # paths, with their Mbps


class LimitUsage:
    """Measures what a placement uses of one limit, and what a candidate route or service would add to that.

    `value_with` is exact. The costs of arcs and servers only guide a search, as they count a fixed cost at every use.
    """

    def __init__(
        self, definition: type[Definition], most: float, usage: Usage, arcs: Arcs, hosts: Hosts
    ) -> None:
        situation = usage.situation
        self._situation = situation
        self._arcs = arcs
        self._hosts = hosts
        self._vnfs = {vnf.id: vnf for vnf in usage.problem.vnfs}
        self.name = definition.name
        self.is_quota = issubclass(definition, QuotaSum)
        self.most = most
        self.value = float(definition(situation).formula(usage))
        self.utilization = self.value / self.most if self.most else 1.0
        parts = [(part(situation), factor) for part, factor in definition.parts().items()]
        self._sums = [(part, factor) for part, factor in parts if isinstance(part, Sum)]
        self._peaks = [
            (type(part), factor, part.formula(usage)) for part, factor in parts if isinstance(part, Maximum)
        ]
        self._between_vnfs = self._coefficient(lambda part: part.mbps_ms_between_vnfs())
        self._move = self._coefficient(lambda part: part.step_moved())
        self._values = WeakKeyDictionary[RouteCandidate, float]()
        self._set_arc_costs(usage)
        self._set_server_costs(usage)

    def value_with(self, candidate: RouteCandidate) -> float:
        if candidate not in self._values:
            added = (
                self._of_request(candidate) + self._of_links(candidate) + self._of_hosts(candidate)
                if self._sums
                else 0.0
            )
            self._values[candidate] = (
                self.value + added + self._rise(_traffic(self._arcs, candidate), candidate.delay_ms)
            )
        return self._values[candidate]

    def value_with_service(self, candidate: ServiceCandidate) -> float:
        arcs = self._arcs
        service = candidate.service
        cost = self._coefficient(lambda part: part.request_served(service) - part.request_rejected(service))
        traffic = []
        for link in service.links:
            path, start = candidate.paths[link.id], link.ends[0]
            node = (
                self._hosts.nodes[candidate.servers[start]]
                if isinstance(start, str)
                else arcs.number[start.node]
            )
            per_mbps = 2 * self._carrying[path] + self._between_vnfs * arcs.delays[path]
            cost += self._visit[node] + (self._crossing[path] + link.bandwidth_mbps * per_mbps).sum()
            traffic += [(path, link.bandwidth_mbps), (arcs.opposite[path].tolist(), link.bandwidth_mbps)]
        started = [(self._vnfs[each.vnf], candidate.servers[each.id]) for each in service.functions]
        for function in service.functions:
            home = self._situation.home(service, function)
            cost += self._move * (home not in (None, self._hosts.servers[candidate.servers[function.id]].id))
        slowest = max((arcs.delays[path].sum() for path in candidate.paths.values()), default=0.0)
        return float(
            self.value
            + cost
            + self._of_first_uses(traffic)
            + self._of_starts(started)
            + self._rise(traffic, slowest)
        )

    def is_passed_by(self, candidate: RouteCandidate) -> bool:
        return exceeds(self.value_with(candidate), self.most)

    def arc_costs(self, demand: Demand, segment: int) -> Floats:
        mbps, back, opposite = demand.mbps[segment], demand.return_mbps, self._arcs.opposite
        costs = self._traffic_costs(demand, segment) + self._lease
        costs += self._loading * (mbps > 0) + self._loading[opposite] * (back > 0)
        for kind, factor, peak in self._peaks:
            if kind is MaxLatency:
                costs += factor * self._arcs.delays
                continue
            level = (self._arcs.mbps + mbps) * self._per_mbps[kind]
            if back:
                level = np.maximum(level, ((self._arcs.mbps + back) * self._per_mbps[kind])[opposite])
            # A peak that stays within the limit is free.
            costs += np.maximum(factor * (level - peak) - (self.most - self.value), 0.0)
        return np.maximum(costs, 0.0)

    def start_costs(self, vnf: Vnf) -> Floats:
        """Returns what a new instance of a VNF type would add to the limit, by server."""
        return np.maximum(self._instance_costs(vnf) + self._activation + self._site, 0.0)

    def move_costs(self, demand: Demand, step: int) -> Floats:
        """Returns what migrating a step of a re-plan would add to the limit, by server."""
        home = self._situation.homes(demand.request)[step] if self._move else None
        costs = np.full(len(self._hosts.servers), 0.0 if home is None else self._move)
        if home in self._hosts.number:
            costs[self._hosts.number[home]] = 0.0
        return costs

    def _coefficient(self, event: Callable[[Sum], float]) -> float:
        return sum(factor * event(part) for part, factor in self._sums)

    def _set_arc_costs(self, usage: Usage) -> None:
        arcs = self._arcs
        directed = list(zip(arcs.links, arcs.leaving, strict=True))
        leased = {link for link, _ in usage.channels} | self._situation.links_in_use
        self._visit = np.zeros(len(arcs.number))
        self._crossing = np.zeros(len(directed))
        self._carrying = np.zeros(len(directed))
        self._loading = np.zeros(len(directed))
        self._lease = np.zeros(len(directed))
        for part, factor in self._sums:
            self._visit += [factor * part.node_visited(node) for node in usage.problem.topology.nodes]
            self._crossing += [factor * part.link_crossed(link) for link in arcs.links]
            self._carrying += [factor * part.mbps_carried(link) for link in arcs.links]
            self._loading += [factor * part.channel_loaded(link, tail) for link, tail in directed]
            self._lease += [factor * part.link_leased(link) * (link.id not in leased) for link in arcs.links]
        self._crossing += self._visit[arcs.heads]
        self._loading *= arcs.mbps == 0
        free = np.array([self._situation.free_mbps(link, tail) or np.inf for link, tail in directed])
        self._per_mbps: dict[type[Maximum], Floats] = {
            MaxLinkLoad: np.ones(len(directed)),
            MaxLinkUtilization: 1 / free,
        }

    def _set_server_costs(self, usage: Usage) -> None:
        servers = self._hosts.servers
        nodes = {node.id: node for node in usage.problem.topology.nodes}
        open_sites = {host.server.node for host in usage.servers.values()} | self._situation.sites_in_use
        self._activation = np.zeros(len(servers))
        self._site = np.zeros(len(servers))
        self._of_instance: dict[str, Floats] = {}
        for part, factor in self._sums:
            for number, server in enumerate(servers):
                if server.id not in usage.servers:
                    switching_on = 0.0 if self._situation.is_on(server) else part.server_switched_on(server)
                    self._activation[number] += factor * (part.server_used(server) + switching_on)
                if server.node not in open_sites:
                    self._site[number] += factor * part.site_opened(nodes[server.node])

    def _instance_costs(self, vnf: Vnf) -> Floats:
        if vnf.id not in self._of_instance:
            costs = np.zeros(len(self._hosts.servers))
            for part, factor in self._sums:
                costs += [factor * _instance_cost(part, vnf, server) for server in self._hosts.servers]
            self._of_instance[vnf.id] = costs
        return self._of_instance[vnf.id]

    def _traffic_costs(self, demand: Demand, segment: int) -> Floats:
        between_vnfs = self._between_vnfs if 0 < segment < len(demand.vnfs) else 0.0
        per_mbps: Floats = self._carrying + between_vnfs * self._arcs.delays
        return self._crossing + demand.instance_mbps[segment] * per_mbps

    def _of_request(self, candidate: RouteCandidate) -> float:
        request = candidate.demand.request
        cost = self._coefficient(lambda part: part.request_served(request) - part.request_rejected(request))
        if exceeds(candidate.delay_ms, request.max_delay_ms):
            cost += self._coefficient(lambda part: part.request_late(request))
        return cost + float(self._visit[self._arcs.number[request.source]])

    def _of_links(self, candidate: RouteCandidate) -> float:
        of_traffic = sum(
            self._traffic_costs(candidate.demand, at)[path].sum()
            for at, path in enumerate(candidate.segments)
            if path
        )
        return float(of_traffic) + self._of_first_uses(_traffic(self._arcs, candidate))

    def _of_first_uses(self, traffic: Traffic) -> float:
        leases = {self._arcs.links[arc].id: self._lease[arc] for path, _ in traffic for arc in path}
        loadings = {
            self._arcs.channels[arc]: self._loading[arc] for path, mbps in traffic if mbps for arc in path
        }
        return float(sum(leases.values()) + sum(loadings.values()))

    def _of_hosts(self, candidate: RouteCandidate) -> float:
        steps = enumerate(candidate.servers) if self._move else ()
        cost = sum(self.move_costs(candidate.demand, step)[server] for step, server in steps)
        return float(cost) + self._of_starts(
            [(each.vnf, self._hosts.number[each.server.id]) for each in candidate.started]
        )

    def _of_starts(self, started: list[tuple[Vnf, int]]) -> float:
        activations = {server: self._activation[server] for _, server in started}
        sites = {self._hosts.nodes[server]: self._site[server] for _, server in started}
        cost = sum(self._instance_costs(vnf)[server] for vnf, server in started)
        return float(cost + sum(activations.values()) + sum(sites.values()))

    def _rise(self, traffic: Traffic, delay_ms: float) -> float:
        return sum(
            factor * max((delay_ms if kind is MaxLatency else self._peak(kind, traffic)) - peak, 0.0)
            for kind, factor, peak in self._peaks
        )

    def _peak(self, kind: type[Maximum], traffic: Traffic) -> float:
        added = defaultdict[tuple[str, str | None], float](float)
        peak = 0.0
        for path, mbps in traffic:
            for arc in path:
                channel = self._arcs.channels[arc]
                added[channel] += mbps
                peak = max(peak, (self._arcs.mbps[arc] + added[channel]) * self._per_mbps[kind][arc])
        return float(peak)


def limits_cause(limits: list[LimitUsage], clauses: Iterable[str]) -> tuple[RejectionReason, str]:
    """Returns the reason for a request that only these limits keep out. Each has a clause that says how full it is."""
    named = (
        f"{'the' if each.is_quota else 'the limit on'} {clause}"
        for each, clause in zip(limits, clauses, strict=True)
    )
    detail = f"It would fit but for {', and '.join(named)}.".replace(", and the limit on", ", and that on")
    return "quota" if any(each.is_quota for each in limits) else "objective_limit", detail


def _traffic(arcs: Arcs, candidate: RouteCandidate) -> Traffic:
    traffic = list(zip(candidate.segments, candidate.demand.mbps, strict=True))
    if back := candidate.demand.return_mbps:
        traffic += [(arcs.opposite[path].tolist(), back) for path in candidate.segments]
    return traffic


def _instance_cost(part: Sum, vnf: Vnf, server: Server) -> float:
    costs = part.resources_taken(server)
    of_resources = sum(
        costs.get(name, 0.0) * need for name, need in part.situation.needs(vnf.resources, server).items()
    )
    return part.instance_started(vnf) + part.instances_hosted(server).get(vnf.id, 0.0) + of_resources
