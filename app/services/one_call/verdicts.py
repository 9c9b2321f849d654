"""Finds the requests that a solution rejects or drops, which decide whether a call may deploy it."""

from collections.abc import Collection
from typing import NamedTuple

from solvers.chains import Problem
from solvers.chains.model.situation import Situation
from solvers.chains.solutions.encoding import decode


class Verdict(NamedTuple):
    dropped: frozenset[str]
    """They run now, and no failure is why they would stop."""
    withdrawn: frozenset[str]
    """A failure has left them no place."""
    refused: frozenset[str]
    """The call brings them, and they don't run yet."""
    backups_dropped: int
    """How many requests have a backup now, and would be served without one."""

    @property
    def harm(self) -> tuple[int, int, int, bool]:
        """Between solutions that do the least, the caller's preferences decide."""
        return len(self.dropped), len(self.withdrawn), self.backups_dropped, bool(self.refused)


class Judge:
    """`named` are the requests that the call brings, and `revocable` those whose change it could leave out."""

    def __init__(self, problem: Problem, named: Collection[str], revocable: Collection[str]) -> None:
        self._problem = problem
        self._named = named
        situation = Situation(problem)
        self._running = set(situation.footprints_before)
        changed = set(problem.previous.changed if problem.previous else ())
        self._stranded = situation.stranded - changed.intersection(revocable)
        before = situation.routes_before
        self._with_backup = [
            number
            for number, each in enumerate(problem.requests)
            if each.protection and each.id in before and before[each.id].backup
        ]

    def verdict(self, encoded: bytes) -> Verdict:
        placement = decode(self._problem, encoded)
        routes = zip(self._problem.all_requests, placement.routes, strict=True)
        rejected = frozenset(request.id for request, route in routes if route is None)
        running = rejected & self._running
        named = rejected.intersection(self._named)
        bare = sum(bool(placement.routes[n]) and n not in placement.backups for n in self._with_backup)
        return Verdict(running - self._stranded, running & self._stranded, named - running, bare)
