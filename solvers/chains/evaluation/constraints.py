"""The operator's constraints and the outages that a placement must respect."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from solvers.chains.model.problem import AnyRequest, Request, steps_of
from solvers.chains.model.situation import is_constrained
from solvers.chains.tracing.usage import InstanceUse, TracedLink, TracedRoute, Usage
from solvers.chains.tracing.violation import Violation, Violations
from solvers.validation import pointer_to


def unavailable(usage: Usage) -> Violations:
    situation = usage.situation
    for instance in usage.instances.values():
        if instance.server.id in situation.down_servers:
            detail = f"instance {instance.id!r} runs on server {instance.server.id!r}, which is unavailable"
            yield Violation(code="unavailable", pointer=instance.pointer, detail=detail)
    for subject, path in _named_paths(usage) if situation.down_nodes or situation.down_links else ():
        parts = [f"node {node!r}" for node in path.nodes if node in situation.down_nodes]
        parts += [f"link {link.id!r}" for link in path.links if link.id in situation.down_links]
        if parts:
            detail = f"{subject} passes {parts[0]}, which is unavailable"
            yield Violation(code="unavailable", pointer=path.pointer, detail=detail)


def _named_paths(usage: Usage) -> Iterator[tuple[str, TracedRoute | TracedLink]]:
    yield from ((traced.subject, traced) for traced in usage.routes_and_backups())
    for name, placed in usage.services.items():
        yield from ((f"virtual link {path.asked.id!r} of service {name!r}", path) for path in placed.paths)


def route_where(usage: Usage) -> Violations:
    for traced in usage.routes_and_backups():
        request = traced.request
        for node in traced.nodes if request.route_where else ():
            if not usage.situation.may_visit(request, node):
                detail = f"{traced.subject} visits node {node!r}, which does not meet its `route_where`"
                yield Violation(code="route_where", pointer=f"{traced.pointer}/segments", detail=detail)
                break


def step_constraints(usage: Usage) -> Violations:
    for traced in usage.routes_and_backups():
        if is_constrained(traced.request):
            hosts = dict(enumerate(traced.instances))
            yield from _host_constraints(
                usage, traced.request, traced.subject, hosts, f"{traced.pointer}/instances"
            )
    for placed in usage.services.values():
        if is_constrained(placed.service):
            subject = f"service {placed.service.id!r}"
            yield from _host_constraints(
                usage, placed.service, subject, placed.instances, f"{placed.pointer}/functions"
            )


def _host_constraints(
    usage: Usage, request: AnyRequest, subject: str, hosts: Mapping[Any, InstanceUse], at: str
) -> Violations:
    """`hosts` has the instance of each step in turn, by its place under the pointer `at`."""
    steps = "steps" if isinstance(request, Request) else "functions"
    for step, (place, instance) in zip(steps_of(request), hosts.items(), strict=True):
        if constraint := usage.situation.unmet(request, step, instance.server):
            code = "server_pin" if constraint == "server" else constraint
            detail = f"server {instance.server.id!r} does not meet `{constraint}` for {subject}"
            yield Violation(code=code, pointer=at + pointer_to(place), detail=detail)

    def domains(name: str | None) -> Counter[str]:
        found = (usage.situation.domain(instance.server, name) for instance in hosts.values()) if name else ()
        return Counter(domain for domain in found if domain is not None)

    if len(together := domains(request.affinity)) > 1:
        detail = f"the {steps} of {subject} must share a {request.affinity}, but are in {sorted(together)}"
        yield Violation(code="affinity", pointer=at, detail=detail)
    for domain, count in domains(request.anti_affinity).items():
        if count > 1:
            detail = f"{count} {steps} of {subject} share the {request.anti_affinity} {domain!r}"
            yield Violation(code="anti_affinity", pointer=at, detail=detail)


def shared_instances(usage: Usage) -> Violations:
    owners: dict[str, str] = {}
    for traced in () if usage.problem.rules.share_instances else usage.routes_and_backups():
        for name in dict.fromkeys(instance.id for instance in traced.instances):
            if (owner := owners.setdefault(name, traced.request.id)) != traced.request.id:
                detail = f"instance {name!r} serves both request {owner!r} and request {traced.request.id!r}"
                yield Violation(code="share_instances", pointer=f"{traced.pointer}/instances", detail=detail)


def dedicated_instances(usage: Usage) -> Violations:
    routes = usage.routes_and_backups() if usage.services else ()
    users = {instance.id: traced.subject for traced in routes for instance in traced.instances}
    for name, placed in usage.services.items():
        for function, instance in placed.instances.items():
            user = f"function {function!r} of service {name!r}"
            if users.setdefault(instance.id, user) != user:
                detail = (
                    f"instance {instance.id!r} serves {users[instance.id]}, but {user} needs one of its own"
                )
                pointer = placed.pointer + pointer_to("functions", function)
                yield Violation(code="dedicated_instance", pointer=pointer, detail=detail)
