"""Finds a placement's bottlenecks: how full each capacity and limit is, and which rejected requests it blocks."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from solvers.chains.explanations.remedies import obstacles, obstacles_to_pair
from solvers.chains.model.placement import Placement
from solvers.chains.model.problem import Problem
from solvers.chains.rejections.candidates import Obstacle, ObstacleKind
from solvers.chains.rejections.room import Room
from solvers.chains.rejections.second_routes import most_backup_searches
from solvers.chains.rejections.service_causes import ServiceDiagnosis
from solvers.chains.tracing.trace import usage_of
from solvers.chains.tracing.usage import Usage
from solvers.validation import Model

Shares = Iterator[tuple[Obstacle, float]]


class Bottleneck(Model):
    """A capacity or a limit, with its utilisation and the rejected requests that it blocks."""

    kind: ObstacleKind
    """The kind of capacity or limit."""
    id: str
    """The id of the link, the server or the VNF type, or the name of the objective."""
    utilization: float
    """The share in use, by all deployments, of a link's fuller channel, a server's fullest resource, or a limit."""
    blocks: list[str]
    """The rejected requests and services that it blocks. Each fits once all items that list it are large enough."""


def bottlenecks(problem: Problem, placement: Placement) -> list[Bottleneck]:
    """Returns every capacity and limit that is in use or blocks a request, the fullest first."""
    usage = usage_of(problem, placement)
    room = Room(usage)
    blocked = defaultdict[Obstacle, list[str]](list)
    looks = most_backup_searches(room)
    for request in room.rejected:
        looks -= bool(request.protection)
        in_the_way = obstacles_to_pair if request.protection else obstacles
        for obstacle in () if request.protection and looks < 0 else in_the_way(room, room.demand(request)):
            blocked[obstacle].append(request.id)
    for service in room.rejected_services:
        for obstacle in ServiceDiagnosis(room, service).obstacles():
            blocked[obstacle].append(service.id)
    limits = (
        (Obstacle("objective_limit", limit_usage.name), limit_usage.utilization)
        for limit_usage in room.limit_usages
    )
    items = [
        Bottleneck(kind=obstacle.kind, id=obstacle.id, utilization=share, blocks=blocked[obstacle])
        for obstacle, share in (*_links(usage), *_servers(usage), *_instance_limits(usage), *limits)
        if share or blocked[obstacle]
    ]
    return sorted(items, key=lambda item: (-item.utilization, -len(item.blocks)))


def _links(usage: Usage) -> Shares:
    for link in usage.problem.topology.links:
        if link.capacity_mbps is not None:
            loads = []
            for origin in (link.source, link.target) if link.duplex == "full" else (None,):
                own = usage.channels.get((link.id, origin))
                loads.append(usage.situation.held_mbps(link, origin) + (own.mbps if own else 0.0))
            yield Obstacle("link", link.id), max(loads) / link.capacity_mbps


def _servers(usage: Usage) -> Shares:
    for server in usage.problem.topology.servers:
        host = usage.servers.get(server.id)
        taken = host.taken_by_all if host else usage.situation.held(server)
        shares = (_share(amount, server.resources.get(name, 0.0)) for name, amount in taken.items() if amount)
        yield Obstacle("server", server.id), max(shares, default=0.0)


def _instance_limits(usage: Usage) -> Shares:
    running = Counter(instance.vnf.id for instance in usage.instances.values())
    for vnf in usage.problem.vnfs:
        if vnf.max_instances is not None:
            yield Obstacle("instance_limit", vnf.id), _share(running[vnf.id], vnf.max_instances)


def _share(taken: float, most: float) -> float:
    """Returns the share that is taken. A capacity of 0 counts as full."""
    return taken / most if most else 1.0
