"""Prices beside the search: they prove bounds, and placements are built around the instances that they want."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.chains.algorithms.aims import Aim, Aims
from solvers.chains.bounds.relaxation import Relaxation, Wanted
from solvers.chains.search.burst import usual_effort
from solvers.chains.search.burst_tasks import BurstTasks
from solvers.chains.search.regions import Regions
from solvers.chains.search.rounding import round_wanted
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.search.archive import Candidate
from solvers.search.run import Task


class _Tuning:
    """Shares are of the threads' time. Work is in the ticks of the relaxation's clock."""

    least_share = 0.1  # of a front's budget, while placements built from prices are of no use
    most_share = 0.35
    most_at_once = 0.5  # of the time so far
    slice_s = 1.0
    slice_share = 0.1  # of the time limit, if that is less
    work_between_checks = 5_000_000
    work_per_effort = 3000  # of a burst, for a budget that is counted in those
    bursts_per_slice = 8
    usable_pace = 0.02  # from which the instances that are wanted no longer change much
    enough_for_a_front = 0.002
    remembered_hints = 12
    least_build_chance = 0.02
    most_build_chance = 0.5
    memory = 0.08  # the weight of the latest build in the running average of their use
    near_miss = 0.5  # of the gap


@dataclass(frozen=True)
class _Hint:
    aim: Aim
    wanted: Wanted
    least: float


class PriceGuide:
    def __init__(self, search: Search, bursts: BurstTasks, regions: Regions) -> None:
        self._search = search
        self._run = search.run
        self._bursts = bursts
        self._aims = Aims(search, regions)
        self._relaxation: Relaxation | None = None
        self._aim: Aim | None = None
        self._aimed_at = self._spent = 0.0  # in seconds, or in bursts where results must repeat
        self._is_busy = False
        self._hints: deque[_Hint] = deque(maxlen=_Tuning.remembered_hints)
        self._unbuilt: deque[_Hint] = deque()
        self._usefulness = 0.5
        self._work_per_burst = _Tuning.work_per_effort * usual_effort(search.arrays.requests)

    def among(self, tasks: Iterator[Task[ThreadSolver]]) -> Iterator[Task[ThreadSolver]]:
        """The search's own tasks, with those of the prices between them."""
        while True:
            if self._may_price() and (pricing := self._price()):
                yield pricing
            chance = max(_Tuning.least_build_chance, _Tuning.most_build_chance * self._usefulness)
            if self._unbuilt:
                yield self._build(self._unbuilt.popleft())
            elif self._hints and self._run.random.random() < chance:
                yield self._build(self._hints[self._run.random.integers(len(self._hints))])
            else:
                yield next(tasks)

    @property
    def _budget(self) -> tuple[float, float]:
        """The whole, and the part that is gone."""
        budget = self._run.budget
        if budget.max_evaluations:
            return budget.max_evaluations, budget.evaluations
        threads = min(self._run.threads, 2)  # only one can price
        return threads * (budget.time_limit_s or np.inf), threads * budget.elapsed_s

    def _may_price(self) -> bool:
        whole, gone = self._budget
        share = max(_Tuning.least_share, _Tuning.most_share * self._usefulness)
        if len(self._search.objectives) == 1 and self._run.archive.complete:
            share = _Tuning.most_share
        return not self._is_busy and self._spent < min(share * whole, _Tuning.most_at_once * gone)

    def _price(self) -> Task[ThreadSolver] | None:
        """One slice of work on the present aim, or on the next."""
        is_new = self._aim is None or not self._aims.is_current(self._aim)
        aim = self._aim = self._aims.next() if is_new else self._aim
        if aim is None:
            return None
        if is_new:
            self._aimed_at = self._spent
        sample = self._best_for(aim).detail
        self._is_busy = True

        def work(solver: ThreadSolver) -> list[Candidate]:
            began = time.monotonic()
            relaxation = self._relaxation or Relaxation(solver.arrays, self._search.lower_bounds)
            self._relaxation = relaxation
            if is_new:
                relaxation.aim(aim.weights, sample, aim.service)
            worked = relaxation.work
            is_usable = relaxation.pace < _Tuning.usable_pace
            while not solver.workspace.halt[0]:
                relaxation.advance(_Tuning.work_between_checks, aim.weights @ sample)
                if self._is_slice_over(time.monotonic() - began, relaxation.work - worked):
                    break
                if relaxation.pace <= aim.last_pace or (
                    relaxation.pace < _Tuning.usable_pace and not is_usable
                ):
                    break
            in_bursts = 1 + (relaxation.work - worked) / self._work_per_burst
            self._spent += in_bursts if self._run.budget.max_evaluations else time.monotonic() - began
            return []

        return Task(work, evaluations=0, then=lambda _: self._take_prices(aim), long=True)

    def _is_slice_over(self, seconds: float, work: int) -> bool:
        budget = self._run.budget
        if budget.max_evaluations:
            return work >= _Tuning.bursts_per_slice * self._work_per_burst
        return seconds >= min(_Tuning.slice_s, _Tuning.slice_share * (budget.time_limit_s or np.inf))

    def _take_prices(self, aim: Aim) -> None:
        relaxation = self._relaxation
        assert relaxation is not None
        self._is_busy = False
        self._search.proofs.add(relaxation.cut)
        is_over = self._spent - self._aimed_at >= aim.share * _Tuning.most_share * self._budget[0]
        if is_over or relaxation.pace < _Tuning.usable_pace:
            self._take_hint(_Hint(aim, relaxation.wanted, relaxation.cut.least))
        if is_over or (relaxation.pace <= aim.last_pace and not (aim.is_thorough and relaxation.go_again())):
            self._aim = None

    def _take_hint(self, hint: _Hint) -> None:
        if not hint.wanted.instances.any():
            return
        if self._hints and self._hints[-1].aim is hint.aim:
            self._hints.pop()
        self._hints.append(hint)
        self._unbuilt.append(hint)

    def _best_for(self, aim: Aim) -> Candidate:
        return min(self._run.archive.members, key=lambda each: (not each.complete, aim.weights @ each.detail))

    def _build(self, hint: _Hint) -> Task[ThreadSolver]:
        rival = self._best_for(hint.aim)
        score = hint.aim.weights @ rival.detail
        params = self._bursts.draws.weighted(rival, hint.aim.weights)
        params = replace(params, ruled_out=hint.wanted.least_with >= score)
        task = self._bursts.create_around(round_wanted(hint.wanted, self._run.random), params)

        def judge(found: Sequence[Candidate]) -> None:
            best = hint.aim.weights @ self._best_for(hint.aim).detail
            allowed = best + _Tuning.near_miss * (best - hint.least) * (len(rival.values) == 1)
            members = self._run.archive.members
            is_of_use = any(
                each in members or (each.complete and best < hint.aim.weights @ each.detail <= allowed)
                for each in found
            )
            if DEBUG:
                print(
                    f"{self._run.budget.elapsed_s:.2f} built",
                    [(e.values, e.complete) for e in found],
                    self._best_for(hint.aim).values,
                    hint.least / hint.aim.weights.sum(),
                    self._usefulness,
                )
            self._usefulness += _Tuning.memory * (is_of_use - self._usefulness)

        return replace(task, then=judge)


import os

DEBUG = os.environ.get("DEBUG")
