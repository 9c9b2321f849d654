"""The problem that is searched in place of a whole re-plan, and how its values become the whole's."""

from collections.abc import Collection, Iterable

from solvers.chains.excerpts.change import Change
from solvers.chains.excerpts.stand_ins import StandIns
from solvers.chains.excerpts.tally import Tally
from solvers.chains.model.amounts import MAX_AMOUNT
from solvers.chains.model.placement import Placement
from solvers.chains.model.problem import Problem, steps_of
from solvers.chains.model.running import Reserved
from solvers.chains.objectives import definitions_of
from solvers.chains.objectives.definition import Definition, Sum
from solvers.chains.objectives.entries import AllocatedVnfs, MaxLatency, Throughput
from solvers.chains.tracing.trace import trace
from solvers.search.scaling import Scale
from solvers.validation import Model


class Excerpt(Model):
    problem: Problem
    scales: dict[str, Scale]
    """By objective, and always for throughput."""
    stand_ins: list[str]
    folded: Reserved
    """The settled requests' part of what `problem` has as reserved."""
    others: Reserved
    """The other deployments' part."""
    freed: list[str]
    """The running instances that no settled request uses."""
    order: list[str]
    """The ids of the whole problem's requests and services."""


def excerpt_of(change: Change, objectives: Collection[str]) -> Excerpt | None:
    """None if no excerpt gives the whole's values. The problem must have no `limits`."""
    assert change.open.previous is not None
    settled = change.settled.usage
    loads = [use.mbps for uses in (settled.channels, settled.instances) for use in uses.values()]
    if max(loads, default=0.0) > MAX_AMOUNT:  # no stand-in request could have that rate
        return None
    known = definitions_of(change.open)
    watched = {part for name in objectives for part in known[name].parts()}
    shared = change.open.previous.placement.instances_in_use
    stand_ins = StandIns(settled, change.to_place, shared, watched)
    problem = _with_stand_ins(change.open, stand_ins)
    only_them = {"requests": stand_ins.requests, "network_services": stand_ins.services, "previous": None}
    usage, _ = trace(problem.model_copy(update=only_them), stand_ins.placement)
    # A link or an instance that only backups use may be slower than any route.
    if MaxLatency in watched and MaxLatency(usage.situation).formula(usage) > change.slowest_ms:
        return None
    factors = _share_factors(change.open, problem, change.settled)
    if not factors[Throughput.name]:
        return None

    def offset(part: type[Definition]) -> float:
        """The stand-ins reach the same maxima as the settled requests."""
        if not issubclass(part, Sum):
            return 0.0
        return change.settled.value(part) - part(usage.situation).formula(usage)

    scales = {name: Scale(offset=1 - factor, factor=factor) for name, factor in factors.items()}
    for name in (name for name in objectives if name not in scales):
        parts = known[name].parts().items()
        scales[name] = Scale(offset=sum(factor * offset(part) for part, factor in parts), factor=1.0)
    return Excerpt(
        problem=problem,
        scales=scales,
        stand_ins=stand_ins.placement.served,
        folded=stand_ins.folded,
        others=change.network.reserved,
        freed=[each["id"] for each in change.freed],
        order=[each["id"] for listed in change.lists.values() for each in listed],
    )


def _with_stand_ins(problem: Problem, stand_ins: StandIns) -> Problem:
    """They are listed first, and so have the first claim on their instances' names."""
    assert problem.previous is not None
    theirs, own = stand_ins.placement, problem.previous.placement
    placement = Placement(
        instances=list({each.id: each for each in (*theirs.instances, *own.instances)}.values()),
        routes=theirs.routes + own.routes,
        network_services=theirs.network_services + own.network_services,
        rejected=own.rejected,
        unprotected=own.unprotected,
    )
    fields = {
        "requests": stand_ins.requests + problem.requests,
        "network_services": stand_ins.services + problem.network_services,
        "reserved": _together(problem.reserved, stand_ins.folded),
        "previous": problem.previous.model_copy(update={"placement": placement}),
    }
    return problem.model_copy(update=fields)


def _together(others: Reserved, folded: Reserved) -> Reserved:
    servers = dict(others.servers)
    for server, own in folded.servers.items():
        held = servers.get(server, {})
        servers[server] = {name: held.get(name, 0.0) + own.get(name, 0.0) for name in held | own}
    return Reserved(servers=servers, channels=others.channels + folded.channels)


def _share_factors(opened: Problem, excerpt: Problem, settled: Tally) -> dict[str, float]:
    """All that is rejected is in the excerpt, so the shares that are missing differ only by their totals."""

    def totals(problem: Problem) -> Iterable[float]:
        requests = problem.all_requests
        return sum(each.bandwidth_mbps for each in requests), sum(len(steps_of(each)) for each in requests)

    mbps, steps = totals(excerpt)
    open_mbps, open_steps = totals(opened)
    all_mbps = open_mbps + settled.mbps
    by_count = len(excerpt.all_requests) / (len(opened.all_requests) + settled.requests)
    return {
        Throughput.name: mbps / all_mbps if all_mbps else by_count,
        AllocatedVnfs.name: steps / (open_steps + settled.steps) if steps else 1.0,
    }
