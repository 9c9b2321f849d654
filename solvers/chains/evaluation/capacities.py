"""The capacities, delay bounds and rules that a placement must keep."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping

from solvers.chains.evaluation import constraints as constraint_violations
from solvers.chains.model.problem import Request
from solvers.chains.model.services import VirtualLink
from solvers.chains.tracing.usage import InstanceUse, TracedLink, TracedRoute, Usage, exceeds
from solvers.chains.tracing.violation import Violation, Violations


def broken_limits(usage: Usage, binding: Usage) -> list[Violation]:
    """`binding` is the usage without the routes that are tolerated."""
    return [
        violation for limit in _LIMITS for violation in limit(binding if limit in _OWN_CONSTRAINTS else usage)
    ]


def broken_own_constraints(usage: Usage) -> list[Violation]:
    """The violations of the requests' own bounds and constraints, which no other request has a part in."""
    return [violation for limit in _OWN_CONSTRAINTS for violation in limit(usage)]


def _server_capacity(usage: Usage) -> Violations:
    for host in usage.servers.values():
        in_all = {name: amount for name, amount in host.taken_by_all.items() if host.taken.get(name)}
        usable = usage.situation.usable(host.server)
        share = usage.problem.rules.max_server_utilization
        for shortage in _shortages(in_all, usable, host.server.resources, share):
            detail = f"the instances on server {host.server.id!r} {shortage}"
            yield Violation(code="server_capacity", pointer=host.pointer, detail=detail)


def _vnf_not_allowed(usage: Usage) -> Violations:
    for instance in usage.instances.values():
        allowed = instance.server.vnfs
        if allowed is not None and instance.vnf.id not in allowed:
            detail = f"server {instance.server.id!r} may not host VNF {instance.vnf.id!r}"
            yield Violation(code="vnf_not_allowed", pointer=instance.pointer, detail=detail)


def _instance_capacity(usage: Usage) -> Violations:
    for instance in usage.instances.values():
        capacity = instance.vnf.capacity_mbps
        if exceeds(instance.mbps, capacity):
            detail = (
                f"instance {instance.id!r} gets {instance.mbps:.12g} Mbps, but can process {capacity:.12g}"
            )
            yield Violation(code="instance_capacity", pointer=instance.pointer, detail=detail)


def _instance_resources(usage: Usage) -> Violations:
    for instance in usage.instances.values():
        offered = instance.vnf.resources
        for shortage in _shortages(instance.taken, offered, offered):
            detail = f"the steps on instance {instance.id!r} {shortage}"
            yield Violation(code="instance_resources", pointer=instance.pointer, detail=detail)


def _instance_limit(usage: Usage) -> Violations:
    by_type: dict[str, list[InstanceUse]] = defaultdict(list)
    for instance in usage.instances.values():
        by_type[instance.vnf.id].append(instance)
    for vnf, instances in by_type.items():
        limit = instances[0].vnf.max_instances
        if limit is not None and len(instances) > limit:
            detail = f"max_instances of VNF {vnf!r} is {limit}, but the placement has {len(instances)}"
            yield Violation(code="instance_limit", pointer=instances[limit].pointer, detail=detail)


def _link_capacity(usage: Usage) -> Violations:
    for channel in usage.channels.values():
        link = channel.link
        if channel.mbps and exceeds(
            mbps := channel.mbps + channel.held_mbps, usage.situation.usable_mbps(link, channel.origin)
        ):
            way = "in both directions together" if channel.origin is None else f"from {channel.origin!r}"
            detail = (
                f"link {link.id!r} carries {mbps:.12g} Mbps {way}, "
                f"but its capacity is {link.capacity_mbps:.12g}{_headroom(usage.problem.rules.max_link_utilization)}"
            )
            yield Violation(code="link_capacity", pointer=channel.pointer, detail=detail)


def _delay_bound(usage: Usage) -> Violations:
    for traced in usage.routes_and_backups():
        request = traced.request
        if request.slo_penalty is None and traced.late:
            detail = (
                f"{traced.subject} takes {traced.delay_ms:.12g} ms, "
                f"but its bound is {request.max_delay_ms:.12g}"
            )
            yield Violation(code="delay_bound", pointer=traced.pointer, detail=detail)


def _path_bounds(usage: Usage) -> Violations:
    for traced in usage.routes_and_backups():
        yield from _jitter_and_hops(traced, traced.request, traced.subject)
    for name, placed in usage.services.items():
        for path in placed.paths:
            subject = f"virtual link {path.asked.id!r} of service {name!r}"
            if exceeds(path.delay_ms, bound := path.asked.max_delay_ms):
                detail = f"{subject} takes {path.delay_ms:.12g} ms, but its bound is {bound:.12g}"
                yield Violation(code="delay_bound", pointer=path.pointer, detail=detail)
            yield from _jitter_and_hops(path, path.asked, subject)


def _jitter_and_hops(
    path: TracedRoute | TracedLink, asked: Request | VirtualLink, subject: str
) -> Violations:
    bound = asked.max_jitter_ms
    if bound is not None and exceeds(jitter := sum(link.jitter_ms for link in path.links), bound):
        detail = f"{subject} has {jitter:.12g} ms of jitter, but its bound is {bound:.12g}"
        yield Violation(code="jitter_bound", pointer=path.pointer, detail=detail)
    if asked.max_hops is not None and len(path.links) > asked.max_hops:
        detail = f"{subject} crosses {len(path.links)} links, but its bound is {asked.max_hops}"
        yield Violation(code="hop_bound", pointer=path.pointer, detail=detail)


def _simple_paths(usage: Usage) -> Violations:
    if usage.problem.rules.simple_paths:
        for traced in usage.routes_and_backups():
            for node in _repeated(traced.nodes):
                detail = f"{traced.subject} visits node {node!r} more than once"
                yield Violation(code="simple_paths", pointer=f"{traced.pointer}/segments", detail=detail)


def _distinct_instances(usage: Usage) -> Violations:
    if usage.problem.rules.distinct_instances:
        for traced in usage.routes_and_backups():
            for instance in _repeated(instance.id for instance in traced.instances):
                detail = f"{traced.subject} uses instance {instance!r} more than once"
                yield Violation(
                    code="distinct_instances", pointer=f"{traced.pointer}/instances", detail=detail
                )


def _shortages(
    taken: Mapping[str, float], usable: Mapping[str, float], offered: Mapping[str, float], share: float = 1.0
) -> Iterator[str]:
    """Yields a clause for each resource of which more is taken than is usable."""
    for name, amount in taken.items():
        if exceeds(amount, usable.get(name, 0.0)):
            yield f"take {amount:.12g} of {name!r}, but it has {offered.get(name, 0.0):.12g}{_headroom(share)}"


def _headroom(share: float) -> str:
    return "" if share == 1 else f", of which the headroom lets {100 * share:.10g}% be taken"


def _repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


_OWN_CONSTRAINTS = (
    _delay_bound,
    _path_bounds,
    constraint_violations.route_where,
    constraint_violations.step_constraints,
)
_LIMITS = (
    _server_capacity,
    _vnf_not_allowed,
    _instance_capacity,
    _instance_resources,
    _instance_limit,
    _link_capacity,
    _delay_bound,
    _path_bounds,
    _simple_paths,
    _distinct_instances,
    constraint_violations.unavailable,
    constraint_violations.route_where,
    constraint_violations.step_constraints,
    constraint_violations.shared_instances,
    constraint_violations.dedicated_instances,
)
