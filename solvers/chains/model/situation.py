"""Derives the state of a problem's network: what is down, what is reserved, and where steps ran before."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

from solvers.chains.model.hosts import Hardware
from solvers.chains.model.igp import Igp
from solvers.chains.model.parts import in_parts
from solvers.chains.model.placement import (
    Backup,
    Footprint,
    Instance,
    Placement,
    Route,
    footprints,
    reference_to,
)
from solvers.chains.model.problem import AnyRequest, AnyStep, Link, Problem, Request, Server, Step
from solvers.chains.model.running import Channel, Reserved, Tolerated, mbps_by_channel
from solvers.chains.model.services import Layout, ServiceFunction, ServiceGraph, layout_of

PODS = "pods"
"""The resource that is a Kubernetes node's limit on pods."""


class BackupRequest(Request):
    """A copy of a protected request, which the solvers place as that request's backup."""


class ChannelLoads:
    """Looks up reserved bandwidth by channel."""

    def __init__(self, reserved: Reserved) -> None:
        self._reserved = reserved

    @cached_property
    def _mbps(self) -> dict[Channel, float]:
        return mbps_by_channel(self._reserved)

    def on(self, link: Link, leaving: str | None) -> float:
        """Returns the Mbps on the channel of a link that leaves a node. A shared link has only one channel."""
        if not self._mbps:
            return 0.0
        mbps = self._mbps.get
        if link.duplex == "full":
            return mbps((link.id, leaving), 0.0) + mbps((link.id, None), 0.0)
        return (
            mbps((link.id, link.source), 0.0) + mbps((link.id, link.target), 0.0) + mbps((link.id, None), 0.0)
        )


class Situation:
    """Answers questions about a problem's outages, reservations, headroom and previous placement."""

    def __init__(self, problem: Problem) -> None:
        self.problem = in_parts(problem)
        """The problem, with each part as a request."""
        out = problem.unavailable
        self._vnf_delays = {vnf.id: vnf.delay_ms for vnf in problem.vnfs}
        self.nodes = {node.id: node for node in problem.topology.nodes}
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
        previous = problem.previous
        self.tolerated = (previous and previous.tolerated) or Tolerated()
        self.withheld = (previous and previous.withheld) or Reserved()
        self.withdrawn = set(previous.withdrawn if previous else ())
        self.changed = set(previous.changed if previous else ())
        self._exempt = set(self.tolerated.requests)
        self.held_mbps = ChannelLoads(problem.reserved).on
        self.tolerated_mbps = ChannelLoads(self.tolerated.loads).on
        self._withheld_mbps = ChannelLoads(self.withheld).on
        self.draining_links = set(problem.draining.links if problem.draining else ())
        self._kept_mbps = ChannelLoads(problem.draining.kept if problem.draining else Reserved()).on
        self.links_in_use = {channel.link for channel in problem.reserved.channels}
        self.sites_in_use = {server.node for server in problem.topology.servers if self.is_on(server)}

    @cached_property
    def backups(self) -> list[BackupRequest]:
        """Returns a copy of each protected request, whose steps are in no placement group."""
        copies = (
            BackupRequest.model_construct(**vars(each)) for each in self.problem.requests if each.protection
        )
        return [each.model_copy(update={"chain": list(map(_in_no_group, each.chain))}) for each in copies]

    @cached_property
    def chains(self) -> list[Request]:
        """Returns the requests, followed by the backups of the protected ones."""
        return [*self.problem.requests, *self.backups]

    @cached_property
    def to_place(self) -> list[AnyRequest]:
        """Returns the requests, the backups of the protected ones, and the services, in the solvers' order."""
        return [*self.chains, *self.problem.network_services]

    @cached_property
    def layouts(self) -> dict[str, Layout]:
        """Returns the order of each service's functions and links, by the service's id."""
        return {service.id: layout_of(service) for service in self.problem.network_services}

    def steps(self, request: AnyRequest) -> Sequence[AnyStep]:
        """Returns a chain's steps or a service's functions, in the order that the solvers number them."""
        return request.chain if isinstance(request, Request) else self.layouts[request.id].functions

    def is_on(self, server: Server) -> bool:
        """Tells whether other deployments already keep a server active."""
        return server.id in self.problem.reserved.servers

    def held(self, server: Server) -> Mapping[str, float]:
        """Returns the resources that other deployments have reserved on a server."""
        return self.problem.reserved.servers.get(server.id, {})

    def free_mbps(self, link: Link, leaving: str | None) -> float | None:
        """Returns a channel's unreserved capacity, or None if unlimited. It is never 0, so it can be a divisor."""
        capacity = link.capacity_mbps
        return None if capacity is None else max(capacity - self.held_mbps(link, leaving), capacity * 1e-9)

    def usable_mbps(self, link: Link, leaving: str | None) -> float | None:
        """Returns what this placement and other deployments together may take of a channel. None is unlimited."""
        if link.capacity_mbps is None:
            return None
        return usable_capacity(
            link.capacity_mbps,
            self.problem.rules.max_link_utilization,
            self.held_mbps(link, leaving),
            self.tolerated_mbps(link, leaving),
            self._withheld_mbps(link, leaving),
        )

    def offered_mbps(self, link: Link, leaving: str | None) -> float | None:
        """Returns `usable_mbps` for the solvers: on a link that is being drained, no more than it carries now."""
        usable = self.usable_mbps(link, leaving)
        if link.id not in self.draining_links:
            return usable
        carried = self.held_mbps(link, leaving) + self._kept_mbps(link, leaving)
        return carried if usable is None else min(usable, carried)

    def offered(self, server: Server) -> Mapping[str, float]:
        """Returns `usable` for the solvers: on a server that is being drained, no more than is taken now."""
        usable, draining = self.usable(server), self.problem.draining
        if draining is None or server.id not in draining.kept.servers:
            return usable
        held, kept = self.held(server), draining.kept.servers[server.id]
        return {name: min(most, held.get(name, 0.0) + kept.get(name, 0.0)) for name, most in usable.items()}

    def needs(self, resources: Mapping[str, float], server: Server | None = None) -> Mapping[str, float]:
        """Returns what an instance takes of a server, given the resources of its VNF type.

        It also takes one pod, unless the `server` is known to have no limit on pods.
        """
        if not self.counts_pods or (server and PODS not in server.resources):
            return resources
        return {**resources, PODS: resources.get(PODS, 1.0)}

    @cached_property
    def counts_pods(self) -> bool:
        """Whether instances take pods. A type that names `pods` needs a server that has them, like any resource."""
        have_pods = [PODS in server.resources for server in self.problem.topology.servers]
        is_named = any(PODS in vnf.resources for vnf in self.problem.vnfs)
        return self.problem.rules.count_pods and any(have_pods) and (all(have_pods) or not is_named)

    def usable(self, server: Server) -> Mapping[str, float]:
        """Returns what this placement and other deployments together may take of each of a server's resources."""
        share = self.problem.rules.max_server_utilization
        if share == 1 and server.id not in self.withheld.servers:
            return server.resources
        loads = [
            each.servers.get(server.id, {})
            for each in (self.problem.reserved, self.tolerated.loads, self.withheld)
        ]
        return {
            name: usable_capacity(capacity, share, *(each.get(name, 0.0) for each in loads))
            for name, capacity in server.resources.items()
        }

    def usable_hardware(self, server: Server) -> dict[Hardware, float]:
        """Returns what this placement and other deployments together may take of a server's cells and cards."""
        share = self.problem.rules.max_server_utilization
        loads = [
            each.hardware(server.id) for each in (self.problem.reserved, self.tolerated.loads, self.withheld)
        ]
        return {
            part: usable_capacity(capacity, share, *(each.get(part, 0.0) for each in loads))
            for part, capacity in server.hardware.items()
        }

    def is_tolerated(self, request: AnyRequest) -> bool:
        """Tells whether a request may keep a route that breaks its bounds or constraints. A backup never may.

        The solvers get such a request without its bounds and constraints, so they must not move it.
        """
        return request.id in self._exempt and not isinstance(request, BackupRequest)

    def processing_ms(self, request: AnyRequest) -> float:
        """Returns the summed delay of a chain's VNFs. It is 0 for a service, whose VNFs' delays count nowhere."""
        return (
            sum(self._vnf_delays[step.vnf] for step in request.chain) if isinstance(request, Request) else 0.0
        )

    def label(self, server: Server, name: str) -> str | None:
        """Returns the value of a server's label, or else that of its node's label."""
        return server.labels.get(name, self.nodes[server.node].labels.get(name))

    def labels(self, server: Server) -> dict[str, str]:
        """Returns the labels of a server's node, overridden by the server's own."""
        return self.nodes[server.node].labels | server.labels

    def domain(self, server: Server, by: str) -> str | None:
        """Returns a server's value of a placement group's `by`, or None if the server lacks that label."""
        return server.id if by == "server" else server.node if by == "node" else self.label(server, by)

    @cached_property
    def reserved_domains(self) -> dict[str, set[str]]:
        """Returns, by placement group, the values of its `by` at which other deployments have members.

        In a group that stays together, a member on a server that is down or cut off does not count. Otherwise no
        deployment could be the first to leave that server.
        """
        defined = {group.id for group in self.problem.placement_groups}
        servers = {server.id: server for server in self.problem.topology.servers} if defined else {}
        found: dict[str, set[str]] = {name: set() for name in defined}
        for group in (each for each in self.problem.reserved.groups if each.id in defined):
            names = servers.keys() & group.servers
            if group.policy == "together":
                names = {
                    name for name in names - self.down_servers if servers[name].node not in self._cut_off
                }
            domains = (self.domain(servers[name], group.by) for name in names)
            found[group.id].update(each for each in domains if each is not None)
        return found

    @cached_property
    def _cut_off(self) -> set[str]:
        """Returns the nodes that have links, all of which are down."""
        down, working = set[str](), set[str]()
        for link in self.problem.topology.links:
            (down if link.id in self.down_links else working).update((link.source, link.target))
        return down - working

    def home(self, service: ServiceGraph, function: ServiceFunction) -> str | None:
        """Returns the server that ran a function with this id and VNF type in the previous placement, if any."""
        before = self._functions_before.get(service.id, {}).get((function.id, function.vnf))
        return before.server if before else None

    def homes(self, request: AnyRequest) -> list[str | None]:
        """Returns the server that ran each step of a request in the previous placement, or None for a new step."""
        return [each.server if each else None for each in self.instances_before(request)]

    def instances_before(self, request: AnyRequest) -> list[Instance | None]:
        """Returns the instance that ran each step of a request in the previous placement, or None for a new step.

        Steps are matched by VNF type, in order: the second firewall of a changed chain is the second of the old one.
        """
        if isinstance(request, ServiceGraph):
            functions = self._functions_before.get(request.id, {})
            return [functions.get((each.id, each.vnf)) for each in self.layouts[request.id].functions]
        # A backup carries no traffic, so moving it is no migration.
        before = {} if isinstance(request, BackupRequest) else self._hosts_before.get(request.id, {})
        seen = Counter[str]()
        found = []
        for step in request.chain:
            instances = before.get(step.vnf, [])
            found.append(instances[seen[step.vnf]] if seen[step.vnf] < len(instances) else None)
            seen[step.vnf] += 1
        return found

    def ran_without_steps(self, request: AnyRequest) -> bool:
        """Tells whether a request had a route on which none of its present steps ran, as with an empty chain."""
        if isinstance(request, ServiceGraph):
            return request.id in self._functions_before and not any(self.homes(request))
        before = self._hosts_before.get(request.id)
        return before is not None and not any(step.vnf in before for step in request.chain)

    def was_running(self, request: Request) -> bool:
        """Tells whether a request has a route, or had one until it was withdrawn.

        If so, it may run without a backup.
        """
        return request.id in self.routes_before or request.id in self.withdrawn

    @cached_property
    def stranded(self) -> set[str]:
        """Returns the ids of the running requests and services that an outage has left with no working route.

        A member of a placement group counts once its backup has taken over, as the backup need not keep to the group.
        So does whatever the IGP now sends along other paths.
        """
        rerouted = set(self.problem.previous.rerouted if self.problem.previous else ())
        if not (self.down_nodes or self.down_servers or self.down_links):
            return rerouted
        return (
            rerouted
            | self._failed_over_members()
            | {
                request.id
                for request in self.problem.all_requests
                if (before := self.footprints_before.get(request.id))
                and not (
                    self.down_nodes.isdisjoint(request.fixed_ends)
                    and self.down_servers.isdisjoint(before.servers.values())
                    and all(map(self.down_links.isdisjoint, before.paths.values()))
                )
            }
        )

    @cached_property
    def igp(self) -> Igp | None:
        """Returns the IGP that the routes must follow, or None if they are free."""
        return Igp(self.problem.topology, self.down_links) if self.problem.rules.routing == "igp" else None

    def _failed_over_members(self) -> set[str]:
        if not (self.problem.previous and self.problem.placement_groups):
            return set()
        routes = self.problem.previous.placement.routes
        failed_over = {route.key for route in routes if self.routes_before[route.key] is not route}
        members = (each for each in self.problem.requests if any(step.groups for step in each.chain))
        return {each.id for each in members if each.id in failed_over}

    def may_preempt(self, request: AnyRequest) -> bool:
        """Tells whether running requests of a lower priority must give way to a request that has no route.

        They must if a failure has taken its route, or if it is new or changed and the problem has `preempt`. Under
        make-before-break nothing gives way, because the old routes keep their capacity.
        """
        previous = self.problem.previous
        if previous is None or previous.withheld is not None:
            return False
        is_newcomer = request.id not in self.footprints_before or request.id in self.changed
        return request.id in self.stranded or (self.problem.preempt and is_newcomer)

    def preempted(self, served: Collection[str]) -> list[AnyRequest]:
        """Returns the running requests that have given way to a higher priority, if only these ids are served."""
        if not self.has_priorities:
            return []
        requests = self.problem.all_requests
        takers = [each.priority for each in requests if each.id in served and self.may_preempt(each)]
        undisturbed = self.footprints_before.keys() - self.stranded - self.changed
        highest = max(takers, default=-math.inf)
        return [e for e in requests if e.priority < highest and e.id in undisturbed and e.id not in served]

    @cached_property
    def has_priorities(self) -> bool:
        """Whether the requests and services differ in their priority."""
        return len({each.priority for each in self.problem.all_requests}) > 1

    @cached_property
    def footprints_before(self) -> dict[str, Footprint]:
        """Returns the servers and links that each running request and service uses after failover, by its id."""
        return footprints(self.placement_before)

    @cached_property
    def placement_before(self) -> Placement:
        """Returns the previous placement after failover, or an empty placement if there is none."""
        if not (previous := self.problem.previous):
            return Placement()
        return previous.placement.model_copy(update={"routes": [*self.routes_before.values()]})

    @cached_property
    def routes_before(self) -> dict[str, Route]:
        """Returns each request's running route. Where an outage hits only the route, the backup takes its place."""
        if not (previous := self.problem.previous):
            return {}
        topology = self.problem.topology
        links = {link.id for link in topology.links} - self.down_links
        servers = {server.id for server in topology.servers} - self.down_servers
        instances = {each.id for each in previous.placement.instances if each.server in servers}

        def works(path: Route | Backup) -> bool:
            return instances.issuperset(path.instances) and all(map(links.issuperset, path.segments))

        def after_failover(route: Route) -> Route:
            if route.backup is None or works(route) or not works(route.backup):
                return route
            backup = route.backup
            return Route(**reference_to(route.key), instances=backup.instances, segments=backup.segments)

        return {route.key: after_failover(route) for route in previous.placement.routes}

    @cached_property
    def _hosts_before(self) -> dict[str, dict[str, list[Instance]]]:
        """Returns the instances of each running request's steps, by the request's id and then by VNF type."""
        hosts: dict[str, dict[str, list[Instance]]] = {}
        if previous := self.problem.previous:
            instances = {instance.id: instance for instance in previous.placement.instances}
            for route in self.routes_before.values():
                by_type = hosts[route.key] = {}
                for instance in map(instances.__getitem__, route.instances):
                    by_type.setdefault(instance.vnf, []).append(instance)
        return hosts

    @cached_property
    def _functions_before(self) -> dict[str, dict[tuple[str, str], Instance]]:
        """Returns the instance of each running function, by its service's id and then by its own id and VNF type."""
        if not (previous := self.problem.previous):
            return {}
        instances = {instance.id: instance for instance in previous.placement.instances}
        return {
            placed.id: {(name, instances[ran].vnf): instances[ran] for name, ran in placed.functions.items()}
            for placed in previous.placement.network_services
        }


def _in_no_group(step: Step) -> Step:
    return step.model_copy(update={"groups": []}) if step.groups else step


def usable_capacity(
    capacity: float, share: float, held: float, tolerated: float, withheld: float = 0.0
) -> float:
    """Returns a capacity less its headroom and less what is withheld. A tolerated load may stay in the headroom."""
    kept = min(held + tolerated, capacity) if tolerated else 0.0
    return max(max(share * capacity, kept) - withheld, 0.0)
