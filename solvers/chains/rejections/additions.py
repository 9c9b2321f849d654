"""Adds a candidate route or service to a copy of a placement's usage, whether it fits or not.

The copy shares with the original all that the addition leaves alone, and its earlier routes refer to the old instances.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from solvers.chains.model.placement import Backup, Instance, PlacedService, Placement, Route, reference_to
from solvers.chains.model.problem import Link
from solvers.chains.rejections.candidates import RouteCandidate, ServiceCandidate
from solvers.chains.rejections.room import Room
from solvers.chains.tracing.usage import (
    InstanceUse,
    TracedLink,
    TracedRoute,
    TracedSegment,
    TracedService,
    Usage,
    channel_of,
)


def with_route(room: Room, candidate: RouteCandidate, *, is_backup: bool = False) -> Usage:
    chosen = room.hosts.instances_for(candidate.demand, candidate.servers)
    request = candidate.demand.request
    paths = zip(candidate.segments, candidate.demand.mbps, strict=True)
    segments = [TracedSegment([room.arcs.links[arc] for arc in path], mbps) for path, mbps in paths]
    nodes = _nodes(room, request.source, [arc for path in candidate.segments for arc in path])
    links = [link for segment in segments for link in segment.links]
    usage = _with_instances(room, list({id(each): each for each in chosen}.values()), links)
    instances = [usage.instances[each.id] for each in chosen]
    usage.add_route(
        TracedRoute("", request, instances, segments, links, nodes, candidate.delay_ms, is_backup)
    )
    return usage


def with_service(room: Room, candidate: ServiceCandidate) -> Usage:
    service = candidate.service
    started = {
        each.id: InstanceUse("", "", room.catalogue[each.vnf], room.hosts.servers[candidate.servers[each.id]])
        for each in service.functions
    }
    paths = []
    for asked in service.links:
        path, start = candidate.paths[asked.id], asked.ends[0]
        nodes = _nodes(room, started[start].server.node if isinstance(start, str) else start.node, path)
        links = [room.arcs.links[arc] for arc in path]
        paths.append(TracedLink("", asked, links, nodes, sum(link.delay_ms for link in links)))
    usage = _with_instances(room, list(started.values()), [link for path in paths for link in path.links])
    instances = {name: usage.instances[each.id] for name, each in started.items()}
    usage.add_service(TracedService("", service, instances, paths))
    return usage


def _with_instances(room: Room, used: Sequence[InstanceUse], links: Sequence[Link]) -> Usage:
    """Returns a copy of the usage in which these instances and links may get more load. A new instance gets an id."""
    before = room.usage
    tables = ("instances", "servers", "channels", "routes", "backups", "services")
    usage = replace(before, **{name: getattr(before, name).copy() for name in tables})
    for each in used:
        if running := before.instances.get(each.id):
            usage.instances[each.id] = replace(running, taken=running.taken.copy())
        elif host := before.servers.get(each.server.id):
            usage.servers[each.server.id] = replace(host, taken=host.taken.copy())
    for channel in (channel_of(link, end) for link in links for end in (link.source, link.target)):
        if channel in before.channels:
            usage.channels[channel] = replace(before.channels[channel])
    started = [each for each in used if not each.id]
    for server in {each.server.id: each.server for each in started}.values():
        here = [each for each in started if each.server is server]
        cells = room.residual.best_cells(server, [each.vnf for each in here])
        for each, cell in zip(here, cells, strict=True):
            each.id = f"\0{len(usage.instances)}"  # no placement's id can have this character
            usage.add_instance(InstanceUse("", each.id, each.vnf, server, cell))
    return usage


def _nodes(room: Room, start: str, path: Sequence[int]) -> list[str]:
    return [start, *(room.arcs.leaving[room.arcs.opposite[arc]] for arc in path)]


def extended(placement: Placement, usage: Usage) -> Placement:
    """Returns the placement with the instances, routes and services that were added to its usage."""
    names = {each.id: each.id for each in placement.instances}
    started = [each for each in usage.instances.values() if each.id not in names]
    unused = (name for number in count(1) if (name := f"new{number}") not in names)
    names |= {each.id: next(unused) for each in started}

    def as_backup(route: TracedRoute) -> Backup:
        segments = [[link.id for link in segment.links] for segment in route.segments]
        instances = [names[each.id] for each in route.instances]
        return Backup(instances=instances, segments=segments, nodes=route.nodes, delay_ms=route.delay_ms)

    served = set(placement.served_keys)
    instances = (
        Instance(id=names[each.id], vnf=each.vnf.id, server=each.server.id, numa=each.cell)
        for each in started
    )
    routes = (
        Route(
            **reference_to(route.request.id),
            **dict(as_backup(route)),
            backup=as_backup(usage.backups[key]) if key in usage.backups else None,
        )
        for key, route in usage.routes.items()
        if key not in served
    )
    services = (
        PlacedService(
            id=key,
            functions={function: names[each.id] for function, each in placed.instances.items()},
            links={path.asked.id: [link.id for link in path.links] for path in placed.paths},
        )
        for key, placed in usage.services.items()
        if key not in served
    )
    lists = {
        "instances": [*placement.instances, *instances],
        "routes": [*placement.routes, *routes],
        "network_services": [*placement.network_services, *services],
        "rejected": [each for each in placement.rejected if not usage.serves(each.key)],
    }
    return placement.model_copy(update=lists)
