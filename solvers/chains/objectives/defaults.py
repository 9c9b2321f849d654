"""The objectives that a job gets when it names none."""

from solvers.chains.model.problem import Problem, steps_of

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


def default_objectives(problem: Problem) -> list[str]:
    """The default objectives, less those that the problem's data makes zero for every placement."""
    topology = problem.topology
    requests = problem.requests
    idle = problem.idle_prices
    links = topology.links
    servers = topology.servers
    asked = {step.vnf for request in problem.all_requests for step in steps_of(request)}
    vnfs = [vnf for vnf in problem.vnfs if vnf.id in asked]
    hosts = bool(servers and vnfs)
    carries = bool(links) and any(request.bandwidth_mbps for request in problem.all_requests)
    link_delays = any(link.delay_ms for link in links)
    chained = {step.vnf for request in requests for step in request.chain}
    has_inner_traffic = any(service.bandwidth_mbps for service in problem.network_services)
    has_inner_traffic |= hosts and any(request.bandwidth_mbps and request.chain[1:] for request in requests)
    idle_servers = any(s.resources.get(name) for s in servers for name, p in idle.resources.items() if p)
    idle_links = idle.bandwidth and any(link.capacity_mbps for link in links)
    can_be_positive = {
        "energy_cost": any(node.energy_price for node in topology.nodes),
        "bandwidth": carries,
        "latency": link_delays or (hosts and any(vnf.delay_ms for vnf in vnfs if vnf.id in chained)),
        "traffic_load": link_delays and has_inner_traffic,
        "fragmentation": (hosts and idle_servers) or (carries and idle_links),
        "max_link_load": carries,
        "license_cost": hosts and (any(s.license_cost for s in servers) or any(v.license_cost for v in vnfs)),
        "slo_cost": any(request.slo_penalty for request in requests),
        "distance": any(link.length_km for link in links),
        "instances": hosts,
        "throughput": True,
    }
    return [name for name in DEFAULT_OBJECTIVES if can_be_positive[name]]
