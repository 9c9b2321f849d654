"""Fills a plan's tables from what the evaluator traces."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from statistics import fmean
from typing import Any

from solvers.chains.model.placement import Placement
from solvers.chains.model.problem import AnyRequest, Link, Problem, Request, Server, steps_of
from solvers.chains.model.services import ServiceGraph
from solvers.chains.plan_tables.rows import (
    InstanceRow,
    LinkRow,
    PlannedWay,
    PlanSummary,
    PlanTables,
    RequestRow,
    ServerRow,
    SiteRow,
)
from solvers.chains.tracing.trace import trace
from solvers.chains.tracing.usage import TracedRoute, Usage
from solvers.validation import FieldError, refuse


def plan_tables(problem: Problem, placement: Placement) -> PlanTables:
    """Raises InputError if the placement doesn't belong to the problem."""
    usage, violations = trace(problem, placement)
    refuse(FieldError(each.pointer, each.detail) for each in violations)
    rejections = {each.request: {"reason": each.reason, "detail": each.detail} for each in placement.rejected}
    requests = [_request(usage, request, rejections.get(request.id, {})) for request in problem.all_requests]
    through, across = _users(requests, "instances"), _users(requests, "links")
    instances = [
        InstanceRow(
            id=each.id,
            vnf=each.vnf.id,
            site=each.server.node,
            server=each.server.id,
            requests=through[each.id],
            mbps=each.mbps,
            capacity_mbps=each.vnf.capacity_mbps,
        )
        for each in usage.instances.values()
    ]
    hosted = Counter(each.server for each in instances)
    servers = [_server(usage, server, hosted[server.id]) for server in problem.topology.servers]
    sites = list(_sites(problem, servers, instances))
    links = [_link(usage, link, across[link.id]) for link in problem.topology.links]
    delays = [row.route.delay_ms for row in requests if row.route]
    summary = PlanSummary(
        requests=len(requests),
        served=len(delays),
        protected=len(usage.backups),
        sites_used=sum(site.instances > 0 for site in sites),
        servers_used=len(hosted),
        instances=len(instances),
        mean_delay_ms=fmean(delays) if delays else None,
        worst_delay_ms=max(delays, default=None),
        fullest_server=max((server.utilization for server in servers), default=0.0),
        fullest_link=max((link.utilization for link in links if link.utilization is not None), default=None),
    )
    return PlanTables(
        summary=summary, sites=sites, servers=servers, instances=instances, links=links, requests=requests
    )


def _users(requests: list[RequestRow], field: str) -> Counter[str]:
    ways = ([way for way in (row.route, row.backup) if way] for row in requests)
    return Counter(name for each in ways for name in {name for way in each for name in getattr(way, field)})


def _request(usage: Usage, request: AnyRequest, rejection: Mapping[str, Any]) -> RequestRow:
    fields = _of_chain(usage, request) if isinstance(request, Request) else _of_service(usage, request)
    return RequestRow(id=request.id, chain=[step.vnf for step in steps_of(request)], **fields, **rejection)


def _of_chain(usage: Usage, request: Request) -> dict[str, Any]:
    route, backup = usage.routes.get(request.id), usage.backups.get(request.id)
    protection = "protected" if backup else "unprotected" if request.protection else "served"
    return {
        "source": request.source,
        "target": request.target,
        "mbps": request.bandwidth_mbps,
        "max_delay_ms": request.max_delay_ms,
        "status": "rejected" if route is None else "late" if route.late else protection,
        "route": route and _way(route),
        "backup": backup and _way(backup),
    }


def _way(route: TracedRoute) -> PlannedWay:
    instances, links = [each.id for each in route.instances], [link.id for link in route.links]
    return PlannedWay(instances=instances, nodes=route.nodes, links=links, delay_ms=route.delay_ms)


def _of_service(usage: Usage, service: ServiceGraph) -> dict[str, Any]:
    names = [function.id for function in service.functions]
    asked = {"functions": names, "mbps": sum(link.bandwidth_mbps for link in service.links)}
    if (traced := usage.services.get(service.id)) is None:
        return asked | {"max_delay_ms": None, "status": "rejected"}
    instances = [traced.instances[name] for name in names]
    slowest = max(traced.paths, key=lambda path: path.delay_ms, default=None)
    nodes = [
        *(each.server.node for each in instances),
        *(node for path in traced.paths for node in path.nodes),
    ]
    route = PlannedWay(
        instances=[each.id for each in instances],
        nodes=list(dict.fromkeys(nodes)),
        links=list(dict.fromkeys(link.id for path in traced.paths for link in path.links)),
        delay_ms=slowest.delay_ms if slowest else 0.0,
    )
    return asked | {
        "max_delay_ms": slowest and slowest.asked.max_delay_ms,
        "status": "served",
        "route": route,
    }


def _server(usage: Usage, server: Server, instances: int) -> ServerRow:
    used = usage.servers.get(server.id)
    loads = _loads([used.taken_by_all if used else usage.situation.held(server)], [server.resources])
    return ServerRow(id=server.id, site=server.node, instances=instances, **loads)


def _sites(problem: Problem, servers: list[ServerRow], instances: list[InstanceRow]) -> Iterator[SiteRow]:
    standing, running = defaultdict[str, list[ServerRow]](list), defaultdict[str, Counter[str]](Counter)
    for server in servers:
        standing[server.site].append(server)
    for instance in instances:
        running[instance.site][instance.vnf] += 1
    for node in problem.topology.nodes:
        if own := standing.get(node.id):
            yield SiteRow(
                id=node.id,
                name=node.name,
                servers=len(own),
                servers_used=sum(server.instances > 0 for server in own),
                instances=running[node.id].total(),
                vnfs=dict(running[node.id].most_common()),
                **_loads((server.taken for server in own), (server.capacity for server in own)),
            )


def _loads(taken: Iterable[Mapping[str, float]], offered: Iterable[Mapping[str, float]]) -> dict[str, Any]:
    used, capacity = _total(taken), _total(offered)
    shares = (used.get(name, 0.0) / size for name, size in capacity.items() if size)
    return {
        "taken": {name: used.get(name, 0.0) for name in capacity},
        "capacity": capacity,
        "utilization": max(shares, default=0.0),
    }


def _total(amounts: Iterable[Mapping[str, float]]) -> dict[str, float]:
    total: dict[str, float] = {}
    for name, amount in (item for each in amounts for item in each.items()):
        total[name] = total.get(name, 0.0) + amount
    return total


def _link(usage: Usage, link: Link, requests: int) -> LinkRow:
    origins = (link.source, link.target) if link.duplex == "full" else (None,)
    own = {origin: used.mbps for origin in origins if (used := usage.channels.get((link.id, origin)))}
    mbps = max(own.get(origin, 0.0) + usage.situation.held_mbps(link, origin) for origin in origins)
    return LinkRow(
        id=link.id,
        source=link.source,
        target=link.target,
        delay_ms=link.delay_ms,
        requests=requests,
        mbps=mbps,
        capacity_mbps=link.capacity_mbps,
        utilization=link.capacity_mbps and mbps / link.capacity_mbps,
    )
