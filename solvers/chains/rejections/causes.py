"""Finds the causes of a chain's rejection that can be detected without searching for a whole route."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from solvers.chains.constraints.lowering import ConstraintSet, admitted, described
from solvers.chains.model.placement import RejectionReason
from solvers.chains.model.problem import AnyRequest, AnyStep, Server, Step, Vnf
from solvers.chains.rejections.candidates import Demand
from solvers.chains.rejections.reachability import Reachability
from solvers.chains.rejections.room import Room
from solvers.chains.tracing.usage import exceeds

LEFT_OUT = "The search left it out, although this placement has room for it."

Cause = tuple[RejectionReason, str]
Causes = Iterator[Cause]


def given_constraints(constraints: ConstraintSet, request: AnyRequest, step: AnyStep) -> str:
    """Returns a clause that lists what a step requires of its server, or an empty string."""
    requirements = constraints.requirements(request, step)
    return f" (given {described(requirements)})"[:1000] if requirements else ""


def unknown_resources(vnf: Vnf, servers: Sequence[Server]) -> Causes:
    """Reports a resource that a VNF needs and no server has.

    Often one resource has two names, like `memory` and `ram`.
    """
    offered = {name for server in servers for name, amount in server.resources.items() if amount}
    if offered and (
        lacking := [name for name, need in vnf.resources.items() if need and name not in offered]
    ):
        have = ", ".join(sorted(offered))
        yield (
            "no_eligible_server",
            f"No server has any {lacking[0]!r}, which {vnf.id!r} needs. They have {have:.500}.",
        )


def unmet_groupings(constraints: ConstraintSet, request: AnyRequest) -> Causes:
    """Reports affinity or anti-affinity as the cause of a rejection, for a request whose steps each fit separately."""
    if named := described(constraints.partitions(request), " and "):
        yield "rule_conflict", f"No servers with room were found that meet its {named}."


class ChainDiagnosis:
    """Finds the causes of one chain's rejection, within the part of the network that `reach` covers."""

    def __init__(self, room: Room, reach: Reachability, demand: Demand) -> None:
        self.situation = room.usage.situation
        self.constraints = room.constraints
        self.servers = room.usage.problem.topology.servers
        self.rules = room.usage.problem.rules
        self.residual = room.residual
        self.reach = reach
        self.request = demand.request
        self.vnfs = demand.vnfs
        self.demand = demand
        self.mbps = demand.instance_mbps
        self.bound = demand.hard_bound_ms
        self.bounds = room.arcs.bounds(self.request)
        self.processing_ms = demand.processing_ms
        self.from_source = reach.delays_from(self.request.source)

    def _nodes(self, servers: Sequence[Server], step: Step) -> set[int]:
        """Returns the nodes of those servers that the step may use and that the source is connected to."""
        if requirements := self.constraints.requirements(self.request, step):
            servers = [server for server in servers if admitted(requirements, server)]
        return self.reach.connected(self.request.source, servers)

    def _passed_bounds(self, stops: Sequence[set[int]], *, with_room: bool) -> Causes:
        route = "a route with room" if with_room else "any route"
        for bound in self.bounds:
            least = self.reach.least_delay(self.demand, stops, with_room=with_room, of_arcs=bound.of_arcs)
            if bound.allowed < least < math.inf:
                yield (
                    "delay_bound",
                    f"Its {bound.field} is {bound.most:g}, and the least of {route} is {least:g}.",
                )

    def _least_delay(self, stops: Sequence[set[int]], *, with_room: bool) -> float:
        return self.processing_ms + self.reach.least_delay(self.demand, stops, with_room=with_room)

    def on_an_empty_network(self) -> Causes:
        """Yields the causes that would keep the request out of any placement, however small it were."""
        request, targets = self.request, self.demand.targets
        for end in sorted(self.situation.down_nodes.intersection(request.fixed_ends)):
            yield "unreachable", f"Node {end!r} is unavailable."
        if all(self.from_source[self.reach.number[target]] == math.inf for target in targets):
            goal = "any of its targets" if targets[1:] else repr(targets[0])
            yield "unreachable", f"No path joins {request.source!r} to {goal}."
        stops = [
            self._nodes(self.residual.eligible(v), step)
            for v, step in zip(self.vnfs, request.chain, strict=True)
        ]
        for vnf, step, nodes in zip(self.vnfs, request.chain, stops, strict=True):
            if not nodes:
                yield from unknown_resources(vnf, self.servers)
                meeting = given_constraints(self.constraints, request, step)
                detail = f"No server within reach{meeting} may host {vnf.id!r} and is large enough for it."
                yield "no_eligible_server", detail
            if vnf.max_instances == 0:
                yield "instance_limit", f"No instance of {vnf.id!r} is allowed."
        yield from self._passed_bounds(stops, with_room=False)
        if self.bound is not None and not self._has_quick_route(stops):
            least = self._least_delay(stops, with_room=False)
            if exceeds(least, self.bound):
                yield (
                    "delay_bound",
                    f"Its fastest possible route takes {least:g} ms, and its bound is {self.bound:g} ms.",
                )

    def _has_quick_route(self, stops: Sequence[set[int]]) -> bool:
        """Tells whether one node could run the whole chain within its delay bound. It saves a longer search."""
        via = self.from_source + np.min(
            [self.reach.delays_from(target) for target in self.demand.targets], axis=0
        )
        hubs = list(set.intersection(*stops)) if stops else []
        return bool(hubs) and not exceeds(self.processing_ms + via[hubs].min(), self.bound)

    def step_by_step(self) -> Causes:
        """Yields the causes for which a single step or segment doesn't fit beside this placement."""
        stops = []
        for vnf, step, mbps in zip(self.vnfs, self.request.chain, self.mbps, strict=False):
            vacant = self._nodes(self.residual.vacant(vnf), step)
            nodes = self._nodes(self.residual.sharing(vnf, step, mbps), step)
            meeting = given_constraints(self.constraints, self.request, step)
            none_shared = f"No instance of {vnf.id!r}{meeting} has room for it"
            if not self.rules.share_instances:
                none_shared = f"With share_instances off it needs its own {vnf.id!r}{meeting}"
            if not nodes and not vacant:
                yield (
                    "no_server_capacity",
                    f"{none_shared}, and no server has room for another.",
                )
            if not nodes and self.residual.at_limit(vnf):
                yield (
                    "instance_limit",
                    f"{none_shared}, and {vnf.max_instances} is the most allowed.",
                )
            stops.append(nodes if self.residual.at_limit(vnf) else nodes | vacant)
        yield from self._passed_bounds(stops, with_room=True)
        if self.bound is None and not self.reach.is_tight(max(self.mbps)):
            return
        least = self._least_delay(stops, with_room=True)
        if least == math.inf:
            yield "no_link_capacity", "Every route through servers with room crosses a link that is too full."
        if exceeds(least, self.bound):
            yield (
                "delay_bound",
                f"The fastest route with room takes {least:g} ms, and its bound is {self.bound:g} ms.",
            )

    def all_steps_together(self) -> Causes:
        """Yields the likeliest causes when each step and segment fits by itself. It always yields at least one."""
        passes = Counter(vnf.id for vnf in self.vnfs)
        for vnf, step, mbps in zip(self.vnfs, self.request.chain, self.mbps, strict=False):
            lacking = passes[vnf.id] - len(self.residual.sharing(vnf, step, mbps))
            crowded = passes[vnf.id] > 1 and lacking > self.residual.openable(vnf)
            if lacking > 0 and (crowded or self.residual.at_limit(vnf, lacking)):
                if self.rules.distinct_instances:
                    yield (
                        "rule_conflict",
                        f"Under distinct_instances it needs {passes[vnf.id]} instances of {vnf.id!r} with room.",
                    )
                reason: RejectionReason = "no_server_capacity" if crowded else "instance_limit"
                yield (
                    reason,
                    f"The instances of {vnf.id!r} lack room for all its passes, and no more can be started.",
                )
        yield from unmet_groupings(self.constraints, self.request)
        if self.rules.simple_paths:
            yield (
                "rule_conflict",
                "Under simple_paths, no route with room was found that visits each node only once.",
            )
        if self.bounds:
            yield "delay_bound", "No route with room was found that keeps all its bounds together."
        if self.reach.is_tight(sum(self.mbps)):
            yield (
                "no_link_capacity",
                "No route was found whose links have room for all its segments together.",
            )
        yield (
            "no_server_capacity",
            "Each of its steps fits somewhere, but no room was found for all of them together.",
        )
