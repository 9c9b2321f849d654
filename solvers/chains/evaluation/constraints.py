"""The operator's constraints and the outages that a placement must respect."""

from collections import Counter

from solvers.chains.model.situation import is_constrained
from solvers.chains.tracing.usage import TracedRoute, Usage
from solvers.chains.tracing.violation import Violation, Violations


def unavailable(usage: Usage) -> Violations:
    situation = usage.situation
    for instance in usage.instances.values():
        if instance.server.id in situation.down_servers:
            detail = f"instance {instance.id!r} runs on server {instance.server.id!r}, which is unavailable"
            yield Violation(code="unavailable", pointer=instance.pointer, detail=detail)
    for traced in usage.routes.values() if situation.down_nodes or situation.down_links else ():
        parts = [f"node {node!r}" for node in traced.nodes if node in situation.down_nodes]
        parts += [f"link {link.id!r}" for link in traced.links if link.id in situation.down_links]
        if parts:
            detail = f"request {traced.request.id!r} passes {parts[0]}, which is unavailable"
            yield Violation(code="unavailable", pointer=traced.pointer, detail=detail)


def route_where(usage: Usage) -> Violations:
    for traced in usage.routes.values():
        request = traced.request
        for node in traced.nodes if request.route_where else ():
            if not usage.situation.may_visit(request, node):
                detail = f"request {request.id!r} visits node {node!r}, which does not meet its `route_where`"
                yield Violation(code="route_where", pointer=f"{traced.pointer}/segments", detail=detail)
                break


def step_constraints(usage: Usage) -> Violations:
    for traced in usage.routes.values():
        if not is_constrained(traced.request):
            continue
        for index, (step, instance) in enumerate(zip(traced.request.chain, traced.instances, strict=True)):
            if constraint := usage.situation.unmet(traced.request, step, instance.server):
                code = "server_pin" if constraint == "server" else constraint
                detail = f"server {instance.server.id!r} does not meet `{constraint}` for request {traced.request.id!r}"
                yield Violation(code=code, pointer=f"{traced.pointer}/instances/{index}", detail=detail)
        yield from _affinities(usage, traced)


def _affinities(usage: Usage, traced: TracedRoute) -> Violations:
    request = traced.request
    at = f"{traced.pointer}/instances"

    def domains(name: str | None) -> Counter[str]:
        found = (
            (usage.situation.domain(instance.server, name) for instance in traced.instances) if name else ()
        )
        return Counter(domain for domain in found if domain is not None)

    if len(together := domains(request.affinity)) > 1:
        detail = f"the steps of request {request.id!r} must share a {request.affinity}, but are in {sorted(together)}"
        yield Violation(code="affinity", pointer=at, detail=detail)
    for domain, steps in domains(request.anti_affinity).items():
        if steps > 1:
            detail = f"{steps} steps of request {request.id!r} share the {request.anti_affinity} {domain!r}"
            yield Violation(code="anti_affinity", pointer=at, detail=detail)


def shared_instances(usage: Usage) -> Violations:
    owners: dict[str, str] = {}
    for traced in () if usage.problem.rules.share_instances else usage.routes.values():
        for name in dict.fromkeys(instance.id for instance in traced.instances):
            if (owner := owners.setdefault(name, traced.request.id)) != traced.request.id:
                detail = f"instance {name!r} serves both request {owner!r} and request {traced.request.id!r}"
                yield Violation(code="share_instances", pointer=f"{traced.pointer}/instances", detail=detail)
