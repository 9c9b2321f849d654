"""Declares the sums that a tenant's quota bounds. The solvers keep them as they keep the limits on objectives."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import ClassVar

from solvers.chains.model.parts import count_parts
from solvers.chains.model.problem import AnyRequest, Problem, Request, Server, Vnf, steps_of
from solvers.chains.model.running import QuotaLeft
from solvers.chains.model.situation import PODS, Situation
from solvers.chains.objectives.definition import Sum
from solvers.chains.tracing.usage import Usage


class QuotaSum(Sum):
    """A sum that a quota bounds. A job cannot name it."""

    description = "What counts against the tenant's quota"


class ServedMbps(QuotaSum):
    name = "quota of Mbps served"
    unit = "Mbps"

    def formula(self, usage: Usage) -> float:
        return sum(each.total_mbps for each in self.problem.all_requests if usage.serves(each.id))

    def request_served(self, request: AnyRequest) -> float:
        return request.total_mbps


class _ResourceTaken(QuotaSum):
    unit = "custom"
    resource: ClassVar[str]

    def formula(self, usage: Usage) -> float:
        return sum(host.taken.get(self.resource, 0.0) for host in usage.servers.values())

    def resources_taken(self, server: Server) -> Mapping[str, float]:
        return {self.resource: 1.0} if self.resource in server.resources else {}


@lru_cache(256)
def _taken(resource: str) -> type[QuotaSum]:
    return type("ResourceTaken", (_ResourceTaken,), {"name": f"quota for {resource}", "resource": resource})


def quota_ceilings(problem: Problem) -> dict[type[QuotaSum], float]:
    """Returns each sum that the problem's quota bounds, with its bound."""
    quota = problem.quota or QuotaLeft()
    ceilings = {_taken(name): most for name, most in quota.resources.items()}
    return ceilings if quota.mbps is None else ceilings | {ServedMbps: quota.mbps}


def excused_from_quota(situation: Situation) -> set[str]:
    """Returns the requests that no quota keeps out: those that a failure has left without a route, if unchanged."""
    return situation.stranded - set(situation.changed)


def most_taken(requests: Iterable[AnyRequest], vnfs: Iterable[Vnf]) -> QuotaLeft:
    """Returns the most that any placement of the requests takes: all their traffic, and an instance for each step."""
    sizes = {vnf.id: {PODS: 1.0, **vnf.resources} for vnf in vnfs}
    instances, mbps = Counter[str](), 0.0
    for request in requests:
        mbps += request.total_mbps
        routes = count_parts([request]) * (2 if isinstance(request, Request) and request.protection else 1)
        for step in steps_of(request):
            instances[step.vnf] += routes
    resources = defaultdict[str, float](float)
    for vnf, count in instances.items():
        for name, amount in sizes[vnf].items():
            resources[name] += count * amount
    return QuotaLeft.model_construct(resources=dict(resources), mbps=mbps)


def reachable_part(quota: QuotaLeft, requests: Iterable[AnyRequest], vnfs: Iterable[Vnf]) -> QuotaLeft | None:
    """Returns the bounds of a quota that some placement of the requests could exceed, or None if there are none."""
    taken = most_taken(requests, vnfs)
    reachable = QuotaLeft(
        resources={
            name: most for name, most in quota.resources.items() if taken.resources.get(name, 0.0) > most
        },
        mbps=quota.mbps if (taken.mbps or 0) > (quota.mbps or 0) else None,
    )
    return None if reachable == QuotaLeft() else reachable
