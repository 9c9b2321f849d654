"""The value of each objective: one function apiece, under the objective's name."""

from collections.abc import Callable, Iterator

from solvers.chains.model import Link
from solvers.chains.usage import Usage

Formula = Callable[[Usage], float]
FORMULAS: dict[str, Formula] = {}


def _objective(formula: Formula) -> Formula:
    FORMULAS[formula.__name__] = formula
    return formula


@_objective
def energy_cost(usage: Usage) -> float:
    price = {node.id: node.energy_price for node in usage.problem.topology.nodes}
    switching = sum(price[node] for trip in usage.trips.values() for node in trip.nodes)
    return switching + sum(host.power_w * price[host.server.node] for host in usage.servers.values())


@_objective
def bandwidth(usage: Usage) -> float:
    return sum(channel.mbps for channel in usage.channels.values())


@_objective
def latency(usage: Usage) -> float:
    return sum(trip.delay_ms for trip in usage.trips.values())


@_objective
def traffic_load(usage: Usage) -> float:
    between_vnfs = (leg for trip in usage.trips.values() for leg in trip.legs[1:-1])
    return sum(leg.mbps * link.delay_ms for leg in between_vnfs for link in leg.links)


@_objective
def installation_cost(usage: Usage) -> float:
    of_servers = sum(host.server.deploy_cost for host in usage.servers.values() if host.is_new)
    return of_servers + sum(instance.vnf.deploy_cost for instance in usage.instances.values())


@_objective
def resource_cost(usage: Usage) -> float:
    return sum(
        host.taken.get(name, 0.0) * price
        for host in usage.servers.values()
        for name, price in host.server.resource_prices.items()
    )


@_objective
def fragmentation(usage: Usage) -> float:
    prices = usage.problem.idle_prices
    on_servers = sum(
        max(offered - host.taken.get(name, 0.0) - host.held.get(name, 0.0), 0.0)
        * prices.resources.get(name, 0.0)
        for host in usage.servers.values()
        for name, offered in host.server.resources.items()
    )
    idle_mbps = sum(max(capacity - mbps, 0.0) for mbps, capacity in _limited_loads(usage) if mbps > 0)
    return on_servers + idle_mbps * prices.bandwidth


@_objective
def link_cost(usage: Usage) -> float:
    return sum(channel.mbps * channel.link.cost_per_mbps for channel in usage.channels.values())


@_objective
def max_link_load(usage: Usage) -> float:
    return max((channel.mbps for channel in usage.channels.values()), default=0.0)


@_objective
def license_cost(usage: Usage) -> float:
    of_servers = sum(host.server.license_cost for host in usage.servers.values() if host.is_new)
    return of_servers + sum(instance.vnf.license_cost for instance in usage.instances.values())


@_objective
def slo_cost(usage: Usage) -> float:
    on_time = {name for name, trip in usage.trips.items() if not trip.late}
    return sum(request.slo_penalty or 0.0 for request in usage.problem.requests if request.id not in on_time)


@_objective
def distance(usage: Usage) -> float:
    return sum(link.length_km for link in _traversals(usage))


@_objective
def hops(usage: Usage) -> float:
    return sum(1 for _ in _traversals(usage))


@_objective
def servers(usage: Usage) -> float:
    return sum(host.is_new for host in usage.servers.values())


@_objective
def instances(usage: Usage) -> float:
    return len(usage.instances)


@_objective
def throughput(usage: Usage) -> float:
    requests = usage.problem.requests
    requested = sum(request.bandwidth_mbps for request in requests)
    if not requested:
        return len(usage.trips) / len(requests)
    # Summed in the same order as the total, so that routing everything gives exactly 1.
    return sum(request.bandwidth_mbps for request in requests if request.id in usage.trips) / requested


@_objective
def allocated_vnfs(usage: Usage) -> float:
    requested = sum(len(request.chain) for request in usage.problem.requests)
    return sum(len(trip.instances) for trip in usage.trips.values()) / requested if requested else 1.0


@_objective
def cpu(usage: Usage) -> float:
    return sum(host.taken.get("cpu", 0.0) for host in usage.servers.values())


@_objective
def power(usage: Usage) -> float:
    return sum(host.power_w for host in usage.servers.values())


@_objective
def max_link_utilization(usage: Usage) -> float:
    return max((mbps / capacity for mbps, capacity in _limited_loads(usage)), default=0.0)


@_objective
def migrations(usage: Usage) -> float:
    dropped = (request for request in usage.problem.requests if request.id not in usage.trips)
    return moved_steps(usage) + sum(map(usage.situation.ran_without_steps, dropped))


def moved_steps(usage: Usage) -> int:
    """The steps that change server or lose their route."""
    moved = 0
    for request in usage.problem.requests:
        trip = usage.trips.get(request.id)
        for index, home in enumerate(usage.situation.homes(request)):
            moved += home is not None and (trip is None or trip.instances[index].server.id != home)
    return moved


def _traversals(usage: Usage) -> Iterator[Link]:
    return (link for trip in usage.trips.values() for link in trip.links)


def _limited_loads(usage: Usage) -> Iterator[tuple[float, float]]:
    """The load and the unreserved capacity of each travelled channel that has a capacity."""
    for channel in usage.channels.values():
        if channel.free_mbps is not None:
            yield channel.mbps, channel.free_mbps
