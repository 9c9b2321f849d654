"""Finds why a network service is rejected. Causes that would hold in any placement are looked for first."""

from collections import Counter
from functools import cached_property
from itertools import islice

from solvers.chains.model.services import ServiceGraph
from solvers.chains.rejections.candidates import Obstacle, ServiceCandidate, in_smallest_remedies
from solvers.chains.rejections.causes import (
    LEFT_OUT,
    Cause,
    Causes,
    given_constraints,
    unknown_resources,
    unmet_groupings,
)
from solvers.chains.rejections.limit_usage import LimitUsage, limits_cause
from solvers.chains.rejections.reachability import DeadEnd, Domains
from solvers.chains.rejections.room import Room
from solvers.chains.tracing.usage import exceeds

_MOST_CANDIDATES = 20  # the most that are tested against the limits, or compared by their excess


class ServiceDiagnosis:
    """Finds the cause of one network service's rejection, and the capacities that keep it out."""

    def __init__(self, room: Room, service: ServiceGraph) -> None:
        self._room = room
        self._service = service
        self._vnfs = {function.id: room.catalogue[function.vnf] for function in service.functions}
        self._allowed: Domains = {
            each.id: room.hosts.allowed(service, each, self._vnfs[each.id]) for each in service.functions
        }

    def cause(self) -> Cause:
        if cause := next(self._on_an_empty_network(), None):
            return cause
        reason, detail = next(self._beside_the_placement())
        if self._room.has_headroom and not self._candidates_with_room:
            roomier = ServiceDiagnosis(self._room.without_headroom, self._service)
            if not all(map(roomier._passed_limits, roomier._candidates_with_room)):
                return reason, f"The headroom is the cause: it would fit without it. {detail}"
        return reason, detail

    def servers_with_room(self) -> list[int] | None:
        """Returns a server for each function, in the service's order, if there is room for the whole service."""
        found = self._candidates_with_room
        return [found[0].servers[each.id] for each in self._service.functions] if found else None

    def candidates(self) -> list[ServiceCandidate]:
        """Returns placements that have room or, if none is found, some that exceed few capacities."""
        if self._candidates_with_room or any(self._never_fits()):
            return self._candidates_with_room
        domains = dict(self._allowed)
        if self._room.service_reach.narrow(self._service, domains, with_room=False):
            return []
        overrunning = self._room.service_finder.candidates(self._service, domains, may_overrun=True)
        return list(islice(overrunning, _MOST_CANDIDATES))

    def obstacles(self) -> set[Obstacle]:
        """Returns the obstacles in the smallest sets found whose removal would let the service fit."""
        remedies = [
            [
                *candidate.overruns,
                *(
                    Obstacle("objective_limit", limit_usage.name)
                    for limit_usage in self._passed_limits(candidate)
                ),
            ]
            for candidate in self.candidates()
        ]
        return in_smallest_remedies(remedies)

    def _never_fits(self) -> Causes:
        """Yields the causes that hold whatever the sizes of the servers and links."""
        for node in sorted(self._room.usage.situation.down_nodes.intersection(self._service.nodes)):
            yield "unreachable", f"Node {node!r} is unavailable."
        for name, mbps in self._service.mbps_into().items():
            if exceeds(mbps, self._vnfs[name].capacity_mbps):
                detail = f"Function {name!r} gets {mbps:g} Mbps, more than one instance can process."
                yield "no_server_capacity", detail

    def _on_an_empty_network(self) -> Causes:
        yield from self._never_fits()
        room = self._room
        domains = {name: self._allowed[name] & room.hosts.eligible(vnf) for name, vnf in self._vnfs.items()}
        for function in self._service.functions:
            if not domains[function.id].any():
                yield from unknown_resources(self._vnfs[function.id], room.usage.problem.topology.servers)
                meeting = given_constraints(room.constraints, self._service, function)
                yield (
                    "no_eligible_server",
                    f"No server{meeting} may host function {function.id!r} and is large enough for it.",
                )
        for name, count in Counter(vnf.id for vnf in self._vnfs.values()).items():
            if (most := room.catalogue[name].max_instances) is not None and count > most:
                yield "instance_limit", f"It needs {count} of {name!r}, and {most} is the most allowed."
        if dead_end := room.service_reach.narrow(self._service, domains, with_room=False):
            if dead_end.bound:
                yield "delay_bound", f"{_unjoined(dead_end)}, even on an empty network."
            yield "unreachable", f"{_unjoined(dead_end)}."

    def _with_room(self) -> Domains:
        return {name: self._allowed[name] & self._room.hosts.vacant(vnf) for name, vnf in self._vnfs.items()}

    @cached_property
    def _candidates_with_room(self) -> list[ServiceCandidate]:
        room = self._room
        domains = self._with_room()
        if any(self._never_fits()) or room.service_reach.narrow(self._service, domains, with_room=True):
            return []
        return list(
            islice(
                room.service_finder.candidates(self._service, domains),
                _MOST_CANDIDATES if room.limit_usages else 1,
            )
        )

    def _passed_limits(self, candidate: ServiceCandidate) -> list[LimitUsage]:
        return [
            limit_usage
            for limit_usage in self._room.limit_usages
            if exceeds(limit_usage.value_with_service(candidate), limit_usage.most)
        ]

    def _beside_the_placement(self) -> Causes:
        """Yields the causes for which the service doesn't fit beside this placement. There is always at least one."""
        room = self._room
        service = self._service
        domains = self._with_room()
        for function in service.functions:
            if not domains[function.id].any():
                meeting = given_constraints(room.constraints, service, function)
                yield "no_server_capacity", f"No server{meeting} has room for function {function.id!r}."
        for name, count in Counter(vnf.id for vnf in self._vnfs.values()).items():
            if room.residual.at_limit(vnf := room.catalogue[name], count):
                yield (
                    "instance_limit",
                    f"It needs {count} more of {name!r}, and {vnf.max_instances} is the most allowed.",
                )
        if dead_end := room.service_reach.narrow(service, domains, with_room=False):
            yield "no_server_capacity", f"{_unjoined(dead_end)} on the servers that have room."
        if dead_end := room.service_reach.narrow(service, domains, with_room=True):
            spare = f"{dead_end.link.bandwidth_mbps:g} Mbps to spare both ways"
            yield "no_link_capacity", f"{_unjoined(dead_end)} over links with {spare}."
        yield from self._despite_room()
        yield from unmet_groupings(room.constraints, service)
        if {obstacle.kind for obstacle in self.obstacles()} == {"link"}:
            yield "no_link_capacity", "No paths were found that have room for all its virtual links together."
        yield (
            "no_server_capacity",
            "Each function fits somewhere, but no room was found for all of them within its bounds.",
        )

    def _despite_room(self) -> Causes:
        candidates = self._candidates_with_room
        if not all(map(self._passed_limits, candidates)):
            yield "no_server_capacity", LEFT_OUT
        if candidates:
            candidate = min(candidates, key=lambda each: len(self._passed_limits(each)))
            clauses = (
                f"{limit_usage.name!r}, which is at {limit_usage.value:.10g} of at most {limit_usage.most:.10g}"
                for limit_usage in self._passed_limits(candidate)
            )
            yield limits_cause(self._passed_limits(candidate), clauses)


def _unjoined(dead_end: DeadEnd) -> str:
    within = f" within its {dead_end.bound.field} of {dead_end.bound.most:g}" if dead_end.bound else ""
    return f"No path joins the ends of virtual link {dead_end.link.id!r}{within}"
