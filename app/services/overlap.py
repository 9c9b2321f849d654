"""Make before break: what a new placement needs on top of the one that it is to replace."""

from collections import defaultdict

from app.exports.changes import changes
from app.services.capacity import Channel, as_reserved, reservation_of
from solvers.chains import Placement, Problem
from solvers.chains.model.running import Reserved
from solvers.chains.tracing.trace import trace


def extra_beside(old_problem: Problem, old: Placement, problem: Problem, new: Placement) -> Reserved:
    """An instance that carries on counts once, and so does a request's traffic on a channel that it keeps."""
    started = reservation_of(problem, Placement(instances=changes(old, new).start))
    before = _loads(old_problem, old)
    channels = defaultdict[Channel, float](float)
    for (request, channel), mbps in _loads(problem, new).items():
        if mbps > before.get((request, channel), -1.0):  # even 0 Mbps keep a link in use
            channels[channel] += mbps - before.get((request, channel), 0.0)
    return as_reserved(started.servers, channels)


def _loads(problem: Problem, placement: Placement) -> dict[tuple[str, Channel], float]:
    usage, _ = trace(problem, placement)
    crossings = [(each.request.id, each.crossings()) for each in usage.routes_and_backups()]
    crossings += [(name, path.crossings()) for name, each in usage.services.items() for path in each.paths]
    loads = defaultdict[tuple[str, Channel], float](float)
    for request, crossed in crossings:
        for link, leaving, mbps in crossed:
            loads[request, (link.id, leaving if link.duplex == "full" else None)] += mbps
    return loads
