"""The report of what each single failure would cost a placement, or several on one network."""

import math
import time
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from pydantic import Field

from solvers.chains.explanations.following import follow
from solvers.chains.explanations.outages import Outage, outages
from solvers.chains.model.failures import Failure, FailureKind
from solvers.chains.model.placement import Placement
from solvers.chains.model.problem import AnyRequest, Problem
from solvers.search.notice import Notice
from solvers.validation import FieldError, InputError, Model
from solvers.warmup import kernels_reached, prepare

REPAIR_S = 10.0


class FailureImpact(Model):
    """What the loss of one link, server, node or risk group would do."""

    kind: FailureKind
    """What fails."""
    id: str
    """Its id, or the risk group's name."""
    switched: list[str]
    """The requests whose backup takes over."""
    lost: list[str]
    """The requests and network services that are left with no route."""
    lost_mbps: float
    """Their rate at the source; for a service, that of its virtual links together."""
    unrecoverable_mbps: float | None = None
    """With `repair`: what is still not served after a quick re-plan. Null if the time ran out first."""
    deployments: list[str] | None = None
    """In a topology's report: the deployments that it hits."""


class FailureReport(Model):
    """The failures that hit a route or a network service."""

    items: list[FailureImpact]
    """The most `lost_mbps` first."""
    total: int
    """How many there are, if `limit` cuts the list."""
    warnings: list[Notice] = Field(default_factory=list)
    """`repair_incomplete` says how many items have no `unrecoverable_mbps`."""


@dataclass(frozen=True)
class _Exposed:
    name: str | None
    problem: Problem
    placement: Placement
    outages: dict[Failure, Outage]


def failures(
    problem: Problem,
    placement: Placement,
    *,
    repair: bool = False,
    repair_s: float = REPAIR_S,
    limit: int | None = None,
) -> FailureReport:
    """With `repair`, the worst failures are each re-planned in turn, for `repair_s` seconds at most."""
    return joint_failures({None: (problem, placement)}, repair_s if repair else None, limit)


def joint_failures(
    placements: Mapping[str | None, tuple[Problem, Placement]], repair_s: float | None, limit: int | None
) -> FailureReport:
    """For placements on one network, by name. Each problem must reserve what the others hold."""
    if limit is not None and limit < 1:
        raise InputError([FieldError("/limit", "must be at least 1")])
    exposed = [_Exposed(name, *pair, outages(follow(*pair))) for name, pair in placements.items()]
    hit = defaultdict[Failure, list[_Exposed]](list)
    for each in exposed:
        for failure in each.outages:
            hit[failure].append(each)
    items = [_impact(failure, among) for failure, among in hit.items()]
    items.sort(key=lambda item: (-item.lost_mbps, -len(item.lost), -len(item.switched), item.kind, item.id))
    report = FailureReport(items=items[:limit], total=len(items))
    if repair_s is not None:
        _repair(report, exposed, repair_s)
    return report


def _impact(failure: Failure, among: list[_Exposed]) -> FailureImpact:
    lost = [request for each in among for request in each.outages[failure].lost]
    return FailureImpact.model_construct(
        kind=failure.kind,
        id=failure.id,
        switched=[request.id for each in among for request in each.outages[failure].switched],
        lost=[request.id for request in lost],
        lost_mbps=_mbps(lost),
        deployments=[each.name for each in among if each.name] or None,
    )


def _mbps(requests: list[AnyRequest]) -> float:
    return math.fsum(request.bandwidth_mbps for request in requests)


def _repair(report: FailureReport, exposed: list[_Exposed], seconds: float) -> None:
    """Each placement gets time by how much it loses, and room only where those before it have left some."""
    from solvers.chains.replanning.quick_repair import QuickRepair, Taken  # loads the kernels

    prepare(kernels_reached(QuickRepair))
    deadline = time.monotonic() + seconds
    items = {Failure(item.kind, item.id): item for item in report.items}
    losing = [
        [name for name in items if name in each.outages and each.outages[name].lost] for each in exposed
    ]
    sizes = [
        sum(len(each.outages[name].lost) for name in names)
        for each, names in zip(exposed, losing, strict=True)
    ]
    staying_lost: dict[Failure, list[AnyRequest]] = {name: [] for name in items}
    taken = defaultdict[Failure, Taken](Taken)
    for position, (each, names) in enumerate(zip(exposed, losing, strict=True)):
        names = [name for name in names if name in staying_lost]
        if names and time.monotonic() < deadline:
            until = time.monotonic() + (deadline - time.monotonic()) * sizes[position] / sum(sizes[position:])
            repairs = QuickRepair(each.problem, each.placement)
            with repairs.until(until):
                while (
                    names
                    and (left := repairs.unrecoverable(names[0], each.outages[names[0]], taken[names[0]]))
                    is not None
                ):
                    staying_lost[names.pop(0)] += left
        for name in names:
            del staying_lost[name]
    for name, left in staying_lost.items():
        items[name].unrecoverable_mbps = _mbps(left)
    if left_out := len(items) - len(staying_lost):
        detail = (
            f"{left_out} of {len(items)} failures were not re-planned within {seconds:g} s, and have no "
            "`unrecoverable_mbps`; the worst came first"
        )
        report.warnings.append(Notice(code="repair_incomplete", detail=detail))
