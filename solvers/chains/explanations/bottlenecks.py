"""Finds a placement's bottlenecks: how full each capacity and limit is, and which rejected requests it blocks."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from solvers.chains.model.placement import Placement, request_ids
from solvers.chains.model.problem import Problem
from solvers.chains.rejections.candidates import (
    Demand,
    Obstacle,
    ObstacleKind,
    RouteCandidate,
    in_smallest_remedies,
)
from solvers.chains.rejections.overruns import least_overrunning, overrunning_routes
from solvers.chains.rejections.room import Room
from solvers.chains.rejections.second_routes import SecondRoute, most_backup_searches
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
    """The share in use, by all deployments, of a link's fuller channel or of a limit.

    For a server, it is that of its fullest resource, NUMA cell or network card.
    """
    blocks: list[str]
    """The rejected requests and services that this bottleneck blocks.

    Of those that list a request, one may be enough to enlarge, or all may be needed. The shopping list says which.
    """


def bottlenecks(problem: Problem, placement: Placement) -> list[Bottleneck]:
    """Returns every capacity and limit that is in use or blocks a request, the fullest first."""
    usage = usage_of(problem, placement)
    room = Room(usage, as_routed=True)
    blocked = defaultdict[Obstacle, list[str]](list)
    searches_left = most_backup_searches(room)
    for request in room.rejected:
        searches_left -= bool(request.protection)
        find = _obstacles_to_pair if request.protection else _obstacles
        for obstacle in () if request.protection and searches_left < 0 else find(room, room.demand(request)):
            blocked[obstacle].append(request.id)
    for service in room.rejected_services:
        for obstacle in ServiceDiagnosis(room, service).obstacles():
            blocked[obstacle].append(service.id)
    limits = (
        (Obstacle("objective_limit", limit_usage.name), limit_usage.utilization)
        for limit_usage in room.limit_usages
    )
    items = [
        Bottleneck(
            kind=obstacle.kind, id=obstacle.id, utilization=share, blocks=request_ids(blocked[obstacle])
        )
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
    hardware = usage.hardware_of_all()
    for server in usage.problem.topology.servers:
        host = usage.servers.get(server.id)
        taken = host.taken_by_all if host else usage.situation.held(server)
        shares = (_share(amount, server.resources.get(name, 0.0)) for name, amount in taken.items() if amount)
        sizes = server.hardware
        of_hardware = (
            _share(amount, sizes[part]) for part, amount in hardware.get(server.id, {}).items() if amount
        )
        yield Obstacle("server", server.id), max((*shares, *of_hardware), default=0.0)


def _instance_limits(usage: Usage) -> Shares:
    running = Counter(instance.vnf.id for instance in usage.instances.values())
    for vnf in usage.problem.vnfs:
        if vnf.max_instances is not None:
            yield Obstacle("instance_limit", vnf.id), _share(running[vnf.id], vnf.max_instances)


def _share(taken: float, most: float) -> float:
    """Returns the share that is taken. A capacity of 0 counts as full."""
    return taken / most if most else 1.0


class _Effort:
    """Limits the searches for the capacities that block a request. The more rejections, the fewer searches for each."""

    SHARED_SEARCHES = 3_000
    FEWEST_SEARCHES = 2
    MOST_SEARCHES = 30


def _obstacles(room: Room, demand: Demand) -> set[Obstacle]:
    """Returns the capacities and limits in the smallest remedies found for a rejected request.

    A remedy is a set of capacities and limits that would let the request fit if they were all larger.
    """
    fit = room.fit(demand)
    if fit.candidates and not fit.limits:
        return set()
    remedies = [_passed_limits(room, route) for route in fit.candidates] or _remedies_with_capacity(
        room, demand
    )
    return in_smallest_remedies(remedies)


def _obstacles_to_pair(room: Room, demand: Demand) -> set[Obstacle]:
    """Returns the capacities and limits of one remedy for a protected request.

    They are those that its least overloading route exceeds, and those that the best backup for that route exceeds.
    """
    route = least_overrunning(room, demand)
    if route is None:
        return set()
    second = SecondRoute(room, route)
    backup = least_overrunning(second.room, demand)
    if backup is None:
        return set()
    limits = (Obstacle("objective_limit", name) for name in second.limits_passed_with(backup))
    return {*room.finder.overruns(route), *second.room.finder.overruns(backup), *limits}


def _remedies_with_capacity(room: Room, demand: Demand) -> list[list[Obstacle]]:
    share = _Effort.SHARED_SEARCHES // len(room.rejected)
    searches = min(max(share, _Effort.FEWEST_SEARCHES), _Effort.MOST_SEARCHES)
    routes = overrunning_routes(room, demand, searches)
    return [room.finder.overruns(route) + _passed_limits(room, route) for route in routes]


def _passed_limits(room: Room, route: RouteCandidate) -> list[Obstacle]:
    return [
        Obstacle("objective_limit", limit_usage.name)
        for limit_usage in room.limit_usages
        if limit_usage.is_passed_by(route)
    ]
