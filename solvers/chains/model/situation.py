"""A problem's network as it stands: what is out of service, what others hold, and where steps ran before."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

from solvers.chains.model.layout import Layout, layout_of
from solvers.chains.model.placement import Backup, Route
from solvers.chains.model.problem import AnyRequest, AnyStep, Link, Problem, Request, Server, steps_of
from solvers.chains.model.services import ServiceFunction, ServiceGraph

BY_SERVER = "server"


class BackupRequest(Request):
    """What the solvers place to protect the request with the same id."""


class Situation:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        out = problem.unavailable
        self._vnf_delays = {vnf.id: vnf.delay_ms for vnf in problem.vnfs}
        self._node_labels = {node.id: node.labels for node in problem.topology.nodes}
        self.down_nodes = set(out.nodes)
        groups = set(out.risk_groups)
        self.down_servers = {*out.servers} | {
            server.id
            for server in problem.topology.servers
            if server.node in self.down_nodes or not groups.isdisjoint(server.risk_groups)
        }
        self.down_links = {*out.links} | {
            link.id
            for link in problem.topology.links
            if {link.source, link.target} & self.down_nodes or not groups.isdisjoint(link.risk_groups)
        }
        self._held_mbps: dict[tuple[str, str | None], float] = defaultdict(float)
        for channel in problem.reserved.channels:
            self._held_mbps[channel.link, channel.source] += channel.mbps
        self.links_in_use = {channel.link for channel in problem.reserved.channels}
        self.sites_in_use = {server.node for server in problem.topology.servers if self.is_on(server)}

    @cached_property
    def backups(self) -> list[BackupRequest]:
        return [
            BackupRequest.model_construct(**vars(each)) for each in self.problem.requests if each.protection
        ]

    @cached_property
    def chains(self) -> list[Request]:
        return [*self.problem.requests, *self.backups]

    @cached_property
    def to_place(self) -> list[AnyRequest]:
        """In the solvers' order: the requests, the backups of the protected ones, and the network services."""
        return [*self.chains, *self.problem.network_services]

    @cached_property
    def layouts(self) -> dict[str, Layout]:
        """By service."""
        return {service.id: layout_of(service) for service in self.problem.network_services}

    def steps(self, request: AnyRequest) -> Sequence[AnyStep]:
        """In the solvers' order."""
        return request.chain if isinstance(request, Request) else self.layouts[request.id].functions

    def is_on(self, server: Server) -> bool:
        """Whether others already keep a server active."""
        return server.id in self.problem.reserved.servers

    def held(self, server: Server) -> Mapping[str, float]:
        return self.problem.reserved.servers.get(server.id, {})

    def held_mbps(self, link: Link, leaving: str | None) -> float:
        """On the channel that leaves a node; a shared link has only one."""
        if not self._held_mbps:
            return 0.0
        origins = (leaving, None) if link.duplex == "full" else (link.source, link.target, None)
        return sum(self._held_mbps.get((link.id, origin), 0.0) for origin in origins)

    def free_mbps(self, link: Link, leaving: str | None) -> float | None:
        """Never quite 0, so that it can be divided by."""
        capacity = link.capacity_mbps
        return None if capacity is None else max(capacity - self.held_mbps(link, leaving), capacity * 1e-9)

    def usable_mbps(self, link: Link) -> float | None:
        """What all deployments together may take of a channel: its capacity, less the headroom."""
        capacity = link.capacity_mbps
        return None if capacity is None else capacity * self.problem.rules.max_link_utilization

    def usable(self, server: Server) -> Mapping[str, float]:
        """Likewise, of a server's resources."""
        share = self.problem.rules.max_server_utilization
        return (
            server.resources if share == 1 else {name: share * has for name, has in server.resources.items()}
        )

    def may_visit(self, request: Request, node: str) -> bool:
        """Whether a request's `route_where` allows a node."""
        return node in (request.source, request.target) or self.has_labels(node, request.route_where)

    def has_labels(self, node: str, labels: Mapping[str, str]) -> bool:
        return labels.items() <= self._node_labels[node].items()

    def processing_ms(self, request: AnyRequest) -> float:
        """The delay of a request's VNFs. That of a service's counts nowhere."""
        return (
            sum(self._vnf_delays[step.vnf] for step in request.chain) if isinstance(request, Request) else 0.0
        )

    def label(self, server: Server, name: str) -> str | None:
        """A server's own label, or else its node's."""
        return server.labels.get(name, self._node_labels[server.node].get(name))

    def domain(self, server: Server, name: str) -> str | None:
        """What affinity by `name` compares."""
        return server.id if name == BY_SERVER else self.label(server, name)

    def unmet(self, request: AnyRequest, step: AnyStep, server: Server) -> str | None:
        """The constraint that keeps a step off a server, whatever its other steps do."""
        if step.server not in (None, server.id):
            return "server"
        if any(self.label(server, name) != value for name, value in step.where.items()):
            return "where"
        for constraint, name in (("affinity", request.affinity), ("anti_affinity", request.anti_affinity)):
            if name is not None and self.domain(server, name) is None:
                return constraint
        return None

    def home(self, service: ServiceGraph, function: ServiceFunction) -> str | None:
        """Where a function with this id and type ran before."""
        return self._functions_before.get(service.id, {}).get((function.id, function.vnf))

    def homes(self, request: AnyRequest) -> list[str | None]:
        """Where each of its `steps` ran before. The second firewall of a changed chain is the second of the old one."""
        if isinstance(request, ServiceGraph):
            return [self.home(request, function) for function in self.layouts[request.id].functions]
        # A backup carries no traffic, so moving it is no migration.
        before = {} if isinstance(request, BackupRequest) else self._hosts_before.get(request.id, {})
        seen = Counter[str]()
        homes = []
        for step in request.chain:
            servers = before.get(step.vnf, [])
            homes.append(servers[seen[step.vnf]] if seen[step.vnf] < len(servers) else None)
            seen[step.vnf] += 1
        return homes

    def ran_without_steps(self, request: AnyRequest) -> bool:
        """Whether a request had a route, and none of its present steps ran then, as with an empty chain."""
        if isinstance(request, ServiceGraph):
            return request.id in self._functions_before and not any(self.homes(request))
        before = self._hosts_before.get(request.id)
        return before is not None and not any(step.vnf in before for step in request.chain)

    def was_running(self, request: Request) -> bool:
        return request.id in self.routes_before

    @cached_property
    def routes_before(self) -> dict[str, Route]:
        """By request, after failover: where only its route is hit by what is unavailable, its backup is the route."""
        if not (previous := self.problem.previous):
            return {}
        topology = self.problem.topology
        links = {link.id for link in topology.links} - self.down_links
        servers = {server.id for server in topology.servers} - self.down_servers
        instances = {each.id for each in previous.placement.instances if each.server in servers}

        def works(way: Route | Backup) -> bool:
            return instances.issuperset(way.instances) and all(map(links.issuperset, way.segments))

        def after_failover(route: Route) -> Route:
            if route.backup is None or works(route) or not works(route.backup):
                return route
            return Route(
                request=route.request, instances=route.backup.instances, segments=route.backup.segments
            )

        return {route.request: after_failover(route) for route in previous.placement.routes}

    @cached_property
    def _hosts_before(self) -> dict[str, dict[str, list[str]]]:
        hosts: dict[str, dict[str, list[str]]] = {}
        if previous := self.problem.previous:
            instances = {instance.id: instance for instance in previous.placement.instances}
            for route in self.routes_before.values():
                by_type = hosts[route.request] = {}
                for instance in map(instances.__getitem__, route.instances):
                    by_type.setdefault(instance.vnf, []).append(instance.server)
        return hosts

    @cached_property
    def _functions_before(self) -> dict[str, dict[tuple[str, str], str]]:
        """By service, and then by a function's id and type: its server."""
        if not (previous := self.problem.previous):
            return {}
        instances = {instance.id: instance for instance in previous.placement.instances}
        return {
            placed.id: {
                (name, instances[ran].vnf): instances[ran].server for name, ran in placed.functions.items()
            }
            for placed in previous.placement.network_services
        }


def is_constrained(request: AnyRequest) -> bool:
    has_choosy_step = any(step.server or step.where for step in steps_of(request))
    return bool(request.affinity or request.anti_affinity or has_choosy_step)
