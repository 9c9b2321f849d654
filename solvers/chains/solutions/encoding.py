"""The compact form in which a placement is stored. Stored placements must stay readable for ever.

It consists of the following numbers, packed by `solvers.search.packing`.
Types, servers and links are numbered in the order that the problem lists them. Each part counts as a request.

- The number of instances, then the type and the location of each. The location is the number of its server, plus the
  index of its NUMA cell, if it has one, times the number of servers.
- For each request, 0 if it is rejected. Otherwise 1, then the instance of each step, then for each segment
  its length and its arcs: `2 * link` from the link's source to its target, `2 * link + 1` back.
- The same for the backup of each protected request, which is 0 if it has none.
- The same for each network service, whose steps are its functions and whose segments are its virtual links,
  both in the order of `model.layout`.
- Optionally, the origin of each instance: 1 plus the position of the previous placement's instance that it continues
  or replaces, or 0 if that is left to `naming`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.chains.model.parts import in_parts
from solvers.chains.model.placement import Placement
from solvers.chains.model.problem import Problem
from solvers.chains.model.services import layout_of
from solvers.chains.tracing.trace import trace
from solvers.chains.tracing.usage import InstanceUse, TracedLink, TracedRoute, TracedService
from solvers.search.packing import pack, unpack


@dataclass(frozen=True)
class NumberedRoute:
    """A route in the stored form: the number of each step's instance, and the arcs of each segment."""

    instances: list[int]
    segments: list[list[int]]


@dataclass(frozen=True)
class NumberedPlacement:
    """A placement in the stored form, which has numbers in the place of ids. A rejected request has None."""

    instances: list[tuple[int, int]]  # type, location
    routes: list[NumberedRoute | None]  # by request, and then by service
    backups: dict[int, NumberedRoute] = field(default_factory=dict)  # by request
    origins: list[int] = field(default_factory=list)  # by instance, if they are stored


def decode(problem: Problem, encoded: bytes) -> NumberedPlacement:
    problem = in_parts(problem)
    sizes = [(len(request.chain), len(request.chain) + 1) for request in problem.requests]
    protected = [number for number, request in enumerate(problem.requests) if request.protection]
    first, end = len(sizes), len(sizes) + len(protected)
    sizes += [sizes[number] for number in protected]
    sizes += [(len(service.functions), len(service.links)) for service in problem.network_services]
    stored = read_numbers(encoded, sizes)
    backups = {
        number: route for number, route in zip(protected, stored.routes[first:end], strict=True) if route
    }
    return NumberedPlacement(
        stored.instances, stored.routes[:first] + stored.routes[end:], backups, stored.origins
    )


def encode(problem: Problem, placement: Placement, origins: Iterable[int] = ()) -> bytes:
    """Returns a valid placement in the stored form. Its instances keep their order, which is that of any `origins`."""
    usage, _ = trace(problem, placement)
    problem = usage.problem
    parts: list[Sequence[Any]] = [
        problem.vnfs,
        problem.topology.servers,
        problem.topology.links,
        placement.instances,
    ]
    types, servers, links, instances = ({each.id: n for n, each in enumerate(listed)} for listed in parts)

    def arcs(path: TracedRoute | TracedLink) -> list[int]:
        crossings = zip(path.links, path.nodes, strict=False)
        return [2 * links[link.id] + (origin != link.source) for link, origin in crossings]

    def served(hosts: list[InstanceUse], segments: list[list[int]]) -> list[int]:
        return [
            1,
            *(instances[each.id] for each in hosts),
            *(n for each in segments for n in (len(each), *each)),
        ]

    def of_route(traced: TracedRoute) -> list[int]:
        ahead = iter(arcs(traced))
        return served(traced.instances, [list(islice(ahead, len(each.links))) for each in traced.segments])

    def of_service(traced: TracedService) -> list[int]:
        layout = layout_of(traced.service)
        paths = {path.asked.id: path for path in traced.paths}
        hosts = [traced.instances[function.id] for function in layout.functions]
        return served(hosts, [arcs(paths[link.id]) for link in layout.links])

    numbers = [len(instances)]
    for each in placement.instances:
        numbers += types[each.vnf], servers[each.server] + (each.numa or 0) * len(servers)
    for routes, requests in (usage.routes, problem.requests), (usage.backups, usage.situation.backups):
        for request in requests:
            numbers += of_route(routes[request.id]) if request.id in routes else [0]
    for service in problem.network_services:
        numbers += of_service(usage.services[service.id]) if service.id in usage.services else [0]
    return pack(np.array([*numbers, *origins], np.int64))


def instance_types(encoded: bytes) -> NDArray[np.integer]:
    numbers = unpack(encoded)
    return numbers[1 : 1 + 2 * int(numbers[0]) : 2]


def instance_servers(encoded: bytes, servers: int) -> NDArray[np.integer]:
    numbers = unpack(encoded)
    return numbers[2 : 2 + 2 * int(numbers[0]) : 2] % max(servers, 1)


def restricted(encoded: bytes, sizes: Iterable[tuple[int, int]], keep: Iterable[bool]) -> bytes:
    """Returns an encoded placement with only the routes to `keep`, and their instances.

    A backup counts as a request of its own in `sizes` and `keep`.
    """
    whole = read_numbers(encoded, sizes)
    routes = [route if is_kept else None for route, is_kept in zip(whole.routes, keep, strict=True)]
    used = sorted({number for route in routes if route for number in route.instances})
    renumbered = {old: new for new, old in enumerate(used)}
    numbers = [len(used), *(n for number in used for n in whole.instances[number])]
    for route in routes:
        numbers.append(route is not None)
        if route:
            numbers += map(renumbered.__getitem__, route.instances)
            numbers += (n for arcs in route.segments for n in (len(arcs), *arcs))
    return pack(np.array(numbers, np.int64))


def read_numbers(encoded: bytes, sizes: Iterable[tuple[int, int]]) -> NumberedPlacement:
    """Reads an encoded placement. `sizes` has each request's numbers of steps and of segments.

    A backup counts as a request of its own, both in `sizes` and in the result's `routes`.
    """
    numbers = iter(unpack(encoded).tolist())
    instances = [(next(numbers), next(numbers)) for _ in range(next(numbers))]

    def route(steps: int, segments: int) -> NumberedRoute:
        hosts = list(islice(numbers, steps))
        return NumberedRoute(hosts, [list(islice(numbers, next(numbers))) for _ in range(segments)])

    routes = [route(*size) if next(numbers) else None for size in sizes]
    return NumberedPlacement(instances, routes, origins=list(numbers))
