"""Computes the capacity that is left for a backup, once its request has a route."""

from dataclasses import replace

from solvers.chains.constraints.entries import PlacementGroups
from solvers.chains.model.failures import failures_hitting, guarded_against
from solvers.chains.model.situation import Situation
from solvers.chains.objectives import ceilings_of
from solvers.chains.rejections.additions import with_route
from solvers.chains.rejections.candidates import RouteCandidate
from solvers.chains.rejections.room import Room
from solvers.chains.tracing.usage import Usage, exceeds

_SHARED_WORK = 300_000  # in the unit of `Room.size`
_FEWEST_LOOKS = 5


class SecondRoute:
    """Computes the spare capacity (`room`) for a backup route.

    It adds the first route, marks the parts that would fail with that route as down, and ignores the limits.
    """

    def __init__(self, room: Room, first: RouteCandidate) -> None:
        self._problem = problem = room.usage.problem
        self._situation = room.usage.situation
        request = first.demand.request
        usage = with_route(room, first, is_backup=False)
        out = problem.unavailable.model_copy(deep=True)
        for failure in guarded_against(request, failures_hitting(*usage.routes[request.id].parts)):
            getattr(out, f"{failure.kind}s").append(failure.id)
        problem = problem.model_copy(update={"unavailable": out, "limits": {}, "quota": None})
        usage = replace(usage, problem=problem, situation=Situation(problem))
        self.room = Room(usage, {*room.ignored, PlacementGroups})  # a backup is in no group

    def usage_with(self, second: RouteCandidate) -> Usage:
        """Returns the usage with the route and this backup."""
        usage = with_route(self.room, second, is_backup=True)
        return replace(usage, problem=self._problem, situation=self._situation)

    def limits_passed_with(self, second: RouteCandidate) -> list[str]:
        """Returns the names of the limits that the route and this backup would exceed together."""
        usage = self.usage_with(second)
        ceilings = ceilings_of(self._problem).items()
        return [each.name for each, most in ceilings if exceeds(each(self._situation).formula(usage), most)]


def most_backup_searches(room: Room) -> int:
    """Returns the number of rejected requests for which to search for a backup. Larger problems get fewer."""
    return max(_FEWEST_LOOKS, _SHARED_WORK // room.size)
