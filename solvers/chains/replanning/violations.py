"""Finds what a running placement violates, and which requests have a part in each violation."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from solvers.chains.evaluation.violations import find_breaches
from solvers.chains.model.placement import Placement
from solvers.chains.model.problem import Problem
from solvers.chains.model.running import Previous
from solvers.chains.objectives import definitions_of
from solvers.chains.objectives.definition import Definition
from solvers.chains.objectives.entries import MaxLatency, MaxLinkLoad, MaxLinkUtilization
from solvers.chains.tracing.trace import trace
from solvers.chains.tracing.usage import ChannelUse, ServerUse, Usage, exceeds

LINK_MAXIMA = MaxLinkLoad, MaxLinkUtilization


class MaximumLimit(NamedTuple):
    """A limit on one maximum. It is a bound on each route, or on each channel."""

    name: str
    maximum: type[Definition]
    most: float


def limits_on(problem: Problem, maxima: Collection[type[Definition]]) -> list[MaximumLimit]:
    definitions = definitions_of(problem)
    return [
        MaximumLimit(name, part, ceiling.max / factor)
        for name, ceiling in problem.limits.items()
        for part, factor in definitions[name].parts().items()
        if part in maxima and definitions[name].is_one_maximum()
    ]


def exceeded_limits(usage: Usage, names: Collection[str]) -> dict[str, float]:
    """Returns the value of each of these limited objectives that is over its limit."""
    definitions = definitions_of(usage.problem) if names else {}
    values = {name: float(definitions[name](usage.situation).formula(usage)) for name in names}
    return {name: value for name, value in values.items() if exceeds(value, usage.problem.limits[name].max)}


def overloaded_resources(usage: Usage, use: ServerUse) -> Iterator[tuple[str, float, float]]:
    """Yields the name, the total load and the usable amount of each resource that a placement overloads on a server."""
    usable = usage.situation.usable(use.server)
    for name, amount in use.taken_by_all.items():
        if use.taken.get(name) and exceeds(amount, usable.get(name, 0.0)):
            yield name, amount, usable.get(name, 0.0)


def excess_mbps(usage: Usage, use: ChannelUse) -> float:
    """Returns by how much a channel's total load exceeds its usable capacity, or 0 if the placement adds no load."""
    mbps, usable = use.mbps + use.held_mbps, usage.situation.usable_mbps(use.link, use.origin)
    return mbps - usable if use.mbps and usable is not None and exceeds(mbps, usable) else 0.0


class RunningViolations:
    """The violations that can arise while a placement runs. Nothing is tolerated, and no migration counts.

    `requests`, `channels` and `servers` each come with a clause that says what is wrong. `sums` has the value of
    each sum that is over its limit.
    """

    def __init__(self, problem: Problem, placement: Placement) -> None:
        self._problem = problem = problem.model_copy(update={"previous": Previous(placement=Placement())})
        self._usage = usage = trace(problem, placement)[0]
        self._link_limits = limits_on(problem, LINK_MAXIMA)
        self.requests = dict(self._of_requests())
        self.channels = [(use, why) for use in usage.channels.values() if (why := self._of_channel(use))]
        self.servers = [(use, why) for use in usage.servers.values() if (why := self._of_server(use))]
        definitions = definitions_of(problem)
        self.sums = exceeded_limits(usage, [n for n in problem.limits if not definitions[n].is_one_maximum()])

    def described(self) -> Iterator[tuple[list[str], str]]:
        """Yields the ids of the requests and services that have a part in each violation, and its clause."""
        users = defaultdict[object, dict[str, None]](dict)
        hosts = [(route.request.id, route.instances) for route in self._usage.routes_and_backups()]
        hosts += [(name, [*each.instances.values()]) for name, each in self._usage.services.items()]
        for name, instances in hosts:
            for instance in instances:
                users[instance.server.id][name] = None
        for name, channel, _ in self._usage.crossings():
            users[channel][name] = None
        yield from (([name], why) for name, why in self.requests.items())
        yield from (([*users[use.link.id, use.origin]], why) for use, why in self.channels)
        yield from (([*users[use.server.id]], why) for use, why in self.servers)
        for name, value in self.sums.items():
            why = f"{name!r} is {value:.12g}, but its limit is {self._problem.limits[name].max:.12g}"
            yield [*self._usage.routes, *self._usage.services], why

    def _of_requests(self) -> Iterator[tuple[str, str]]:
        """A backup that breaks its request's bounds or constraints is replaced, so it is not listed."""
        usage = self._usage
        delays = [(name, route.delay_ms) for name, route in usage.routes.items()]
        delays += [(name, path.delay_ms) for name, each in usage.services.items() for path in each.paths]
        for limit in limits_on(self._problem, [MaxLatency]):
            for name, delay_ms in delays:
                if exceeds(delay_ms, limit.most):
                    yield name, f"its delay of {delay_ms:.12g} ms passes the limit on {limit.name!r}"
        owners = {each.pointer: name for name, each in (usage.routes | usage.services).items()}
        for constraint, breach in find_breaches(usage, usage):
            parts = breach.pointer.split("/")  # such as /routes/3/backup/segments
            if constraint.is_per_request and parts[3:4] != ["backup"]:
                yield owners["/".join(parts[:3])], breach.detail

    def _of_channel(self, use: ChannelUse) -> str | None:
        place = f"link {use.link.id!r}" + (f" from {use.origin!r}" if use.origin else "")
        if excess_mbps(self._usage, use):
            mbps = use.mbps + use.held_mbps
            headroom = _over_headroom("max_link_utilization", self._problem.rules.max_link_utilization)
            return f"{place} carries {mbps:.12g} of {use.link.capacity_mbps:.12g} Mbps, {headroom}"
        for limit in self._link_limits:
            load = use.mbps if limit.maximum is MaxLinkLoad else use.mbps / (use.free_mbps or math.inf)
            if exceeds(load, limit.most):
                return f"the load of {use.mbps:.12g} Mbps on {place} passes the limit on {limit.name!r}"
        return None

    def _of_server(self, use: ServerUse) -> str | None:
        for name, amount, _ in overloaded_resources(self._usage, use):
            taken = f"{amount:.12g} of {use.server.resources.get(name, 0.0):.12g} {name}"
            headroom = _over_headroom("max_server_utilization", self._problem.rules.max_server_utilization)
            return f"server {use.server.id!r} has {taken} taken, {headroom}"
        return None


def _over_headroom(rule: str, share: float) -> str:
    return f"which is more than the {100 * share:.10g}% that `{rule}` allows"
