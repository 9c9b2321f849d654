"""One search for a front of placements: what every algorithm is given."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds.counting import LowerBounds
from solvers.chains.bounds.proofs import Proofs
from solvers.chains.model.problem import Problem
from solvers.chains.objectives import MIGRATIONS, OBJECTIVES, objectives_of
from solvers.chains.options import SolverOptions
from solvers.chains.search.focus import Focus
from solvers.chains.search.limits import size_up_requests
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.compiled import Ints, SmallInts
from solvers.search.archive import Archive, Candidate, scaled
from solvers.search.front import Front, OnProgress, ShouldStop
from solvers.search.run import Budget, Run

ADMISSION_TOLERANCE = 0.05
# Checking a placement takes about this many times as long as making the arrays for its requests.
_CHECK_TO_SET_UP = 7.0


class Search:
    """A problem in both its forms, resolved options, and the run that spends the budget."""

    def __init__(
        self,
        problem: Problem,
        options: SolverOptions,
        on_progress: OnProgress | None = None,
        should_stop: ShouldStop | None = None,
        threads: int | None = None,
    ) -> None:
        budget = Budget(options.time_limit_s, options.max_evaluations, should_stop)
        names = options.objectives or []
        self._on_progress = on_progress
        self.problem = problem
        self.options = options
        self.objectives = [objectives_of(problem)[name] for name in names]
        self.arrays = ProblemArrays(problem, names)
        self.lower_bounds = LowerBounds(self.arrays)
        self.proofs = Proofs(self.arrays, self.lower_bounds)
        size_up_requests(self.arrays, self.lower_bounds)
        segments = len(self.arrays.demand.mbps) + len(problem.network_services)
        for_requests_s = budget.elapsed_s * segments / (segments + len(problem.topology.links))
        budget.reserve_s = min(_CHECK_TO_SET_UP * for_requests_s, (options.time_limit_s or 0) / 4)
        self.run = Run(self.new_solver, budget, self._new_archive(), options.seed, on_progress, threads)

    def on(self, problem: Problem) -> "Search":
        """A search of another problem, with this one's options and clock."""
        budget = self.run.budget
        other = Search(problem, self.options, self._on_progress, budget.should_stop, self.run.threads)
        other.run.budget.started = budget.started
        return other

    @property
    def columns(self) -> SmallInts:
        """The term of each objective."""
        return np.array([self.arrays.terms[objective.name] for objective in self.objectives], np.int32)

    @property
    def focus(self) -> Focus | None:
        return Focus(self.objectives, self.options.weights) if self.options.weights else None

    def also_steer_by(self, name: str) -> None:
        """Add an objective that is among the terms. No task must have run yet."""
        if OBJECTIVES[name] not in self.objectives:
            self.objectives = [*self.objectives, OBJECTIVES[name]]
            known = self.run.archive.members
            self.run.archive = self._new_archive()
            for member in known:
                self.run.archive.offer(
                    replace(member, values=np.append(member.values, member.detail[self.arrays.terms[name]]))
                )

    def front(self, *, completed: bool = False) -> Front:
        return self.run.front(self.objectives, completed=completed)

    def new_solver(self, halt: Ints) -> ThreadSolver:
        return ThreadSolver(self.arrays, self.columns, halt)

    def _new_archive(self) -> Archive:
        tolerance = ADMISSION_TOLERANCE if self.options.admission == "maximize" else None
        return Archive(len(self.objectives), self.options.max_front_size, tolerance, self.favourites)

    def favourites(self, members: Sequence[Candidate], count: int) -> list[int]:
        """What thinning keeps first: the least disruptive, what a selection would pick, and what serves most."""
        values = np.array([member.values for member in members])
        names = [objective.name for objective in self.objectives[: values.shape[1]]]
        first = []
        if MIGRATIONS.name in names[:count]:
            first.append(
                int(np.lexsort((scaled(values).sum(axis=1), values[:, names.index(MIGRATIONS.name)]))[0])
            )
        if self.options.weights:
            room = min(count // 2, count - len(names) - 1)
            first += Focus(self.objectives[: len(names)], self.options.weights).favourites(values, room)
        if "throughput" not in names and self.options.admission == "maximize" and not members[0].complete:
            first.append(max(range(len(members)), key=lambda at: members[at].service))
        return first
