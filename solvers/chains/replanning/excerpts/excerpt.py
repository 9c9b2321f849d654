"""Builds the excerpt that is searched in place of a whole re-plan, and the scales that convert its objective values."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import count

from solvers.chains.constraints import entries
from solvers.chains.constraints.fields import concerns_only_its_request, is_ruled_out
from solvers.chains.model.amounts import MAX_AMOUNT
from solvers.chains.model.parts import in_parts
from solvers.chains.model.placement import Instance, PlacedService, Placement, Route
from solvers.chains.model.problem import AnyRequest, Problem, Request, Step, steps_of
from solvers.chains.model.running import Reserved, total_of
from solvers.chains.model.services import ServiceFunction, ServiceGraph
from solvers.chains.objectives import counts_reassignments, definitions_of
from solvers.chains.objectives.definition import Definition, Sum
from solvers.chains.objectives.entries import (
    AllocatedVnfs,
    Fragmentation,
    MaxLatency,
    MaxLinkLoad,
    MaxLinkUtilization,
    Throughput,
)
from solvers.chains.replanning.excerpts.change import SmallChange
from solvers.chains.tracing.trace import trace
from solvers.chains.tracing.usage import ChannelUse, InstanceUse, Usage, exceeds
from solvers.search.scaling import Scale
from solvers.validation import Model

_FUNCTION = "function"
# The constraints that the placeholders and the reserved capacity keep on behalf of the fixed requests.
_REPRESENTED = (
    *(entries.ServerResources, entries.InstanceTraffic, entries.InstanceResources, entries.InstanceLimit),
    *(entries.LinkCapacity, entries.AllowedVnfs, entries.Outages, entries.SimplePaths),
    *(entries.NumaCells, entries.ServerTraffic, entries.Taints),
    *(
        entries.DistinctInstances,
        entries.UnsharedInstances,
        entries.DedicatedInstances,
        entries.DisjointBackups,
    ),
)


class Excerpt(Model):
    """The subproblem of a small change, with the data needed to convert its solutions. It is stored with the job."""

    problem: Problem
    scales: dict[str, Scale]
    """By objective, and always for throughput: how a value in the excerpt becomes that of the whole problem."""
    stand_ins: list[str]
    """The ids of the placeholder requests."""
    folded: Reserved
    """The part of `problem.reserved` that the fixed requests use."""
    others: Reserved
    """The part of `problem.reserved` that other deployments hold."""
    freed: list[str]
    """The ids of the running instances that no fixed request uses."""
    order: list[str]
    """The ids of the whole problem's requests and services."""
    fixed_mbps: float = 0.0
    """The traffic of the fixed requests."""


def excerpt_of(change: SmallChange, objectives: Collection[str]) -> Excerpt | None:
    """Returns the excerpt for a change, or None if its objective values could not be converted to the whole problem's.

    The problem must have no `limits`. One that may have a constraint unknown to this module gets no excerpt.
    """
    unknown = (
        each for each in entries.ENTRIES if not (each in _REPRESENTED or concerns_only_its_request(each))
    )
    if not all(is_ruled_out(entry, change.subproblem) for entry in unknown):
        return None
    if counts_reassignments(change.subproblem, objectives):  # merging a solution may rename its instances
        return None
    fixed = change.fixed.usage
    loads = [use.mbps for uses in (fixed.channels, fixed.instances) for use in uses.values()]
    if max(loads, default=0.0) > MAX_AMOUNT:  # no placeholder request could have that rate
        return None
    known = definitions_of(change.subproblem)
    parts = {part for name in objectives for part in known[name].parts()}
    placeholders = _Placeholders(change, parts)
    problem = _with_placeholders(change, placeholders)
    only_them = {
        "requests": placeholders.requests,
        "network_services": placeholders.services,
        "previous": None,
    }
    usage, _ = trace(problem.model_copy(update=only_them), placeholders.placement)
    # A link or an instance that only backups use may be slower than any route.
    if MaxLatency in parts and MaxLatency(usage.situation).formula(usage) > change.slowest_ms:
        return None
    factors = _share_factors(change, problem)
    if not factors[Throughput.name]:
        return None

    def offset(part: type[Definition]) -> float:
        """A maximum needs no offset, because the placeholders reach the same maxima as the fixed requests."""
        if not issubclass(part, Sum):
            return 0.0
        return change.fixed.value(part) - part(usage.situation).formula(usage)

    scales = {name: Scale(offset=1 - factor, factor=factor) for name, factor in factors.items()}
    for name in (name for name in objectives if name not in scales):
        total = sum(factor * offset(part) for part, factor in known[name].parts().items())
        scales[name] = Scale(offset=total, factor=1.0)
    return Excerpt(
        problem=problem,
        scales=scales,
        stand_ins=placeholders.placement.served,
        folded=placeholders.reserved,
        others=change.network.reserved,
        freed=change.freed_instances,
        order=[each["id"] for listed in change.lists.values() for each in listed],
        fixed_mbps=change.fixed.mbps,
    )


class _Placeholders:
    """Represents the fixed requests in an excerpt. `parts` are the basic objectives that the job's objectives add up.

    Each instance or channel that the search must see gets one request, which carries its whole load and cannot move.
    All other usage becomes reserved capacity, which costs the search nothing.
    """

    def __init__(self, change: SmallChange, parts: Collection[type[Definition]]) -> None:
        self.requests: list[Request] = []
        self.services: list[ServiceGraph] = []
        self.placement = Placement()
        self._mbps_of_functions: dict[str, float] = {}  # by server, as their placeholders have no links
        self._names = (f"settled {number}" for number in count())
        fixed, problem = change.fixed.usage, change.network
        used_by_free = change.previous.placement.instances_in_use
        least_mbps = _least_mbps_by_type(problem, change.to_place)
        sees_servers = Fragmentation in parts and any(problem.idle_prices.resources.values())
        rest = Usage(problem, fixed.situation)
        for use in fixed.instances.values():
            is_wanted = use.vnf.id in least_mbps and _matters(problem, use, least_mbps[use.vnf.id])
            if sees_servers or is_wanted or use.id in used_by_free:
                self._add_instance(use)
            else:
                rest.add_instance(use)
        if any(each in parts for each in (Fragmentation, MaxLinkLoad, MaxLinkUtilization)):
            for channel in fixed.channels.values():
                self._add_channel(channel)
        else:
            rest.channels = fixed.channels
        self.reserved = total_of([rest.reservation(), Reserved(server_mbps=self._mbps_of_functions)])

    def _add_instance(self, use: InstanceUse) -> None:
        name, vnf, server = next(self._names), use.vnf.id, use.server
        self.placement.instances.append(Instance(id=use.id, vnf=vnf, server=server.id, numa=use.cell))
        if use.is_dedicated:
            if server.capacity_mbps is not None and use.mbps:
                self._mbps_of_functions[server.id] = self._mbps_of_functions.get(server.id, 0.0) + use.mbps
            function = ServiceFunction(id=_FUNCTION, vnf=vnf)
            self.services.append(ServiceGraph(id=name, functions=[function], tolerations=server.taints))
            self.placement.network_services.append(PlacedService(id=name, functions={_FUNCTION: use.id}))
            return
        step = Step(vnf=vnf, resources=dict(use.taken))
        self.requests.append(
            Request(
                id=name,
                source=server.node,
                target=server.node,
                bandwidth_mbps=use.mbps,
                chain=[step],
                tolerations=server.taints,
            )
        )
        self.placement.routes.append(Route(request=name, instances=[use.id], segments=[[], []]))

    def _add_channel(self, use: ChannelUse) -> None:
        name, link = next(self._names), use.link
        source, target = (
            (link.target, link.source) if use.origin == link.target else (link.source, link.target)
        )
        self.requests.append(
            Request(id=name, source=source, target=target, bandwidth_mbps=use.mbps, chain=[])
        )
        self.placement.routes.append(Route(request=name, instances=[], segments=[[link.id]]))


def _matters(problem: Problem, use: InstanceUse, least_mbps: float) -> bool:
    """Returns whether an instance could take one more step of `least_mbps`, or counts towards `max_instances`."""
    is_shareable = problem.rules.share_instances and not use.is_dedicated
    has_room = is_shareable and not exceeds(use.mbps + least_mbps, use.vnf.capacity_mbps)
    return has_room or use.vnf.max_instances is not None


def _least_mbps_by_type(problem: Problem, requests: Collection[AnyRequest]) -> dict[str, float]:
    """Returns, by VNF type, the least traffic that a step of these requests would bring to an instance.

    It is infinite for a type that only services use, because their functions share no instance.
    """
    factors = {vnf.id: vnf.bandwidth_factor for vnf in problem.vnfs}
    least = defaultdict[str, float](lambda: math.inf)
    for request in requests:
        if isinstance(request, ServiceGraph):
            for function in request.functions:
                least.setdefault(function.vnf, math.inf)
            continue
        mbps = request.bandwidth_mbps
        for step in request.chain:
            least[step.vnf] = min(least[step.vnf], mbps + request.return_mbps)
            mbps *= factors[step.vnf]
    return least


def _with_placeholders(change: SmallChange, placeholders: _Placeholders) -> Problem:
    """Adds the placeholders to the subproblem. They are listed first, so that their instances keep their ids."""
    problem, fixed, free = change.subproblem, placeholders.placement, change.previous.placement
    placement = Placement(
        instances=list({each.id: each for each in (*fixed.instances, *free.instances)}.values()),
        routes=fixed.routes + free.routes,
        network_services=fixed.network_services + free.network_services,
        rejected=free.rejected,
        unprotected=free.unprotected,
    )
    fields = {
        "requests": placeholders.requests + problem.requests,
        "network_services": placeholders.services + problem.network_services,
        "reserved": total_of([problem.reserved, placeholders.reserved]),
    }
    return problem.model_copy(update=fields).with_previous(placement=placement)


def _share_factors(change: SmallChange, excerpt: Problem) -> dict[str, float]:
    """Returns the scale factors of the objectives that are shares of all traffic, or of all steps.

    Every rejected request is in the excerpt, so the rejected share differs from the whole's only by its denominator.
    """

    def totals(problem: Problem) -> Iterable[float]:
        requests = in_parts(problem).all_requests
        return (
            len(requests),
            sum(each.total_mbps for each in requests),
            sum(len(steps_of(e)) for e in requests),
        )

    free, fixed = change.subproblem, change.fixed
    parts, mbps, steps = totals(excerpt)
    free_parts, free_mbps, free_steps = totals(free)
    all_mbps = free_mbps + fixed.mbps
    by_count = parts / (free_parts + fixed.requests)
    return {
        Throughput.name: mbps / all_mbps if all_mbps else by_count,
        AllocatedVnfs.name: steps / (free_steps + fixed.steps) if steps else 1.0,
    }
