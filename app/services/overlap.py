"""Make before break: what a new placement needs on top of the one that it is to replace."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from app.exports.changes import changes
from solvers.chains import Placement, Problem
from solvers.chains.model.running import Channel, Reserved, as_reserved
from solvers.chains.tracing.trace import reservation_of, trace


@dataclass(frozen=True)
class Overlap:
    extra: Reserved
    """What the new placement needs on top of the old one."""
    stopping: Reserved = field(default_factory=Reserved)
    """The resources of the old instances that stop although their type is unchanged."""
    left_mbps: Mapping[tuple[str, Channel], float] = field(default_factory=dict)
    """By request and channel: the bandwidth that it holds now and will not use."""


def overlap_of(old_problem: Problem, old: Placement, problem: Problem, new: Placement) -> Overlap:
    """An instance that carries on counts once, and so does a request's traffic on a channel that it keeps."""
    work = changes(old, new)
    started = reservation_of(problem, Placement(instances=work.start))
    replaced = problem.previous.former_resources if problem.previous else {}
    stopping = Placement(instances=[each for each in work.stop if each.vnf not in replaced])
    before, after = _loads(old_problem, old), _loads(problem, new)
    channels = defaultdict[Channel, float](float)
    for (request, channel), mbps in after.items():
        if mbps > before.get((request, channel), -1.0):  # even 0 Mbps keep a link in use
            channels[channel] += mbps - before.get((request, channel), 0.0)
    left = {place: less for place, mbps in before.items() if (less := mbps - after.get(place, 0.0)) > 0}
    return Overlap(as_reserved(started.servers, channels), reservation_of(problem, stopping), left)


def _loads(problem: Problem, placement: Placement) -> dict[tuple[str, Channel], float]:
    usage, _ = trace(problem, placement)
    loads = defaultdict[tuple[str, Channel], float](float)
    for request, channel, mbps in usage.crossings():
        loads[request, channel] += mbps
    return loads
