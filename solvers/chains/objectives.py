"""The objectives by which placements are compared, and those that a job gets when it names none."""

from solvers.chains.model import Problem
from solvers.search.front import Objective

OBJECTIVES: dict[str, Objective] = {
    objective.name: objective
    for objective in (
        Objective("energy_cost", "min", "cost", "Energy price of node visits and of active servers' power"),
        Objective("bandwidth", "min", "Mbps", "Sum of channel loads"),
        Objective("latency", "min", "ms", "Sum of the routed requests' delays"),
        Objective("traffic_load", "min", "Mbps*ms", "Traffic times link delay, between consecutive VNFs"),
        Objective("installation_cost", "min", "cost", "Deployment cost of active servers and of instances"),
        Objective("resource_cost", "min", "cost", "Price of the resources that instances take"),
        Objective("fragmentation", "min", "cost", "Price of idle capacity on active servers and used links"),
        Objective("link_cost", "min", "cost", "Price of the traffic on all links"),
        Objective("max_link_load", "min", "Mbps", "The largest channel load"),
        Objective("license_cost", "min", "cost", "Licences of active servers and of instances"),
        Objective("slo_cost", "min", "cost", "Penalties of late and rejected requests"),
        Objective("distance", "min", "km", "Length of all routes"),
        Objective("hops", "min", "count", "Link traversals of all routes"),
        Objective("servers", "min", "count", "Servers that host an instance"),
        Objective("instances", "min", "count", "VNF instances"),
        Objective("throughput", "max", "ratio", "Routed share of the requested Mbps"),
        Objective("allocated_vnfs", "max", "ratio", "Routed share of the requested chain steps"),
        Objective("cpu", "min", "cpu", "The cpu that instances take"),
        Objective("power", "min", "W", "Power drawn by active servers"),
        Objective("max_link_utilization", "min", "ratio", "The fullest limited channel's load over capacity"),
    )
}

MIGRATIONS = Objective(
    "migrations",
    "min",
    "count",
    "In a re-plan, steps that change server or lose their route",
)

DEFAULT_OBJECTIVES = (
    "energy_cost",
    "bandwidth",
    "latency",
    "traffic_load",
    "fragmentation",
    "max_link_load",
    "license_cost",
    "slo_cost",
    "distance",
    "instances",
    "throughput",
)


def objectives_of(problem: Problem) -> dict[str, Objective]:
    """All that a problem's placements can be measured by."""
    return OBJECTIVES | {MIGRATIONS.name: MIGRATIONS} if problem.previous else OBJECTIVES


def default_objectives(problem: Problem) -> list[str]:
    """The default objectives, less those that the problem's data makes zero for every placement."""
    topology, requests, idle = problem.topology, problem.requests, problem.idle_prices
    links, servers = topology.links, topology.servers
    asked = {step.vnf for request in requests for step in request.chain}
    vnfs = [vnf for vnf in problem.vnfs if vnf.id in asked]
    hosts = bool(servers and vnfs)
    carries = bool(links) and any(request.bandwidth_mbps for request in requests)
    link_delays = any(link.delay_ms for link in links)
    idle_servers = any(s.resources.get(name) for s in servers for name, p in idle.resources.items() if p)
    idle_links = idle.bandwidth and any(link.capacity_mbps for link in links)
    can_be_positive = {
        "energy_cost": any(node.energy_price for node in topology.nodes),
        "bandwidth": carries,
        "latency": link_delays or (hosts and any(vnf.delay_ms for vnf in vnfs)),
        "traffic_load": hosts and link_delays and any(r.bandwidth_mbps and r.chain[1:] for r in requests),
        "fragmentation": (hosts and idle_servers) or (carries and idle_links),
        "max_link_load": carries,
        "license_cost": hosts and (any(s.license_cost for s in servers) or any(v.license_cost for v in vnfs)),
        "slo_cost": any(request.slo_penalty for request in requests),
        "distance": any(link.length_km for link in links),
        "instances": hosts,
        "throughput": True,
    }
    return [name for name in DEFAULT_OBJECTIVES if can_be_positive[name]]
