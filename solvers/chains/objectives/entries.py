"""Declares each built-in objective: its name, its unit, its formula, and its coefficients on events."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TypeVar

from solvers.chains.model.problem import AnyRequest, Link, Node, Request, Server, Vnf, steps_of
from solvers.chains.objectives.definition import Combination, Definition, Maximum, Sum
from solvers.chains.tracing.usage import Usage

Entry = TypeVar("Entry", bound=type[Definition])

ENTRIES: list[type[Definition]] = []


def objective(entry: Entry) -> Entry:
    """Registers an objective, so that every problem can use it."""
    ENTRIES.append(entry)
    return entry


@objective
class EnergyCost(Sum):
    name = "energy_cost"
    unit = "cost"
    description = "Energy price of node visits and of active servers' power"

    def formula(self, usage: Usage) -> float:
        switching = sum(self._energy_price[node] for path in usage.paths() for node in path.nodes)
        hosting = sum(host.power_w * self._energy_price[host.server.node] for host in usage.servers.values())
        return switching + hosting

    def node_visited(self, node: Node) -> float:
        return node.energy_price

    def server_switched_on(self, server: Server) -> float:
        return server.idle_w * self._energy_price[server.node]

    def resources_taken(self, server: Server) -> Mapping[str, float]:
        return {"cpu": _watts_per_cpu(server) * self._energy_price[server.node]}

    @cached_property
    def _energy_price(self) -> dict[str, float]:
        return {node.id: node.energy_price for node in self.problem.topology.nodes}


@objective
class Bandwidth(Sum):
    name = "bandwidth"
    unit = "Mbps"
    description = "Sum of channel loads"

    def formula(self, usage: Usage) -> float:
        return sum(channel.mbps for channel in usage.channels.values())

    def mbps_carried(self, link: Link) -> float:
        return 1.0


@objective
class Latency(Sum):
    name = "latency"
    unit = "ms"
    description = "Sum of the routed requests' delays"

    def formula(self, usage: Usage) -> float:
        return sum(path.delay_ms for path in usage.paths())

    def link_crossed(self, link: Link) -> float:
        return link.delay_ms

    def request_served(self, request: AnyRequest) -> float:
        return self.situation.processing_ms(request)


@objective
class TrafficLoad(Sum):
    name = "traffic_load"
    unit = "Mbps*ms"
    description = "Traffic times link delay, between consecutive VNFs"

    def formula(self, usage: Usage) -> float:
        of_chains = sum(
            (segment.mbps + route.request.return_mbps) * link.delay_ms
            for route in usage.routes.values()
            for segment in route.segments[1:-1]
            for link in segment.links
        )
        return of_chains + sum(path.asked.bandwidth_mbps * path.delay_ms for path in usage.virtual_links())

    def mbps_ms_between_vnfs(self) -> float:
        return 1.0


@objective
class InstallationCost(Sum):
    name = "installation_cost"
    unit = "cost"
    description = "Deployment cost of instances, active servers, their sites, and links in use"

    def formula(self, usage: Usage) -> float:
        sites = {host.server.node for host in usage.servers.values()} - self.situation.sites_in_use
        links = {channel.link.id for channel in usage.channels.values()} - self.situation.links_in_use
        return (
            sum(host.server.deploy_cost for host in usage.servers.values() if host.is_new)
            + sum(instance.vnf.deploy_cost for instance in usage.instances.values())
            + sum(node.deploy_cost for node in self.problem.topology.nodes if node.id in sites)
            + sum(link.deploy_cost for link in self.problem.topology.links if link.id in links)
        )

    def link_leased(self, link: Link) -> float:
        return link.deploy_cost

    def site_opened(self, node: Node) -> float:
        return node.deploy_cost

    def server_switched_on(self, server: Server) -> float:
        return server.deploy_cost

    def instance_started(self, vnf: Vnf) -> float:
        return vnf.deploy_cost


@objective
class ResourceCost(Sum):
    name = "resource_cost"
    unit = "cost"
    description = "Price of the resources that instances take"

    def formula(self, usage: Usage) -> float:
        of_resources = sum(
            host.taken.get(name, 0.0) * price
            for host in usage.servers.values()
            for name, price in host.server.resource_prices.items()
        )
        return of_resources + sum(
            each.server.vnf_prices.get(each.vnf.id, 0.0) for each in usage.instances.values()
        )

    def instances_hosted(self, server: Server) -> Mapping[str, float]:
        return server.vnf_prices

    def resources_taken(self, server: Server) -> Mapping[str, float]:
        return {name: price for name, price in server.resource_prices.items() if name in server.resources}


@objective
class Fragmentation(Sum):
    """The cost of idle capacity.

    The solvers count a used server or channel as wholly idle, and then subtract the capacity that is in use.
    """

    name = "fragmentation"
    unit = "cost"
    description = "Price of idle capacity on active servers and used links"

    def formula(self, usage: Usage) -> float:
        prices = self.problem.idle_prices
        on_servers = sum(
            max(offered - host.taken.get(name, 0.0) - host.held.get(name, 0.0), 0.0)
            * prices.resources.get(name, 0.0)
            for host in usage.servers.values()
            for name, offered in host.server.resources.items()
        )
        idle_mbps = sum(max(capacity - mbps, 0.0) for mbps, capacity in _limited_loads(usage) if mbps > 0)
        return on_servers + idle_mbps * prices.bandwidth

    def channel_loaded(self, link: Link, leaving: str) -> float:
        return self.problem.idle_prices.bandwidth * (self.situation.free_mbps(link, leaving) or 0.0)

    def mbps_carried(self, link: Link) -> float:
        return 0.0 if link.capacity_mbps is None else -self.problem.idle_prices.bandwidth

    def server_used(self, server: Server) -> float:
        held = self.situation.held(server)
        prices = self.problem.idle_prices.resources
        return sum(
            max(offered - held.get(name, 0.0), 0.0) * prices.get(name, 0.0)
            for name, offered in server.resources.items()
        )

    def resources_taken(self, server: Server) -> Mapping[str, float]:
        prices = self.problem.idle_prices.resources
        return {name: -price for name, price in prices.items() if name in server.resources}


@objective
class LinkCost(Sum):
    name = "link_cost"
    unit = "cost"
    description = "Price of the traffic on all links"

    def formula(self, usage: Usage) -> float:
        of_traffic = sum(channel.mbps * channel.link.cost_per_mbps for channel in usage.channels.values())
        paths = [*usage.paths(), *usage.backups.values()]
        return of_traffic + sum(link.cost_per_route for path in paths for link in path.links)

    def link_crossed(self, link: Link) -> float:
        return link.cost_per_route

    def backup_crossed(self, link: Link) -> float:
        return link.cost_per_route

    def mbps_carried(self, link: Link) -> float:
        return link.cost_per_mbps


@objective
class MaxLinkLoad(Maximum):
    name = "max_link_load"
    unit = "Mbps"
    description = "The largest channel load"

    def formula(self, usage: Usage) -> float:
        return max((channel.mbps for channel in usage.channels.values()), default=0.0)


@objective
class LicenseCost(Sum):
    name = "license_cost"
    unit = "cost"
    description = "Licences of active servers and of instances"

    def formula(self, usage: Usage) -> float:
        of_servers = sum(host.server.license_cost for host in usage.servers.values() if host.is_new)
        return of_servers + sum(instance.vnf.license_cost for instance in usage.instances.values())

    def server_switched_on(self, server: Server) -> float:
        return server.license_cost

    def instance_started(self, vnf: Vnf) -> float:
        return vnf.license_cost


@objective
class SloCost(Sum):
    name = "slo_cost"
    unit = "cost"
    description = "Penalties of late and rejected requests"

    def formula(self, usage: Usage) -> float:
        on_time = {name for name, traced in usage.routes.items() if not traced.late}
        return sum(each.slo_penalty or 0.0 for each in self.problem.requests if each.id not in on_time)

    def request_late(self, request: Request) -> float:
        return request.slo_penalty or 0.0

    def request_rejected(self, request: AnyRequest) -> float:
        return self.request_late(request) if isinstance(request, Request) else 0.0


@objective
class Distance(Sum):
    name = "distance"
    unit = "km"
    description = "Length of all routes"

    def formula(self, usage: Usage) -> float:
        return sum(link.length_km for path in usage.paths() for link in path.links)

    def link_crossed(self, link: Link) -> float:
        return link.length_km


@objective
class Hops(Sum):
    name = "hops"
    unit = "count"
    description = "Link traversals of all routes"

    def formula(self, usage: Usage) -> float:
        return sum(len(path.links) for path in usage.paths())

    def link_crossed(self, link: Link) -> float:
        return 1.0


@objective
class Servers(Sum):
    name = "servers"
    unit = "count"
    description = "Servers that host an instance"

    def formula(self, usage: Usage) -> float:
        return sum(host.is_new for host in usage.servers.values())

    def server_switched_on(self, server: Server) -> float:
        return 1.0


@objective
class Instances(Sum):
    name = "instances"
    unit = "count"
    description = "VNF instances"

    def formula(self, usage: Usage) -> float:
        return len(usage.instances)

    def instance_started(self, vnf: Vnf) -> float:
        return 1.0


@objective
class Throughput(Sum):
    name = "throughput"
    unit = "ratio"
    sense = "max"
    description = "Routed share of the requested Mbps"

    def formula(self, usage: Usage) -> float:
        requests = self.problem.all_requests
        if not self._requested:
            return (len(usage.routes) + len(usage.services)) / len(requests)
        # Summed in the same order as the total, so that routing everything gives exactly 1.
        return sum(each.total_mbps for each in requests if usage.serves(each.id)) / self._requested

    def request_served(self, request: AnyRequest) -> float:
        if self._requested:
            return request.total_mbps / self._requested
        return 1 / (len(self.problem.requests) + len(self.problem.network_services))

    @cached_property
    def _requested(self) -> float:
        return sum(request.total_mbps for request in self.problem.all_requests)


@objective
class AllocatedVnfs(Sum):
    name = "allocated_vnfs"
    unit = "ratio"
    sense = "max"
    description = "Routed share of the requested chain steps"

    def formula(self, usage: Usage) -> float:
        routed = sum(len(traced.instances) for traced in usage.routes.values())
        routed += sum(len(placed.instances) for placed in usage.services.values())
        return routed / self._requested if self._requested else 1.0

    def request_served(self, request: AnyRequest) -> float:
        return len(steps_of(request)) / max(self._requested, 1)

    def constant(self) -> float:
        return 0.0 if self._requested else 1.0

    @cached_property
    def _requested(self) -> int:
        return sum(len(steps_of(request)) for request in self.problem.all_requests)


@objective
class Cpu(Sum):
    name = "cpu"
    unit = "cpu"
    description = "The cpu that instances take"

    def formula(self, usage: Usage) -> float:
        return sum(host.taken.get("cpu", 0.0) for host in usage.servers.values())

    def instance_started(self, vnf: Vnf) -> float:
        return vnf.resources.get("cpu", 0.0)


@objective
class Power(Sum):
    name = "power"
    unit = "W"
    description = "Power drawn by active servers"

    def formula(self, usage: Usage) -> float:
        return sum(host.power_w for host in usage.servers.values())

    def server_switched_on(self, server: Server) -> float:
        return server.idle_w

    def resources_taken(self, server: Server) -> Mapping[str, float]:
        return {"cpu": _watts_per_cpu(server)}


@objective
class MaxLinkUtilization(Maximum):
    name = "max_link_utilization"
    unit = "ratio"
    description = "The fullest limited channel's load over capacity"

    def formula(self, usage: Usage) -> float:
        return max((mbps / capacity for mbps, capacity in _limited_loads(usage)), default=0.0)


@objective
class TotalCost(Combination):
    name = "total_cost"
    unit = "cost"
    description = "Installation, resources, licences, links, energy and penalties together"
    factors = dict.fromkeys([InstallationCost, ResourceCost, LicenseCost, LinkCost, EnergyCost, SloCost], 1.0)


@objective
class MaxLatency(Maximum):
    name = "max_latency"
    unit = "ms"
    description = "The delay of the slowest route"

    def formula(self, usage: Usage) -> float:
        return max((path.delay_ms for path in usage.paths()), default=0.0)


class Migrations(Sum):
    """Counts the steps that a re-plan moves or drops. It is not registered, because only a re-plan has it."""

    name = "migrations"
    unit = "count"
    description = "In a re-plan, steps that change server or lose their route"

    def formula(self, usage: Usage) -> float:
        dropped = (request for request in self.problem.all_requests if not usage.serves(request.id))
        return self.of_steps(usage) + sum(map(self.situation.ran_without_steps, dropped))

    def of_steps(self, usage: Usage) -> int:
        moved = 0
        for request in self.problem.requests:
            traced = usage.routes.get(request.id)
            for index, home in enumerate(self.situation.homes(request)):
                moved += home is not None and (traced is None or traced.instances[index].server.id != home)
        for service in self.problem.network_services:
            placed = usage.services.get(service.id)
            for function in service.functions:
                home = self.situation.home(service, function)
                moved += home is not None and (
                    placed is None or placed.instances[function.id].server.id != home
                )
        return moved

    def step_moved(self) -> float:
        return 1.0

    def request_rejected(self, request: AnyRequest) -> float:
        steps_that_ran = sum(home is not None for home in self.situation.homes(request))
        return steps_that_ran + self.situation.ran_without_steps(request)


class Reassignments(Migrations):
    """Counts the steps that lose their sessions in a re-plan. Every migration is also a reassignment."""

    name = "reassignments"
    description = "In a re-plan, steps that change instance or lose their route"

    def of_steps(self, usage: Usage) -> int:
        upgraded = self.problem.previous.upgraded_vnfs if self.problem.previous else ()
        now = {name: traced.instances for name, traced in usage.routes.items()}
        for name, placed in usage.services.items():
            now[name] = [placed.instances[each.id] for each in self.situation.layouts[name].functions]
        changed = 0
        for request in self.problem.all_requests:
            for index, old in enumerate(self.situation.instances_before(request)):
                new = now[request.id][index] if request.id in now else None
                if old is not None:
                    is_same = new and (new.id, new.server.id, new.cell) == (old.id, old.server, old.numa)
                    changed += not is_same or old.vnf in upgraded
        return changed

    def step_reassigned(self) -> float:
        return 1.0


def _watts_per_cpu(server: Server) -> float:
    cpu = server.resources.get("cpu")
    return (server.peak_w - server.idle_w) / cpu if cpu else 0.0


def _limited_loads(usage: Usage) -> Iterator[tuple[float, float]]:
    """Yields the load and the unreserved capacity of each used channel that has a capacity."""
    for channel in usage.channels.values():
        if channel.free_mbps is not None:
            yield channel.mbps, channel.free_mbps
