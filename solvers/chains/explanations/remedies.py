"""The capacities and limits that would have to grow for a rejected request to be served."""

from collections import deque

from solvers.chains.rejections.candidates import Demand, Obstacle, RouteCandidate, in_smallest_remedies
from solvers.chains.rejections.finder import AllowedOverruns
from solvers.chains.rejections.room import Room
from solvers.chains.rejections.second_routes import SecondRoute


class Effort:
    """Limits the searches for remedies. The more requests are rejected, the fewer searches each gets."""

    SHARED_SEARCHES = 3_000
    FEWEST_SEARCHES = 2
    MOST_SEARCHES = 30
    SLIGHT_PENALTY = 1e-12  # as a share of the delay of all links: it only breaks ties


def obstacles(room: Room, demand: Demand) -> set[Obstacle]:
    """Returns the capacities and limits in the smallest remedies found for a rejected request.

    A remedy is a set of capacities and limits that would let the request fit if they were all larger.
    """
    fit = room.fit(demand)
    if fit.candidates and not fit.limits:
        return set()
    remedies = [_passed_limits(room, way) for way in fit.candidates] or _remedies_with_capacity(room, demand)
    return in_smallest_remedies(remedies)


def obstacles_to_pair(room: Room, demand: Demand) -> set[Obstacle]:
    """Returns the capacities and limits of one remedy for a protected request.

    They are those that its least overloading route exceeds, and those that the best backup for that route exceeds.
    """
    route = _least_overrunning(room, demand, frozenset())
    if route is None:
        return set()
    second = SecondRoute(room, route)
    backup = _least_overrunning(second.room, demand, frozenset())
    if backup is None:
        return set()
    limits = (Obstacle("objective_limit", name) for name in second.limits_passed_with(backup))
    return {*room.finder.overruns(route), *second.room.finder.overruns(backup), *limits}


def _remedies_with_capacity(room: Room, demand: Demand) -> list[list[Obstacle]]:
    """Finds remedies breadth first. After each, it looks for others that avoid one of that remedy's obstacles."""
    share = Effort.SHARED_SEARCHES // len(room.rejected)
    remedies = []
    untried = deque([frozenset[Obstacle]()])
    seen = set(untried)
    for _ in range(min(max(share, Effort.FEWEST_SEARCHES), Effort.MOST_SEARCHES)):
        if not untried:
            break
        refused = untried.popleft()
        if way := _least_overrunning(room, demand, refused):
            overruns = room.finder.overruns(way)
            remedies.append(overruns + _passed_limits(room, way))
            wider = [refused | {obstacle} for obstacle in overruns]
            untried.extend(each for each in wider if each not in seen)
            seen.update(wider)
    return remedies


def _least_overrunning(room: Room, demand: Demand, refused: frozenset[Obstacle]) -> RouteCandidate | None:
    """Returns the route that overloads the fewest capacities, or the fastest if that one misses the delay bound."""
    finder = room.finder
    longer_than_any_way = room.arcs.total_delay_ms * len(demand.mbps)
    way = finder.find(demand, allowed=AllowedOverruns(longer_than_any_way, refused))
    if way is None and demand.hard_bound_ms is not None:
        return finder.find(
            demand, allowed=AllowedOverruns(Effort.SLIGHT_PENALTY * room.arcs.total_delay_ms, refused)
        )
    return way


def _passed_limits(room: Room, way: RouteCandidate) -> list[Obstacle]:
    return [
        Obstacle("objective_limit", limit_usage.name)
        for limit_usage in room.limit_usages
        if limit_usage.is_passed_by(way)
    ]
