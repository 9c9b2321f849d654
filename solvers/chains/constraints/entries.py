"""Declares each constraint once: its fields, its check for the evaluator, and its form for the solvers."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, TypeVar

from solvers.chains.constraints.families import (
    Breach,
    Breaches,
    CellCapacity,
    Constraint,
    Grouping,
    HostRule,
    LinkRule,
    PathBudget,
    PlacedSteps,
    RouteRule,
    ServerCapacity,
    SharedGrouping,
    StepRule,
    TrafficCapacity,
    named_virtual_links,
    placed_steps,
)
from solvers.chains.model.failures import common_failures
from solvers.chains.model.hosts import CARDS, Hardware, PlacementGroup
from solvers.chains.model.problem import AnyRequest, AnyStep, Link, Node, Request, Server, Vnf, steps_of
from solvers.chains.model.running import Draining
from solvers.chains.model.services import VirtualLink
from solvers.chains.model.situation import PODS
from solvers.chains.tracing.usage import InstanceUse, TracedLink, TracedRoute, Usage, exceeds
from solvers.search.notice import first_ten
from solvers.search.tolerance import SLACK
from solvers.validation import pointer_to

Entry = TypeVar("Entry", bound=type[Constraint])
Labels = tuple[tuple[str, str], ...]

_NO_LIMIT_ON_PODS = 1e9

ENTRIES: list[type[Constraint]] = []


def constraint(entry: Entry) -> Entry:
    """Registers a constraint. Violations are listed in the order of the entries."""
    ENTRIES.append(entry)
    return entry


@constraint
class ServerResources(ServerCapacity):
    code = "server_capacity"
    fields = ("Server.resources", "Vnf.resources", "Rules.count_pods", "Rules.max_server_utilization")
    rechecked_for = ("Rules.max_server_utilization",)  # a server can't be made smaller than what is reserved
    is_reserved = True

    def check(self, usage: Usage) -> Breaches:
        share = self.problem.rules.max_server_utilization
        for host in usage.servers.values():
            server = host.server
            usable = self.situation.usable(server)
            for name, amount in host.taken_by_all.items():
                if host.taken.get(name) and exceeds(amount, most := usable.get(name, 0.0)):
                    shortage = _shortage(name, amount, server.resources) + _headroom(share)
                    detail = f"the instances on server {server.id!r} {shortage}"
                    yield Breach(host.pointer, detail, {name: amount - most})

    def needs(self, vnf: Vnf) -> Mapping[str, float]:
        return self.situation.needs(vnf.resources)

    def size(self, server: Server) -> Mapping[str, float]:
        return self._with_pods(server.resources)

    def usable(self, server: Server) -> Mapping[str, float]:
        return self._with_pods(self.situation.offered(server))

    def _with_pods(self, amounts: Mapping[str, float]) -> Mapping[str, float]:
        return {PODS: _NO_LIMIT_ON_PODS, **amounts} if self.situation.counts_pods else amounts


class _HardwareCapacity(Constraint):
    """The capacity of a server's NUMA cells, or of its network cards."""

    rechecked_for = ("Rules.max_server_utilization",)  # they can't be made smaller than what is reserved
    is_of_cells: ClassVar[bool]

    def check(self, usage: Usage) -> Breaches:
        for name, taken in usage.hardware().items():
            host = usage.servers[name]
            held, usable = self.problem.reserved.hardware(name), self.situation.usable_hardware(host.server)
            for part in (part for part in taken if (part != CARDS) == self.is_of_cells):
                if exceeds(amount := taken[part] + held.get(part, 0.0), usable[part]):
                    size = f"{host.server.hardware[part]:.12g}{_headroom(self.problem.rules.max_server_utilization)}"
                    detail = f"the instances on server {name!r} take {amount:.12g} {part}, but it has {size}"
                    yield Breach(host.pointer, detail, {part: amount - usable[part]})

    def _spare(self, server: Server) -> dict[Hardware, float]:
        held = self.problem.reserved.hardware(server.id)
        usable = self.situation.usable_hardware(server).items()
        return {part: max(SLACK * amount - held.get(part, 0.0), 0.0) for part, amount in usable}


@constraint
class NumaCells(_HardwareCapacity, CellCapacity):
    code = "numa_capacity"
    fields = ("Server.numa",)
    depends_on = ("Vnf.single_numa", "Vnf.resources", "Rules.max_server_utilization")
    is_of_cells = True

    def needs(self, vnf: Vnf) -> Mapping[str, float] | None:
        return vnf.resources if vnf.single_numa else None

    def spare(self, server: Server) -> list[dict[str, float]]:
        cells: list[dict[str, float]] = [{} for _ in server.numa]
        for (cell, resource), amount in self._spare(server).items() if cells else ():
            if cell is not None:
                cells[cell][resource] = amount
        return cells


@constraint
class ServerTraffic(_HardwareCapacity, TrafficCapacity):
    code = "server_traffic"
    fields = ("Server.capacity_mbps",)
    depends_on = ("Rules.max_server_utilization",)
    is_of_cells = False

    def spare_mbps(self, server: Server) -> float:
        return math.inf if server.capacity_mbps is None else self._spare(server)[CARDS]


@constraint
class AllowedVnfs(HostRule):
    code = "vnf_not_allowed"
    fields = ("Server.vnfs",)

    def check(self, usage: Usage) -> Breaches:
        for instance in usage.instances.values():
            allowed = instance.server.vnfs
            if allowed is not None and instance.vnf.id not in allowed:
                detail = f"server {instance.server.id!r} may not host VNF {instance.vnf.id!r}"
                yield Breach(instance.pointer, detail)

    def may_host(self, server: Server, vnf: Vnf) -> bool:
        return server.vnfs is None or vnf.id in server.vnfs


@constraint
class InstanceTraffic(Constraint):
    code = "instance_capacity"
    fields = ("Vnf.capacity_mbps",)

    def check(self, usage: Usage) -> Breaches:
        for each in usage.instances.values():
            if exceeds(each.mbps, capacity := each.vnf.capacity_mbps):
                detail = f"instance {each.id!r} gets {each.mbps:.12g} Mbps, but can process {capacity:.12g}"
                yield Breach(each.pointer, detail)


@constraint
class InstanceResources(Constraint):
    code = "instance_resources"
    fields = ("Step.resources",)
    depends_on = ("Vnf.resources",)

    def check(self, usage: Usage) -> Breaches:
        for each in usage.instances.values():
            for name, amount in each.taken.items():
                if exceeds(amount, each.vnf.resources.get(name, 0.0)):
                    shortage = _shortage(name, amount, each.vnf.resources)
                    yield Breach(each.pointer, f"the steps on instance {each.id!r} {shortage}")


@constraint
class InstanceLimit(Constraint):
    code = "instance_limit"
    fields = ("Vnf.max_instances",)

    def check(self, usage: Usage) -> Breaches:
        by_type: dict[str, list[InstanceUse]] = defaultdict(list)
        for instance in usage.instances.values():
            by_type[instance.vnf.id].append(instance)
        for vnf, instances in by_type.items():
            limit = instances[0].vnf.max_instances
            if limit is not None and len(instances) > limit:
                detail = f"max_instances of VNF {vnf!r} is {limit}, but the placement has {len(instances)}"
                yield Breach(instances[limit].pointer, detail)


@constraint
class LinkCapacity(Constraint):
    code = "link_capacity"
    fields = ("Link.capacity_mbps", "Rules.max_link_utilization")
    rechecked_for = ("Rules.max_link_utilization",)  # a link can't be made smaller than what is reserved

    def check(self, usage: Usage) -> Breaches:
        for key, channel in usage.channels.items():
            link, origin = channel.link, channel.origin
            mbps = channel.mbps + channel.held_mbps
            usable = self.situation.usable_mbps(link, origin)
            if channel.mbps and usable is not None and exceeds(mbps, usable):
                direction = "in both directions together" if origin is None else f"from {origin!r}"
                capacity = f"{link.capacity_mbps:.12g}{_headroom(self.problem.rules.max_link_utilization)}"
                detail = (
                    f"link {link.id!r} carries {mbps:.12g} Mbps {direction}, but its capacity is {capacity}"
                )
                yield Breach(channel.pointer, detail, {key: mbps - usable})


@constraint
class DelayBound(PathBudget):
    """Bounds delay. A chain's bound also counts its VNFs and may be soft, so the solvers read it from the request."""

    code = "delay_bound"
    fields = ("Request.max_delay_ms", "VirtualLink.max_delay_ms")
    depends_on = ("Link.delay_ms", "Vnf.delay_ms", "Request.slo_penalty")
    wording = "takes {} ms"

    def bound(self, asked: Request | VirtualLink) -> float | None:
        is_soft = isinstance(asked, Request) and asked.slo_penalty is not None
        return None if is_soft else asked.max_delay_ms

    def total(self, path: TracedRoute | TracedLink) -> float:
        return path.delay_ms

    def of_link(self, link: Link) -> float:
        return link.delay_ms


@constraint
class JitterBound(PathBudget):
    code = "jitter_bound"
    fields = ("Request.max_jitter_ms", "VirtualLink.max_jitter_ms")
    depends_on = ("Link.jitter_ms",)
    wording = "has {} ms of jitter"

    def total(self, path: TracedRoute | TracedLink) -> float:
        return sum(link.jitter_ms for link in path.links)

    def of_link(self, link: Link) -> float:
        return link.jitter_ms


@constraint
class HopBound(PathBudget):
    code = "hop_bound"
    fields = ("Request.max_hops", "VirtualLink.max_hops")
    wording = "crosses {} links"

    def total(self, path: TracedRoute | TracedLink) -> float:
        return len(path.links)

    def of_link(self, link: Link) -> float:
        return 1.0


@constraint
class SimplePaths(Constraint):
    code = "simple_paths"
    fields = ("Rules.simple_paths",)

    def check(self, usage: Usage) -> Breaches:
        for route in usage.routes_and_backups():
            for node in _repeated(route.nodes):
                detail = f"{route.subject} visits node {node!r} more than once"
                yield Breach(f"{route.pointer}/segments", detail)


@constraint
class IgpRouting(Constraint):
    """No re-plan tolerates a breach of it, as the traffic would not take such a path."""

    code = "routing"
    fields = ("Rules.routing",)
    depends_on = ("Link.metric",)

    def check(self, usage: Usage) -> Breaches:
        igp = self.situation.igp
        paths = [
            (f"{route.pointer}/segments/{index}", f"segment {index} of {route.subject}", segment.links)
            for route in usage.routes_and_backups()
            for index, segment in enumerate(route.segments)
        ]
        paths += [(path.pointer, subject, path.links) for subject, path in named_virtual_links(usage)]
        for pointer, subject, links in paths:
            names = [link.id for link in links]
            # A path over a link that is down has a violation of its own.
            if igp and self.situation.down_links.isdisjoint(names) and not igp.takes(names):
                yield Breach(
                    pointer, f"{subject} is not a path of least metric, so the IGP would not take it", {}
                )


@constraint
class DistinctInstances(Constraint):
    code = "distinct_instances"
    fields = ("Rules.distinct_instances",)

    def check(self, usage: Usage) -> Breaches:
        for route in usage.routes_and_backups():
            for name in _repeated(instance.id for instance in route.instances):
                detail = f"{route.subject} uses instance {name!r} more than once"
                yield Breach(f"{route.pointer}/instances", detail)


@constraint
class Outages(HostRule, LinkRule):
    code = "unavailable"
    fields = ("Unavailable.nodes", "Unavailable.servers", "Unavailable.links", "Unavailable.risk_groups")
    depends_on = ("Server.risk_groups", "Link.risk_groups")
    rechecked_for = ("Unavailable.risk_groups",)

    def check(self, usage: Usage) -> Breaches:
        situation = self.situation
        for each in usage.instances.values():
            if each.server.id in situation.down_servers:
                detail = f"instance {each.id!r} runs on server {each.server.id!r}, which is unavailable"
                yield Breach(each.pointer, detail)
        if not (situation.down_nodes or situation.down_links):
            return
        routes = ((route.subject, route) for route in usage.routes_and_backups())
        paths: list[tuple[str, TracedRoute | TracedLink]] = [*routes, *named_virtual_links(usage)]
        for subject, path in paths:
            parts = [f"node {node!r}" for node in path.nodes if node in situation.down_nodes]
            parts += [f"link {link.id!r}" for link in path.links if link.id in situation.down_links]
            if parts:
                yield Breach(path.pointer, f"{subject} passes {parts[0]}, which is unavailable", {})

    def may_host(self, server: Server, vnf: Vnf) -> bool:
        return server.id not in self.situation.down_servers

    def may_carry(self, link: Link) -> bool:
        return link.id not in self.situation.down_links


@constraint
class RouteWhere(RouteRule):
    code = "route_where"
    fields = ("Request.route_where",)
    depends_on = ("Node.labels",)

    def check(self, usage: Usage) -> Breaches:
        nodes = self.situation.nodes
        for route in usage.routes_and_backups():
            request = route.request
            if wanted := request.route_where.items():
                between = (node for node in route.nodes if node not in (request.source, route.nodes[-1]))
                if barred := [node for node in between if not wanted <= nodes[node].labels.items()]:
                    detail = (
                        f"{route.subject} visits node {barred[0]!r}, which does not meet its `route_where`"
                    )
                    yield Breach(f"{route.pointer}/segments", detail, dict.fromkeys(barred, 1.0))

    def requirement(self, request: Request) -> Labels | None:
        return tuple(request.route_where.items()) or None

    def admits(self, labels: Labels, node: Node) -> bool:
        return all(node.labels.get(name) == value for name, value in labels)

    def describe(self, labels: Labels) -> str:
        return "route_where " + ", ".join(f"{name}={value!r}" for name, value in labels)[:500]


@constraint
class ServerPin(StepRule):
    code = "server_pin"
    fields = ("Step.server", "ServiceFunction.server")

    def is_met(self, request: AnyRequest, step: AnyStep, server: Server) -> bool:
        return step.server in (None, server.id)

    def requirement(self, request: AnyRequest, step: AnyStep) -> str | None:
        return step.server

    def admits(self, pin: str, server: Server) -> bool:
        return server.id == pin

    def describe(self, pin: str) -> str:
        return f"the pin to server {pin!r}"


@constraint
class Where(StepRule):
    code = "where"
    fields = ("Step.where", "ServiceFunction.where")
    depends_on = ("Server.labels", "Node.labels")

    def is_met(self, request: AnyRequest, step: AnyStep, server: Server) -> bool:
        return not step.where or step.where.items() <= self.situation.labels(server).items()

    def requirement(self, request: AnyRequest, step: AnyStep) -> Labels | None:
        return tuple(step.where.items()) if step.where else None

    def admits(self, labels: Labels, server: Server) -> bool:
        return all(self.situation.label(server, name) == value for name, value in labels)

    def describe(self, labels: Labels) -> str:
        return ", ".join(f"where {name}={value!r}" for name, value in labels)


@constraint
class Taints(StepRule):
    code = "taint"
    fields = ("Server.taints",)
    depends_on = ("Vnf.tolerations", "Request.tolerations", "ServiceGraph.tolerations")

    @cached_property
    def _of_types(self) -> dict[str, list[str]]:
        return {vnf.id: vnf.tolerations for vnf in self.problem.vnfs}

    @cached_property
    def _all(self) -> frozenset[str]:
        return frozenset(taint for server in self.problem.topology.servers for taint in server.taints)

    def is_met(self, request: AnyRequest, step: AnyStep, server: Server) -> bool:
        return all(each in request.tolerations or each in self._of_types[step.vnf] for each in server.taints)

    def requirement(self, request: AnyRequest, step: AnyStep) -> frozenset[str] | None:
        """Returns the taints that a step does not tolerate."""
        return (self._all and self._all.difference(request.tolerations, self._of_types[step.vnf])) or None

    def admits(self, untolerated: frozenset[str], server: Server) -> bool:
        return untolerated.isdisjoint(server.taints)

    def describe(self, untolerated: frozenset[str]) -> str:
        return "no toleration of the taint " + " or ".join(map(repr, sorted(untolerated)))[:300]


@constraint
class Drains(StepRule, LinkRule):
    code = "draining"
    fields = ("Problem.draining",)
    is_per_request = False

    @cached_property
    def _draining(self) -> Draining:
        return self.problem.draining or Draining()

    @cached_property
    def _barred(self) -> dict[str | None, frozenset[str]]:
        """Returns the servers that each request may not use. The key None is for those that run on none of them."""
        own = defaultdict[str | None, set[str]](set, {None: set()})
        for server, requests in self._draining.servers.items():
            for request in requests:
                own[request].add(server)
        return {request: frozenset(self._draining.servers.keys() - used) for request, used in own.items()}

    @cached_property
    def _closed_links(self) -> set[str]:
        return {*self._draining.links} - {channel.link for channel in self._draining.kept.channels}

    def is_met(self, request: AnyRequest, step: AnyStep, server: Server) -> bool:
        return request.id in self._draining.servers.get(server.id, (request.id,))

    def check(self, usage: Usage) -> Breaches:
        pointers = {("link", use.link.id): use.pointer for use in usage.channels.values()}
        pointers |= {("server", name): use.pointer for name, use in usage.servers.items()}
        for kind, name in dict.fromkeys(self._draining.grown(usage.reservation())):
            yield Breach(
                pointers[kind, name], f"{kind} {name!r} is being drained, and may get no new work", {}
            )

    def requirement(self, request: AnyRequest, step: AnyStep) -> frozenset[str] | None:
        return self._barred.get(request.id, self._barred[None]) or None

    def admits(self, barred: frozenset[str], server: Server) -> bool:
        return server.id not in barred

    def describe(self, barred: frozenset[str]) -> str:
        return f"the drain of {first_ten(list(map(repr, sorted(barred))))}"[:300]

    def may_carry(self, link: Link) -> bool:
        return link.id not in self._closed_links


@constraint
class PlacementGroups(StepRule, SharedGrouping):
    """It is also a step rule, as the members of other deployments and missing labels rule servers out."""

    code = "placement_group"
    fields = ("Problem.placement_groups",)
    depends_on = ("Step.groups", "ServiceFunction.groups", "Server.labels", "Node.labels")

    @cached_property
    def _by_id(self) -> dict[str, PlacementGroup]:
        return {group.id: group for group in self.problem.placement_groups}

    def is_met(self, request: AnyRequest, step: AnyStep, server: Server) -> bool:
        return True  # it depends on the other members, so `check` tests it

    def check(self, usage: Usage) -> Breaches:
        members = defaultdict[str, list[tuple[str, Server]]](list)
        for placed in placed_steps(replace(usage, backups={})):
            for at, (step, instance) in enumerate(
                zip(steps_of(placed.request), placed.instances, strict=True)
            ):
                for name in dict.fromkeys(step.groups):
                    members[name].append((placed.pointer_to_step(at), instance.server))
        for name, own in members.items():
            group = self._by_id[name]
            values = [self.situation.domain(server, group.by) for _, server in own]
            counts = Counter([*self.situation.reserved_domains[name], *(v for v in values if v is not None)])
            for (pointer, server), value in zip(own, values, strict=True):
                if value is None:
                    fault = f"server {server.id!r} lacks that label"
                elif group.policy == "apart" and counts[value] > 1:
                    fault = f"more than one is in {value!r}"
                elif group.policy == "together" and len(counts) > 1:
                    fault = f"they are in {first_ten(list(map(repr, sorted(counts))))}"
                else:
                    continue
                yield Breach(
                    pointer, f"the members of placement group {name!r} must be {group.rule}, but {fault}", {}
                )

    def groups(self, step: AnyStep) -> list[PlacementGroup]:
        return [self._by_id[name] for name in dict.fromkeys(step.groups)]

    @cached_property
    def _missing_labels(self) -> set[str]:
        labels, servers = {group.by for group in self._by_id.values()}, self.problem.topology.servers
        return {by for by in labels if any(self.situation.domain(each, by) is None for each in servers)}

    def requirement(self, request: AnyRequest, step: AnyStep) -> tuple[str, ...] | None:
        """Returns the ids of those of a step's groups that rule out servers, whatever this placement does."""
        if not step.groups:
            return None
        taken = self.situation.reserved_domains
        return tuple(g.id for g in self.groups(step) if taken[g.id] or g.by in self._missing_labels) or None

    def admits(self, names: tuple[str, ...], server: Server) -> bool:
        for group in map(self._by_id.__getitem__, names):
            domain, taken = self.situation.domain(server, group.by), self.situation.reserved_domains[group.id]
            if domain is None or (domain in taken if group.policy == "apart" else not taken <= {domain}):
                return False
        return True

    def describe(self, names: tuple[str, ...]) -> str:
        return ", ".join(f"placement group {name!r}, {self._by_id[name].rule}" for name in names)


class _GroupingByLabel(StepRule, Grouping):
    """Groups steps by server or by a label. It is also a step rule, as a server that lacks the label can't be used."""

    depends_on = ("Server.labels", "Node.labels")

    def is_met(self, request: AnyRequest, step: AnyStep, server: Server) -> bool:
        label = getattr(request, self.name)
        return label in (None, "server") or label in self.situation.labels(server)

    def _steps_by_domain(self, usage: Usage) -> Iterator[tuple[PlacedSteps, str, Counter[str]]]:
        """Yields each grouped request, with its label and how many of its steps have each value of that label."""
        for placed in placed_steps(usage, lambda request: getattr(request, self.name)):
            label = getattr(placed.request, self.name)
            servers = (instance.server for instance in placed.instances)
            values = (each.id if label == "server" else self.situation.label(each, label) for each in servers)
            yield placed, label, Counter(value for value in values if value is not None)

    def partition(self, request: AnyRequest) -> str | None:
        label: str | None = getattr(request, self.name)
        return label

    def domain(self, label: str, server: Server) -> str | None:
        return server.id if label == "server" else self.situation.label(server, label)

    def requirement(self, request: AnyRequest, step: AnyStep) -> str | None:
        return None if (label := self.partition(request)) == "server" else label

    def admits(self, label: str, server: Server) -> bool:
        return self.domain(label, server) is not None

    def describe(self, label: str) -> str:
        return f"{self.name} by {label!r}"


@constraint
class Affinity(_GroupingByLabel):
    code = "affinity"
    fields = ("Request.affinity", "ServiceGraph.affinity")
    together = True

    def check(self, usage: Usage) -> Breaches:
        for placed, label, counts in self._steps_by_domain(usage):
            if len(counts) > 1:
                yield Breach(
                    placed.pointer,
                    f"the {placed.steps} must share a {label}, but are in {sorted(counts)}",
                    {},
                )


@constraint
class AntiAffinity(_GroupingByLabel):
    code = "anti_affinity"
    fields = ("Request.anti_affinity", "ServiceGraph.anti_affinity")
    together = False

    def check(self, usage: Usage) -> Breaches:
        for placed, label, counts in self._steps_by_domain(usage):
            for value, count in counts.items():
                if count > 1:
                    yield Breach(placed.pointer, f"{count} {placed.steps} share the {label} {value!r}", {})


@constraint
class UnsharedInstances(Constraint):
    code = "share_instances"
    fields = ("Rules.share_instances",)

    def check(self, usage: Usage) -> Breaches:
        owners: dict[str, str] = {}
        for route in usage.routes_and_backups():
            for name in dict.fromkeys(instance.id for instance in route.instances):
                if (owner := owners.setdefault(name, route.request.id)) != route.request.id:
                    detail = (
                        f"instance {name!r} serves both request {owner!r} and request {route.request.id!r}"
                    )
                    yield Breach(f"{route.pointer}/instances", detail)


@constraint
class DedicatedInstances(Constraint):
    code = "dedicated_instance"
    fields = ("ServiceGraph.functions",)

    def check(self, usage: Usage) -> Breaches:
        users = {each.id: route.subject for route in usage.routes_and_backups() for each in route.instances}
        for name, placed in usage.services.items():
            for function, each in placed.instances.items():
                user = f"function {function!r} of service {name!r}"
                if users.setdefault(each.id, user) != user:
                    detail = f"instance {each.id!r} serves {users[each.id]}, but {user} needs one of its own"
                    yield Breach(placed.pointer + pointer_to("functions", function), detail)


@constraint
class DisjointBackups(Constraint):
    code = "protection"
    fields = ("Request.protection",)
    depends_on = ("Server.risk_groups", "Link.risk_groups")

    def check(self, usage: Usage) -> Breaches:
        for name, backup in usage.backups.items():
            if common := sorted(common_failures(backup.request, usage.routes[name].parts, backup.parts)):
                more = f", and so would {len(common) - 1} more" if common[1:] else ""
                detail = f"a failure of {common[0]} would hit both routes of request {name!r}{more}"
                yield Breach(backup.pointer, detail, dict.fromkeys(common, 1.0))


def _shortage(resource: str, taken: float, size: Mapping[str, float]) -> str:
    return f"take {taken:.12g} of {resource!r}, but it has {size.get(resource, 0.0):.12g}"


def _headroom(share: float) -> str:
    return "" if share == 1 else f", of which the headroom lets {100 * share:.10g}% be taken"


def _repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]
