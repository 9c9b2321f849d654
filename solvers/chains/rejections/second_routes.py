"""Computes the capacity that is left for a backup, once its request has a route."""

from dataclasses import replace

from solvers.chains.constraints.entries import PlacementGroups
from solvers.chains.model.failures import failures_hitting, guarded_against
from solvers.chains.model.situation import Situation
from solvers.chains.objectives import ceilings_of
from solvers.chains.rejections.candidates import RouteCandidate
from solvers.chains.rejections.room import Room
from solvers.chains.tracing.usage import InstanceUse, TracedRoute, TracedSegment, Usage, exceeds

_SHARED_WORK = 300_000  # counted in network elements and instances, because each attempt copies them
_FEWEST_LOOKS = 5


class SecondRoute:
    """Computes the spare capacity (`room`) for a backup route.

    It adds the first route, marks the parts that would fail with that route as down, and ignores the limits.
    """

    def __init__(self, room: Room, first: RouteCandidate) -> None:
        self._problem = problem = room.usage.problem
        self._situation = room.usage.situation
        request = first.demand.request
        usage = _with_route(room, first, is_backup=False)
        out = problem.unavailable.model_copy(deep=True)
        for failure in guarded_against(request, failures_hitting(*usage.routes[request.id].parts)):
            getattr(out, f"{failure.kind}s").append(failure.id)
        problem = problem.model_copy(update={"unavailable": out, "limits": {}, "quota": None})
        usage = replace(usage, problem=problem, situation=Situation(problem))
        self.room = Room(usage, {*room.ignored, PlacementGroups})  # a backup is in no group

    def limits_passed_with(self, second: RouteCandidate) -> list[str]:
        """Returns the names of the limits that the route and this backup would exceed together."""
        usage = _with_route(self.room, second, is_backup=True)
        usage = replace(usage, problem=self._problem, situation=self._situation)
        ceilings = ceilings_of(self._problem).items()
        return [each.name for each, most in ceilings if exceeds(each(self._situation).formula(usage), most)]


def most_backup_searches(room: Room) -> int:
    """Returns the number of rejected requests for which to search for a backup. Larger problems get fewer."""
    size = len(room.arcs.links) + len(room.usage.problem.topology.servers) + len(room.usage.instances)
    size += len(room.usage.routes) * len(room.limit_usages)
    return max(_FEWEST_LOOKS, _SHARED_WORK // (size + 100))


def _with_route(room: Room, candidate: RouteCandidate, *, is_backup: bool) -> Usage:
    """Returns a copy of the usage with one more route. The other routes in it still refer to the old instances."""
    before = room.usage
    usage = replace(
        before,
        instances={name: replace(each, taken=each.taken.copy()) for name, each in before.instances.items()},
        servers={name: replace(each, taken=each.taken.copy()) for name, each in before.servers.items()},
        channels={name: replace(each) for name, each in before.channels.items()},
        routes=dict(before.routes),
        backups=dict(before.backups),
    )
    chosen = room.hosts.instances_for(candidate.demand, candidate.servers)
    started = list({id(each): each for each in chosen if not each.id}.values())
    for each in chosen:
        if not each.id:
            together = [other for other in started if other.server is each.server]
            cells = room.residual.cells_for(each.server, [other.vnf for other in together]) or [None] * len(
                together
            )
            cell = next(cell for cell, other in zip(cells, together, strict=True) if other is each)
            each.id = f"\0{len(usage.instances)}"  # no placement's id can have this character
            usage.add_instance(InstanceUse("", each.id, each.vnf, each.server, cell))
    arcs = room.arcs
    request = candidate.demand.request
    paths = zip(candidate.segments, candidate.demand.mbps, strict=True)
    segments = [TracedSegment([arcs.links[arc] for arc in path], mbps) for path, mbps in paths]
    nodes = [
        request.source,
        *(arcs.leaving[arcs.opposite[arc]] for path in candidate.segments for arc in path),
    ]
    links = [link for segment in segments for link in segment.links]
    instances = [usage.instances[each.id] for each in chosen]
    usage.add_route(
        TracedRoute("", request, instances, segments, links, nodes, candidate.delay_ms, is_backup)
    )
    return usage
