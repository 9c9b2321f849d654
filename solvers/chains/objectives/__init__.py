"""Lists the objectives that a problem has, and those that a job gets by default.

`entries` declares each built-in objective, in one of the forms of `definition`.
"""

from collections.abc import Iterable, Mapping
from graphlib import TopologicalSorter

from solvers.chains.model.problem import Problem, steps_of
from solvers.chains.objectives.definition import Combination, Definition
from solvers.chains.objectives.entries import ENTRIES, Migrations, Reassignments
from solvers.chains.objectives.quotas import quota_ceilings
from solvers.search.front import Objective

__all__ = [
    "DEFAULT_OBJECTIVES",
    "MIGRATIONS",
    "OBJECTIVES",
    "REPLAN_OBJECTIVES",
    "Definitions",
    "ceilings_of",
    "counts_reassignments",
    "default_objectives",
    "definitions_of",
    "objectives_of",
]

OBJECTIVES: dict[str, Objective] = {entry.name: entry.summary() for entry in ENTRIES}
MIGRATIONS = Migrations.summary()
_OF_REPLANS = (Migrations, Reassignments)
REPLAN_OBJECTIVES = {entry.name: entry.summary() for entry in _OF_REPLANS}
"""The objectives that only a problem with a previous placement has."""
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

Definitions = dict[str, type[Definition]]
_MIXED_UNIT = "custom"


def definitions_of(problem: Problem) -> Definitions:
    """Returns every objective that a problem's placements can be measured by, including its custom objectives."""
    entries: list[type[Definition]] = [*ENTRIES, *_OF_REPLANS] if problem.previous else ENTRIES
    return _with_custom({entry.name: entry for entry in entries}, problem.custom_objectives)


def objectives_of(problem: Problem) -> dict[str, Objective]:
    return {name: entry.summary() for name, entry in definitions_of(problem).items()}


def ceilings_of(problem: Problem, known: Definitions | None = None) -> dict[type[Definition], float]:
    """Returns the upper bounds from a problem's `limits` and from its `quota`. `known` are its definitions."""
    known = known or definitions_of(problem)
    limits = {known[name]: limit.max for name, limit in problem.limits.items()}
    return dict([*limits.items(), *quota_ceilings(problem).items()])


def counts_reassignments(problem: Problem, objectives: Iterable[str]) -> bool:
    """Tells whether reassignments are a part of any of these objectives, or of any limit."""
    known = definitions_of(problem)
    return any(Reassignments in known[name].parts() for name in (*objectives, *problem.limits))


def default_objectives(problem: Problem) -> list[str]:
    """Returns the default objectives, without those that are zero for every placement of this problem."""
    topology = problem.topology
    requests = problem.requests
    idle = problem.idle_prices
    links = topology.links
    servers = topology.servers
    asked = {step.vnf for request in problem.all_requests for step in steps_of(request)}
    vnfs = [vnf for vnf in problem.vnfs if vnf.id in asked]
    hosts = bool(servers and vnfs)
    carries = bool(links) and any(request.total_mbps for request in problem.all_requests)
    link_delays = any(link.delay_ms for link in links)
    chained = {step.vnf for request in requests for step in request.chain}
    has_inner_traffic = any(service.bandwidth_mbps for service in problem.network_services)
    has_inner_traffic |= hosts and any(request.total_mbps and request.chain[1:] for request in requests)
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


def _with_custom(built_in: Definitions, sums: Mapping[str, Mapping[str, float]]) -> Definitions:
    """Appends a problem's `custom_objectives`, which must have been checked, to the built-in objectives."""
    known = dict(built_in)
    for name in TopologicalSorter(sums).static_order():
        if name in sums:
            known[name] = _combination(name, {known[part]: factor for part, factor in sums[name].items()})
    return built_in | {name: known[name] for name in sums}


def _combination(name: str, factors: dict[type[Definition], float]) -> type[Definition]:
    units = {part.unit if factor == 1 else _MIXED_UNIT for part, factor in factors.items()}
    summands = (part.name if factor == 1 else f"{factor:g} * {part.name}" for part, factor in factors.items())
    attributes = {
        "name": name,
        "unit": units.pop() if len(units) == 1 else _MIXED_UNIT,
        "description": " + ".join(summands),
        "factors": factors,
    }
    return type("CustomObjective", (Combination,), attributes)
