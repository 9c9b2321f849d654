"""The searches for schedules: Thien et al.'s evolution, with local search, and their three baselines."""

from functools import partial

import numpy as np

from solvers.compiled import Floats
from solvers.scheduling.bench import Bench, flatten
from solvers.scheduling.checks import check_problem
from solvers.scheduling.kernels.decoder import EARLIEST, RULES, decode
from solvers.scheduling.kernels.state import MAKESPAN, SPARE
from solvers.scheduling.kernels.tabu import shorten
from solvers.scheduling.kernels.variation import climb, cross
from solvers.scheduling.model import OBJECTIVES, Problem
from solvers.scheduling.options import ScheduleOptions
from solvers.search.archive import Archive, Candidate
from solvers.search.budget import Budget
from solvers.search.encodings import WholeSolutions
from solvers.search.evolution import evolve
from solvers.search.front import Front, OnProgress, ShouldStop
from solvers.search.run import Run, Task

_CLIMB_WORK = 2000  # steps decoded by one local search
_TABU_WORK = 300_000  # steps measured by one tabu search
_CROSSOVER_CHANCE = 0.3


class Search:
    def __init__(
        self,
        problem: Problem,
        options: ScheduleOptions,
        on_progress: OnProgress | None = None,
        should_stop: ShouldStop | None = None,
        threads: int | None = None,
    ) -> None:
        budget = Budget(options.time_limit_s, options.max_evaluations, should_stop)
        self.options = options
        self.shop = flatten(*check_problem(problem))
        self.objectives = [OBJECTIVES[name] for name in options.objectives or ()]
        self.columns = [list(OBJECTIVES).index(name) for name in options.objectives or ()]
        archive = Archive(len(self.columns), options.max_front_size)
        self.run = Run(
            partial(Bench, self.shop, self.columns), budget, archive, options.seed, on_progress, threads
        )


def baseline(search: Search) -> Front:
    rule = RULES.index(search.options.algorithm)
    seed = search.run.new_seed()

    def work(bench: Bench) -> list[Candidate]:
        decode(bench.begin(seed, 0.0, search.shop.step_request), rule)
        return [bench.candidate()]

    search.run.complete([Task(work)])
    return search.run.front(search.objectives, completed=True)


def evolution(search: Search) -> Front:
    breeder = _Breeder(search)
    assert search.options.population_size is not None
    evolve(
        search.run,
        search.options.algorithm,
        WholeSolutions(breeder.create, breeder.vary),
        search.options.population_size,
    )
    return search.run.front(search.objectives)


class _Breeder:
    def __init__(self, search: Search) -> None:
        self._run = search.run
        self._shop = search.shop
        self._columns = search.columns
        self._random = search.run.random
        self._steps = len(search.shop.size)
        self._scales = np.ones(len(search.columns))
        self._scaled_at = -np.inf
        self._lengths = np.diff(self._shop.first_step)
        self._mean_step_ms = (
            np.add.reduceat(np.nanmin(self._shop.duration, axis=1), self._shop.first_step[:-1])
            / self._lengths
        )

    def create(self, direction: Floats) -> Task[Bench]:
        """Short steps first, each where it ends soonest, on fewer VMs the more spare capacity weighs."""
        keys = self._shop.release + self._mean_step_ms * self._random.lognormal(0, 0.1, len(self._lengths))
        requests = np.argsort(keys, kind="stable")
        order = np.repeat(requests, self._lengths[requests]).astype(np.int32)
        if self._random.random() < self._share(direction, MAKESPAN):
            order = self._random.permutation(order)
        shunned = self._random.random(len(self._shop.limit)) < 1.2 * self._share(direction, SPARE)
        seed = self._run.new_seed()
        iterations = self._tabu_iterations(direction)

        def work(bench: Bench) -> list[Candidate]:
            w = bench.begin(seed, direction, order)
            w.shunned[:] = shunned
            decode(w, EARLIEST)
            if iterations:
                shorten(w, iterations)
            return [bench.candidate()]

        return Task(work)

    def vary(self, parent: Candidate, mate: Candidate, direction: Floats) -> Task[Bench]:
        seed = self._run.new_seed()
        weights = self._weights(direction)
        iterations = self._tabu_iterations(direction)
        share = (
            0.5 if iterations else 0.2 * self._random.random() * (self._random.random() < _CROSSOVER_CHANCE)
        )

        def work(bench: Bench) -> list[Candidate]:
            w = bench.begin(seed, weights, *parent.detail)
            if share:
                mate_order, mate_vms = mate.detail
                cross(w, mate_order, mate_vms, share)
            decode(w, EARLIEST)
            climb(w, min(1 + _CLIMB_WORK // self._steps, 40))
            if iterations:
                shorten(w, iterations)
            return [bench.candidate()]

        return Task(work)

    def _share(self, direction: Floats, objective: int) -> float:
        return float(direction[self._columns.index(objective)]) if objective in self._columns else 0.0

    def _tabu_iterations(self, direction: Floats) -> int:
        wanted = MAKESPAN in self._columns and self._random.random() < self._share(direction, MAKESPAN) ** 2
        return wanted * max(50, min(_TABU_WORK // self._steps, 20 * self._steps))

    def _weights(self, direction: Floats) -> Floats:
        if self._run.budget.evaluations > self._scaled_at + 50:
            values = self._run.archive.values
            self._scaled_at = self._run.budget.evaluations
            ranges = np.maximum(np.ptp(values, axis=0), 0.01 * values.max(axis=0))
            self._scales = np.where(ranges > 0, ranges, 1.0)
        return (direction + 1e-3) / self._scales
