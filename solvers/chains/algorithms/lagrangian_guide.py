"""Runs the Lagrangian relaxation beside the search. It proves bounds, and its solutions guide the search."""

import time
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from solvers.chains.algorithms.bounding import BoundTarget, BoundTargets
from solvers.chains.algorithms.lagrangian_heuristics import (
    MultiObjectiveHeuristic,
    RelaxedSolution,
    SingleObjectiveHeuristic,
    best_for,
)
from solvers.chains.algorithms.server_sets import ServerSets
from solvers.chains.bounds.lagrangian import WORK_BETWEEN_CHECKS, LagrangianBound
from solvers.chains.search.burst import usual_effort
from solvers.chains.search.burst_tasks import BurstTasks
from solvers.chains.search.regions import RegionSampler
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.search.archive import Candidate
from solvers.search.run import Task


class _Tuning:
    """Tunes the relaxation's budget. Shares are of the threads' time, and work is in the relaxation's own units."""

    least_share = 0.1  # of a front's budget, while placements built from the relaxation are of no use
    most_share = 0.25
    most_share_single = 0.35  # with one objective
    most_at_once = 0.5  # the largest share of the time that has passed so far
    last_target_from = 0.7  # of a front's budget: by then a selection would pick another member
    slice_s = 0.5
    slice_share = 0.04  # a slice's share of the time limit, if that is less than `slice_s`
    work_per_effort = 3000  # per unit of a burst's effort, if the budget is counted in bursts
    bursts_per_slice = 8
    usable_step_factor = 0.005  # below this, the fractional solution no longer changes much
    set_slices = 3  # slices spent on server sets, for each slice that raises the bound


class LagrangianGuide:
    """Interleaves the search's tasks with slices of work on the relaxation, and with builds from its solutions."""

    def __init__(self, search: Search, bursts: BurstTasks, regions: RegionSampler) -> None:
        self._search = search
        self._run = search.run
        self._sampler = bursts.sampler
        self._targets = BoundTargets(search, regions)
        is_single = len(search.objectives) == 1
        self._heuristic = (SingleObjectiveHeuristic if is_single else MultiObjectiveHeuristic)(search, bursts)
        self._most_share = _Tuning.most_share_single if is_single else _Tuning.most_share
        self._target: BoundTarget | None = None
        self._has_converged = False  # whether the target's bound is as high as it will get
        self._sets: ServerSets | None = None
        self._has_had_sets = False
        self._slices = 0
        self._target_began = self._spent = 0.0  # in seconds, or in bursts where results must repeat
        self._is_busy = False
        self._last_target: BoundTarget | None = None
        self._work_per_burst = _Tuning.work_per_effort * usual_effort(search.arrays.movable)

    def interleaved(self, tasks: Iterator[Task[ThreadSolver]]) -> Iterator[Task[ThreadSolver]]:
        """Yields the search's own tasks, with the relaxation's tasks between them."""
        while True:
            yield self._relax() or self._heuristic.next_task() or next(tasks)

    @cached_property
    def _relaxation(self) -> LagrangianBound:
        return LagrangianBound(self._search.arrays, self._search.lower_bounds)

    @property
    def _budget(self) -> tuple[float, float]:
        """The whole budget, and the part of it that is spent."""
        budget = self._run.budget
        if budget.max_evaluations:
            return budget.max_evaluations, budget.evaluations
        threads = min(self._run.threads, 2)  # only one thread can work on the relaxation
        return threads * (budget.time_limit_s or np.inf), threads * budget.elapsed_s

    def _may_relax(self) -> bool:
        whole, gone = self._budget
        share = max(_Tuning.least_share, self._most_share * self._heuristic.success_rate)
        is_on_last_target = (
            self._last_target and self._target is self._last_target and not self._has_converged
        )
        if is_on_last_target or (len(self._search.objectives) == 1 and self._run.archive.complete):
            share = self._most_share
        return not self._is_busy and self._spent < min(share * whole, _Tuning.most_at_once * gone)

    def _relax(self) -> Task[ThreadSolver] | None:
        """Returns a task with one slice of work on the relaxation, or None if it is the turn of other tasks."""
        whole, gone = self._budget
        objectives = len(self._search.objectives)
        if (
            objectives > 1
            and gone > _Tuning.last_target_from * whole
            and not (self._last_target or self._is_busy)
        ):
            self._last_target = self._targets.for_selection(objectives)
            return self._take_target(self._last_target)
        if not self._may_relax():
            return None
        self._slices += 1
        if (
            self._target is None
            or not self._targets.is_current(self._target)
            or (self._has_converged and not self._sets)
        ):
            return self._take_target(self._targets.next())
        if self._sets and (self._has_converged or self._slices % (_Tuning.set_slices + 1)):
            return self._bound_sets(self._target, self._sets)
        return self._raise_bound(self._target, is_new=False)

    def _take_target(self, target: BoundTarget | None) -> Task[ThreadSolver] | None:
        self._target, self._target_began, self._sets, self._has_had_sets = target, self._spent, None, False
        return self._raise_bound(target, is_new=True) if target else None

    def _slice(self, goes_on: Callable[[], bool], then: Callable[[], None]) -> Task[ThreadSolver]:
        """Returns a task that calls `goes_on` repeatedly, until it returns False or the time slice is used up."""
        budget = self._run.budget
        seconds = min(_Tuning.slice_s, _Tuning.slice_share * (budget.time_limit_s or np.inf))
        length = _Tuning.bursts_per_slice if budget.max_evaluations else seconds
        spent = 1.0 if budget.max_evaluations else 0.0
        self._is_busy = True

        def clock() -> float:
            return (
                self._relaxation.work / self._work_per_burst if budget.max_evaluations else time.monotonic()
            )

        def work(solver: ThreadSolver) -> list[Candidate]:
            nonlocal spent
            began = clock()
            while goes_on() and not solver.workspace.halt[0] and clock() < began + length:
                pass
            spent += clock() - began
            return []

        def end(_: object) -> None:
            self._spent += spent
            self._is_busy = False
            then()

        return Task(work, evaluations=0, then=end)

    def _raise_bound(self, target: BoundTarget, *, is_new: bool) -> Task[ThreadSolver]:
        sample = best_for(self._run.archive, target.weights).detail
        self._has_converged = False

        def goes_on() -> bool:
            nonlocal is_new
            relaxation = self._relaxation
            if is_new:
                relaxation.set_weights(target.weights, sample, target.service)
                is_new = False
            was_usable = relaxation.step_factor < _Tuning.usable_step_factor
            relaxation.advance(WORK_BETWEEN_CHECKS, target.weights @ sample)
            return relaxation.step_factor > target.last_step_factor and (
                was_usable or relaxation.step_factor >= _Tuning.usable_step_factor
            )

        return self._slice(goes_on, lambda: self._take_result(target))

    def _take_result(self, target: BoundTarget) -> None:
        search = self._search
        relaxation = self._relaxation
        search.proofs.add(relaxation.cut)
        is_over = self._spent - self._target_began >= target.share * self._most_share * self._budget[0]
        if target.guides and (is_over or relaxation.step_factor < _Tuning.usable_step_factor):
            fractional = relaxation.fractional
            self._heuristic.add(RelaxedSolution(target.weights, fractional, relaxation.cut.least))
            if target.is_thorough and target.service is None:
                score = target.weights @ best_for(self._run.archive, target.weights).detail
                self._sampler.ruled_out = fractional.least_with > score
                relaxes_all = search.arrays.alike == search.arrays.requests
                is_due = relaxes_all and not (relaxation.step_factor or self._has_had_sets)
                if is_due and relaxation.has_fixed_cost.any():
                    self._has_had_sets = True
                    self._sets = ServerSets(
                        search.arrays, search.lower_bounds, relaxation, self._run.new_seed()
                    )
        has_ended = relaxation.step_factor <= target.last_step_factor and not (
            target.is_thorough and relaxation.go_again()
        )
        self._has_converged = is_over or has_ended

    def _bound_sets(self, target: BoundTarget, sets: ServerSets) -> Task[ThreadSolver]:
        score = target.weights @ best_for(self._run.archive, target.weights).detail
        solutions: list[RelaxedSolution] = []

        def goes_on() -> bool:
            if bounded := sets.bound_next(score):
                solutions.append(RelaxedSolution(target.weights, *bounded, is_for_set=True))
            return not sets.is_exhausted

        def take_solutions() -> None:
            for relaxed in solutions:
                self._heuristic.add(relaxed)
            if sets.is_exhausted:
                self._sets = None

        return self._slice(goes_on, take_solutions)
