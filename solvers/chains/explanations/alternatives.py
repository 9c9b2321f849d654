"""Explains why an instance runs where it does, by evaluating a move of it to each of the nearest other servers."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np
from pydantic import Field

from solvers.chains.evaluation.evaluate import evaluate
from solvers.chains.model.failures import failures_hitting, guarded_against
from solvers.chains.model.placement import Backup, PlacedService, Placement, Route
from solvers.chains.model.problem import Problem, Server
from solvers.chains.model.services import VirtualLink
from solvers.chains.rejections.arcs import Arcs, Floats, Mask
from solvers.chains.rejections.hosts import ResidualCapacity
from solvers.chains.rejections.service_finder import path_for
from solvers.chains.tracing.trace import Violation, usage_of
from solvers.chains.tracing.usage import InstanceUse, TracedRoute, Usage
from solvers.validation import MAX_ERRORS, FieldError, InputError, Model, unknown

DEFAULT_ALTERNATIVES = 10

RouteOrBackup = TypeVar("RouteOrBackup", Route, Backup)


class Alternative(Model):
    """What would happen if an instance moved to another server, with its traffic."""

    server: str
    """The id of the server that the instance would move to."""
    changes: dict[str, float] | None = None
    """For every objective, its value after the move minus its value before. Null if the move is not valid."""
    violations: list[Violation] = Field(default_factory=list)
    """The violations that the move would cause, up to 50. It is empty if the move is valid."""


def alternatives(
    problem: Problem, placement: Placement, instance_id: str, limit: int = DEFAULT_ALTERNATIVES
) -> list[Alternative]:
    """Evaluates a move of an instance to each of the `limit` servers with the least delay from it, nearest first."""
    if limit < 1:
        raise InputError([FieldError("/limit", "must be at least 1")])
    usage = usage_of(problem, placement)
    instance = usage.instances.get(instance_id)
    if instance is None:
        raise InputError([FieldError("/instance_id", unknown("instance", instance_id, usage.instances))])
    arcs = Arcs(usage)
    delays = arcs.shortest_paths(arcs.at(instance.server.node), arcs.delays).distances
    others = [server for server in problem.topology.servers if server.id != instance.server.id]
    others.sort(key=lambda server: (delays[arcs.number[server.node]], server.node != instance.server.node))
    before = evaluate(problem, placement).objectives
    items = []
    for server in others[:limit]:
        verdict = evaluate(problem, Move(usage, arcs, instance, server).applied_to(placement))
        if verdict.valid:
            changes = {name: value - before[name] for name, value in verdict.objectives.items()}
            items.append(Alternative(server=server.id, changes=changes))
        else:
            items.append(Alternative(server=server.id, violations=verdict.violations[:MAX_ERRORS]))
    return items


class _Segment(NamedTuple):
    route: TracedRoute
    position: int

    @property
    def mbps(self) -> float:
        return self.route.segments[self.position].mbps

    @property
    def return_mbps(self) -> float:
        return self.route.request.return_mbps


class Move:
    """Moves one instance to another server, and reroutes the segments that start or end at it, the largest first."""

    def __init__(self, usage: Usage, arcs: Arcs, instance: InstanceUse, server: Server) -> None:
        self._usage = usage
        self._arcs = arcs
        self._instance = instance
        self._server = server
        self._spare_mbps = arcs.spare_mbps.copy()
        self._paths: dict[str, list[list[int]]] = {}

    def applied_to(self, placement: Placement) -> Placement:
        rerouted = self._reroute() if self._server.node != self._instance.server.node else {}
        instances = [
            each.model_copy(update={"server": self._server.id, "numa": self._cell()})
            if each.id == self._instance.id
            else each
            for each in placement.instances
        ]

        def moved(route: RouteOrBackup, pointer: str) -> RouteOrBackup:
            if not (changed := rerouted.get(pointer)):
                return route
            segments = [changed.get(position, links) for position, links in enumerate(route.segments)]
            return route.model_copy(update={"segments": segments, "nodes": None, "delay_ms": None})

        routes = [moved(route, f"/routes/{index}") for index, route in enumerate(placement.routes)]
        for index, route in enumerate(routes):
            if route.backup:
                routes[index] = route.model_copy(
                    update={"backup": moved(route.backup, f"/routes/{index}/backup")}
                )
        services = [self._relinked(placed) for placed in placement.network_services]
        return placement.model_copy(
            update={"instances": instances, "routes": routes, "network_services": services}
        )

    def _cell(self) -> int | None:
        """Returns a NUMA cell of the new server that has room for the instance, or else its first cell."""
        if not (self._server.numa and self._instance.vnf.single_numa):
            return None
        residual = ResidualCapacity(self._usage, self._arcs.constraints)
        return (residual.cells_for(self._server, [self._instance.vnf]) or [0])[0]

    def _relinked(self, placed: PlacedService) -> PlacedService:
        """Returns the network service with new paths for the virtual links of the moved function.

        Where possible, the paths have enough spare bandwidth and meet the virtual links' bounds.
        """
        arcs = self._arcs
        traced = self._usage.services[placed.id]
        nodes = {name: each.server.node for name, each in traced.instances.items()}
        moved = [name for name, each in traced.instances.items() if each is self._instance]
        if not moved or self._server.node == self._instance.server.node:
            return placed
        nodes[moved[0]] = self._server.node
        affected = [path for path in traced.paths if moved[0] in path.asked.ends]
        for old in affected:
            crossed = [arc for link in old.links for arc in arcs.of_link[link.id][:1]]
            self._spare_mbps = arcs.less_both_ways(self._spare_mbps, crossed, -old.asked.bandwidth_mbps)
        links = dict(placed.links)
        for asked in sorted((old.asked for old in affected), key=lambda each: -each.bandwidth_mbps):
            start, goal = (nodes[end] if isinstance(end, str) else end.node for end in asked.ends)
            full = np.where(arcs.lack_room_either_way(asked.bandwidth_mbps, self._spare_mbps), np.inf, 0.0)
            unbounded = VirtualLink(id=asked.id, ends=asked.ends)
            tries = ((asked, full), (asked, np.zeros(len(full))), (unbounded, np.zeros(len(full))))
            paths = (path_for(arcs, link, start, goal, surcharges) for link, surcharges in tries)
            if (path := next((each for each in paths if each is not None), None)) is not None:
                self._spare_mbps = arcs.less_both_ways(self._spare_mbps, path, asked.bandwidth_mbps)
                links[asked.id] = [arcs.links[arc].id for arc in path]
        return placed.model_copy(update={"links": links})

    def _reroute(self) -> dict[str, dict[int, list[str]]]:
        """Returns the links of each new segment, by its route's pointer and its position.

        A segment for which there is no path is left out, so that the evaluator reports it as broken.
        """
        affected = [
            _Segment(route, position)
            for route in self._usage.routes_and_backups()
            for position in range(len(route.segments))
            if any(each is self._instance for each in route.instances[max(position - 1, 0) : position + 1])
        ]
        for segment in affected:
            paths = self._paths_of(segment.route)
            self._carry(paths[segment.position], segment, -1)
            paths[segment.position] = []
        rerouted = defaultdict[str, dict[int, list[str]]](dict)
        for segment in sorted(affected, key=lambda each: -each.mbps - each.return_mbps):
            if (path := self._fastest(segment)) is not None:
                self._carry(path, segment, 1)
                self._paths_of(segment.route)[segment.position] = path
                rerouted[segment.route.pointer][segment.position] = [self._arcs.links[a].id for a in path]
        return rerouted

    def _paths_of(self, route: TracedRoute) -> list[list[int]]:
        """Returns the current arcs of each segment of a route."""
        if route.pointer not in self._paths:
            arcs = self._arcs
            tails = iter(route.nodes)
            crossings = [[(link.id, next(tails)) for link in segment.links] for segment in route.segments]
            self._paths[route.pointer] = [
                [arc for link, tail in each for arc in arcs.of_link[link] if arcs.leaving[arc] == tail]
                for each in crossings
            ]
        return self._paths[route.pointer]

    def _carry(self, path: list[int], segment: _Segment, sign: int) -> None:
        """Adds a segment's traffic to a path (`sign` 1), or removes it (`sign` -1)."""
        for arcs, mbps in ((path, segment.mbps), (self._arcs.opposite[path].tolist(), segment.return_mbps)):
            for arc in arcs:
                link = self._arcs.links[arc]
                self._spare_mbps[self._arcs.of_link[link.id] if link.duplex == "shared" else [arc]] -= (
                    sign * mbps
                )

    def _fastest(self, segment: _Segment) -> list[int] | None:
        arcs = self._arcs
        request = segment.route.request
        hosts = (self._server if each is self._instance else each.server for each in segment.route.instances)
        stops = [request.source, *(server.node for server in hosts), segment.route.nodes[-1]]
        start = stops[segment.position]
        end = stops[segment.position + 1]
        for delays in self._networks(segment, stops):
            tree = arcs.shortest_paths(arcs.at(start), arcs.as_routed(start, delays))
            if tree.distances[arcs.number[end]] < np.inf:
                return arcs.path(tree, arcs.number[end])
        return None

    def _networks(self, segment: _Segment, stops: list[str]) -> Iterator[Floats]:
        """Yields arc costs for rerouting a segment, and drops more of the route's constraints each time.

        If only a relaxed version gives a path, the evaluator then reports the constraint that the path violates.
        """
        arcs = self._arcs
        in_region = arcs.within(arcs.region(segment.route.request, stops[-1:]))
        with_room = ~arcs.lack_room(segment.mbps, segment.return_mbps, self._spare_mbps)
        choices = [in_region & with_room, in_region, with_room]
        if segment.route.request.id in self._usage.backups:
            choices.insert(0, choices[0] & self._apart_from_partner(segment.route))
        if self._usage.problem.rules.simple_paths:
            choices.insert(0, choices[0] & arcs.within(self._unvisited(segment, stops)))
        for usable in choices:
            yield np.where(usable, arcs.delays, np.inf)
        yield arcs.delays

    def _apart_from_partner(self, route: TracedRoute) -> Mask:
        """Marks the arcs that share no failure with the other of a protected request's two routes."""
        partner = (self._usage.routes if route.is_backup else self._usage.backups)[route.request.id]
        links = [self._arcs.links[arc] for path in self._paths_of(partner) for arc in path]
        servers = (self._server if each is self._instance else each.server for each in partner.instances)
        nodes = (end for link in links for end in (link.source, link.target))
        common = guarded_against(route.request, failures_hitting(links, nodes, servers))
        hitting = (failures_hitting([link], (link.source, link.target), ()) for link in self._arcs.links)
        return np.array([common.isdisjoint(each) for each in hitting], bool)

    def _unvisited(self, segment: _Segment, stops: list[str]) -> Mask:
        """Marks the two ends of a segment, and the nodes that the rest of its route does not visit."""
        arcs = self._arcs
        numbers = [arcs.number[stop] for stop in stops]
        nodes = np.ones(len(arcs.number), bool)
        nodes[arcs.heads[[arc for path in self._paths_of(segment.route) for arc in path]]] = False
        nodes[numbers] = False
        nodes[numbers[segment.position : segment.position + 2]] = True
        return nodes
