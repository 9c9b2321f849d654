"""Measures what a running placement breaks, so that two states of its network can be compared."""

from collections import Counter
from collections.abc import Hashable, Iterator

from solvers.chains.evaluation.capacities import broken_limits
from solvers.chains.evaluation.protection import broken_protection
from solvers.chains.model.failures import common_failures
from solvers.chains.model.placement import Placement
from solvers.chains.model.problem import Problem
from solvers.chains.model.running import Previous
from solvers.chains.objectives import definitions_of
from solvers.chains.tracing.trace import trace
from solvers.chains.tracing.usage import TracedLink, TracedRoute, Usage, exceeds

Breaches = dict[tuple[str, Hashable], float]
"""The size of each breach, by a violation's code and a place."""

_Bounded = Iterator[tuple[str, Hashable, float, float | None]]
"""Each is a violation's code, a place, an amount and its bound."""


def breaches(problem: Problem, placement: Placement) -> Breaches:
    """Every violation is counted at its pointer, and those that can grow there are measured as well."""
    # The placement follows itself, so it has no migrations, and what runs without a backup may go on.
    problem = problem.model_copy(update={"previous": Previous(placement=placement)})
    usage, faults = trace(problem, placement)
    violations = [*faults, *broken_limits(usage, usage), *broken_protection(usage, placement)]
    found: Breaches = dict(Counter((each.code, each.pointer) for each in violations))
    measured = [*_limits(usage), *((*_loads(usage), *_paths(usage)) if violations else ())]
    for code, place, amount, bound in measured:
        if bound is not None and exceeds(amount, bound):
            found[f"{code}_excess", place] = amount - bound
    return found


def is_worse(after: Breaches, before: Breaches) -> bool:
    return any(exceeds(size, before.get(place, 0.0)) for place, size in after.items())


def _limits(usage: Usage) -> _Bounded:
    definitions = definitions_of(usage.problem) if usage.problem.limits else {}
    for name, ceiling in usage.problem.limits.items():
        yield "objective_limit", name, definitions[name](usage.situation).formula(usage), ceiling.max


def _loads(usage: Usage) -> _Bounded:
    for name, host in usage.servers.items():
        usable = usage.situation.usable(host.server)
        for resource, amount in host.taken_by_all.items():
            if host.taken.get(resource):
                yield "server_capacity", (name, resource), amount, usable.get(resource, 0.0)
    for place, channel in usage.channels.items():
        if channel.mbps and channel.link.capacity_mbps is not None:
            usable_mbps = channel.link.capacity_mbps * usage.problem.rules.max_link_utilization
            yield "link_capacity", place, channel.mbps + channel.held_mbps, usable_mbps


def _paths(usage: Usage) -> _Bounded:
    for route in usage.routes_and_backups():
        request = route.request
        if request.slo_penalty is None:
            yield "delay_bound", route.pointer, route.delay_ms, request.max_delay_ms
        yield "jitter_bound", route.pointer, _jitter_ms(route), request.max_jitter_ms
        for node in route.nodes:
            if not usage.situation.may_visit(request, node):
                yield "route_where", (route.pointer, node), 1, 0
        if route.is_backup:
            for failure in common_failures(request, route.parts, usage.routes[request.id].parts):
                yield "protection", (route.pointer, failure), 1, 0
    for path in usage.virtual_links():
        yield "delay_bound", path.pointer, path.delay_ms, path.asked.max_delay_ms
        yield "jitter_bound", path.pointer, _jitter_ms(path), path.asked.max_jitter_ms


def _jitter_ms(path: TracedRoute | TracedLink) -> float:
    return sum(link.jitter_ms for link in path.links)
