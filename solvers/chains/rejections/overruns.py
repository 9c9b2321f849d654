"""Searches for routes that would fit if some capacities were larger."""

from collections import deque
from collections.abc import Iterator

from solvers.chains.rejections.candidates import Demand, Obstacle, RouteCandidate
from solvers.chains.rejections.conflicts import ArcBan, Bans, ServerBan
from solvers.chains.rejections.finder import AllowedOverruns
from solvers.chains.rejections.room import Room

_SLIGHT_PENALTY = 1e-12  # as a share of the delay of all links: it only breaks ties


def least_overrunning(
    room: Room, demand: Demand, refused: frozenset[Obstacle] = frozenset()
) -> RouteCandidate | None:
    """Returns the route that overloads the fewest capacities or, if that route is too slow, the fastest route.

    It overloads none of the `refused` capacities.
    """
    longer_than_any_route = room.arcs.total_delay_ms * len(demand.mbps)
    route = room.finder.find(demand, allowed=AllowedOverruns(longer_than_any_route, refused))
    if route is None and demand.hard_bound_ms is not None:
        return _fastest(room, demand, refused)
    return route


def fastest_routes(
    room: Room, demand: Demand, searches: int, refused: frozenset[Obstacle]
) -> Iterator[RouteCandidate]:
    """Yields the fastest route whatever it overloads, and then the fastest without one of its links or servers.

    The best route by itself may leave no way for a backup.
    """
    if (route := _fastest(room, demand, refused)) is None:
        return
    yield route
    arcs = dict.fromkeys(arc for path in route.segments for arc in path)
    bans: list[Bans] = [
        *(tuple(ArcBan(segment, arc) for segment in range(len(route.segments))) for arc in arcs),
        *(
            tuple(ServerBan(step, server) for step in range(len(route.servers)))
            for server in dict.fromkeys(route.servers)
        ),
    ]
    yield from filter(None, (_fastest(room, demand, refused, each) for each in bans[:searches]))


def _fastest(
    room: Room, demand: Demand, refused: frozenset[Obstacle], banned: Bans = ()
) -> RouteCandidate | None:
    slight = AllowedOverruns(_SLIGHT_PENALTY * room.arcs.total_delay_ms, refused)
    return room.finder.find(demand, allowed=slight, banned=banned)


def overrunning_routes(
    room: Room, demand: Demand, searches: int, refused: frozenset[Obstacle] = frozenset()
) -> Iterator[RouteCandidate]:
    """Finds routes breadth first. After each route, it looks for others that spare one of the overloaded capacities."""
    untried = deque([refused])
    seen = set(untried)
    for _ in range(searches):
        if not untried:
            break
        refused = untried.popleft()
        if route := least_overrunning(room, demand, refused):
            yield route
            wider = [refused | {obstacle} for obstacle in room.finder.overruns(route)]
            untried.extend(each for each in wider if each not in seen)
            seen.update(wider)
