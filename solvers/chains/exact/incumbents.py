"""Keeps the best placements that the exact search knows, and runs the heuristic to find better ones."""

from collections.abc import Iterator, Mapping
from itertools import cycle, islice

import numpy as np

from solvers.chains.algorithms.lns import LnsTasks
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.chains.solutions.expand import is_valid
from solvers.search.archive import Candidate
from solvers.search.run import Task

Caps = Mapping[int, float]  # the most that some terms may be

_LATENCY_LEAN = 1e-3


class Incumbents:
    """The known placements, kept in the search's archive. It ranks by the job's objectives, and then by latency."""

    def __init__(self, search: Search, objectives: int) -> None:
        self._search = search
        self._run = search.run
        self.latency = search.arrays.terms["latency"]
        emphasis = np.where(np.arange(len(search.objectives)) < objectives, 1.0, _LATENCY_LEAN)
        self._lns = LnsTasks(search, emphasis)
        self._tasks: Iterator[Task[ThreadSolver]] = self._lns.tasks()
        self._solver = search.new_solver(np.zeros(1, np.int64))
        # Proved placements are kept here, as the archive may drop them or prefer a placement that serves slightly less.
        self._proved: list[Candidate] = []

    def improve(self, bursts: int, in_flight: int | None = None) -> None:
        """Runs the heuristic, alternating between ordinary tasks, removing an instance, and starting from scratch.

        The last two reach the counting bound more often than ordinary tasks do alone.
        """
        makers = cycle((self._tasks.__next__, self._lns.remove_instance, self._lns.start_afresh))
        tasks = (make_task() for make_task in makers)
        self._run.complete(islice(tasks, bursts), in_flight)

    def polish(self, candidate: Candidate) -> None:
        """Shortens a placement's routes, if possible without making its objectives worse."""
        self._run.complete(self._lns.polish(candidate) for _ in range(2))

    def adopt(self, encoded: bytes) -> None:
        """Adds a placement from the ILP, unless it breaks a limit or drops a request that must be served."""
        if not is_valid(self._search.problem, encoded):
            return
        self._solver.begin(0, placement=encoded)
        if self._solver.drops_running():
            return
        self._proved.append(self._solver.candidate())
        self._run.archive.offer(self._proved[-1])

    def keep(self, candidate: Candidate) -> None:
        if candidate not in self._proved:
            self._proved.append(candidate)

    def within(self, caps: Caps) -> list[Candidate]:
        """Returns the known placements whose terms are within the `caps`, with the lowest latency first."""
        known = dict.fromkeys([*self._proved, *self._run.archive.members])
        allowed = (each for each in known if all(each.detail[term] <= most for term, most in caps.items()))
        return sorted(allowed, key=lambda each: each.detail[self.latency])

    def best(self, term: int, caps: Caps) -> Candidate | None:
        best = min(self.within(caps), key=lambda each: each.detail[term], default=None)
        if best is not None:
            self.keep(best)
        return best
