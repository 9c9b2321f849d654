"""The operator's constraints and the outages that a placement must respect."""

from collections import Counter

from solvers.chains.situation import is_constrained
from solvers.chains.usage import Trip, Usage
from solvers.chains.violation import Violation, Violations


def unavailable(usage: Usage) -> Violations:
    situation = usage.situation
    for instance in usage.instances.values():
        if instance.server.id in situation.down_servers:
            detail = f"instance {instance.id!r} runs on server {instance.server.id!r}, which is unavailable"
            yield Violation(code="unavailable", pointer=instance.pointer, detail=detail)
    for trip in usage.trips.values() if situation.down_nodes or situation.down_links else ():
        parts = [f"node {node!r}" for node in trip.nodes if node in situation.down_nodes]
        parts += [f"link {link.id!r}" for link in trip.links if link.id in situation.down_links]
        if parts:
            detail = f"request {trip.request.id!r} passes {parts[0]}, which is unavailable"
            yield Violation(code="unavailable", pointer=trip.pointer, detail=detail)


def step_constraints(usage: Usage) -> Violations:
    for trip in usage.trips.values():
        if not is_constrained(trip.request):
            continue
        for index, (step, instance) in enumerate(zip(trip.request.chain, trip.instances, strict=True)):
            if constraint := usage.situation.unmet(trip.request, step, instance.server):
                code = "server_pin" if constraint == "server" else constraint
                detail = f"server {instance.server.id!r} does not meet `{constraint}` for request {trip.request.id!r}"
                yield Violation(code=code, pointer=f"{trip.pointer}/instances/{index}", detail=detail)
        yield from _affinities(usage, trip)


def _affinities(usage: Usage, trip: Trip) -> Violations:
    request, at = trip.request, f"{trip.pointer}/instances"

    def domains(name: str | None) -> Counter[str]:
        found = (usage.situation.domain(instance.server, name) for instance in trip.instances) if name else ()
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
    for trip in () if usage.problem.rules.share_instances else usage.trips.values():
        for name in dict.fromkeys(instance.id for instance in trip.instances):
            if (owner := owners.setdefault(name, trip.request.id)) != trip.request.id:
                detail = f"instance {name!r} serves both request {owner!r} and request {trip.request.id!r}"
                yield Violation(code="share_instances", pointer=f"{trip.pointer}/instances", detail=detail)
