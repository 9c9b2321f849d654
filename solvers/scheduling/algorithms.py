"""The scheduling algorithms: Thien et al.'s evolutionary search, with local search added, and their baselines."""

from functools import partial

import numpy as np

from solvers.compiled import Floats
from solvers.scheduling.checks import check_problem
from solvers.scheduling.kernels.decoder import EARLIEST, RULES, decode
from solvers.scheduling.kernels.state import MAKESPAN, SPARE
from solvers.scheduling.kernels.tabu import tabu_search
from solvers.scheduling.kernels.variation import climb, cross
from solvers.scheduling.model import OBJECTIVES, Problem
from solvers.scheduling.options import ScheduleOptions
from solvers.scheduling.thread_solver import ThreadSolver, problem_arrays
from solvers.search.archive import Archive, Candidate
from solvers.search.evolution import WholeSolutions, evolve
from solvers.search.front import Front, OnProgress, ShouldStop
from solvers.search.run import Budget, Run, Task


class _Tuning:
    """Tuning of how scheduling plans are created and crossed, and of how much local search each gets."""

    order_noise = 0.1  # the deviation of the logarithm of a request's length, when requests are sorted
    avoided_vms = 1.2  # the share of VMs that a new plan avoids, per unit of weight on spare capacity
    crossover_chance = 0.3
    most_crossed = 0.2  # the share of the requests that come from the mate
    crossed_before_tabu = 0.5

    climb_work = 2000  # steps decoded by one local search
    most_climb_tries = 40
    tabu_work = 300_000  # steps measured by one tabu search
    least_tabu_iterations = 50
    most_tabu_iterations_per_step = 20

    rescale_every = 50  # evaluations
    least_range = 0.01  # of an objective's largest value
    least_weight = 1e-3


class Search:
    """One search for schedules: the problem's arrays, the resolved options, and the run that spends the budget."""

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
        self.arrays = problem_arrays(*check_problem(problem))
        self.objectives = [OBJECTIVES[name] for name in options.objectives or ()]
        self.columns = [list(OBJECTIVES).index(name) for name in options.objectives or ()]
        archive = Archive(len(self.columns), options.max_front_size)
        self.run = Run(
            partial(ThreadSolver, self.arrays, self.columns),
            budget,
            archive,
            options.seed,
            on_progress,
            threads,
        )


def baseline(search: Search) -> Front:
    rule = RULES.index(search.options.algorithm)
    seed = search.run.new_seed()

    def work(solver: ThreadSolver) -> list[Candidate]:
        decode(solver.begin(seed, 0.0, search.arrays.step_request), rule)
        return [solver.candidate()]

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
    """Makes the tasks that create and vary scheduling plans for the evolutionary algorithms."""

    def __init__(self, search: Search) -> None:
        self._run = search.run
        self._arrays = search.arrays
        self._columns = search.columns
        self._random = search.run.random
        self._steps = len(search.arrays.size)
        self._scales = np.ones(len(search.columns))
        self._scaled_at = -np.inf
        self._lengths = np.diff(self._arrays.first_step)
        self._mean_step_ms = (
            np.add.reduceat(np.nanmin(self._arrays.duration, axis=1), self._arrays.first_step[:-1])
            / self._lengths
        )

    def create(self, direction: Floats) -> Task[ThreadSolver]:
        """Returns a task that builds a plan greedily: short steps first, each on the VM where it ends soonest.

        The more weight spare capacity has in `direction`, the fewer VMs the plan uses.
        """
        noise = self._random.lognormal(0, _Tuning.order_noise, len(self._lengths))
        keys = self._arrays.release + self._mean_step_ms * noise
        requests = np.argsort(keys, kind="stable")
        order = np.repeat(requests, self._lengths[requests]).astype(np.int32)
        if self._random.random() < self._weight_of(direction, MAKESPAN):
            order = self._random.permutation(order)
        avoid_chance = _Tuning.avoided_vms * self._weight_of(direction, SPARE)
        avoided = self._random.random(len(self._arrays.limit)) < avoid_chance
        seed = self._run.new_seed()
        iterations = self._tabu_iterations(direction)

        def work(solver: ThreadSolver) -> list[Candidate]:
            workspace = solver.begin(seed, direction, order)
            workspace.avoided[:] = avoided
            decode(workspace, EARLIEST)
            if iterations:
                tabu_search(workspace, iterations)
            return [solver.candidate()]

        return Task(work)

    def vary(self, parent: Candidate, mate: Candidate, direction: Floats) -> Task[ThreadSolver]:
        seed = self._run.new_seed()
        weights = self._weights(direction)
        iterations = self._tabu_iterations(direction)
        share = _Tuning.crossed_before_tabu if iterations else self._crossed_share()

        def work(solver: ThreadSolver) -> list[Candidate]:
            workspace = solver.begin(seed, weights, *parent.detail)
            if share:
                mate_order, mate_vms = mate.detail
                cross(workspace, mate_order, mate_vms, share)
            decode(workspace, EARLIEST)
            climb(workspace, min(1 + _Tuning.climb_work // self._steps, _Tuning.most_climb_tries))
            if iterations:
                tabu_search(workspace, iterations)
            return [solver.candidate()]

        return Task(work)

    def _crossed_share(self) -> float:
        share = _Tuning.most_crossed * self._random.random()
        return share if self._random.random() < _Tuning.crossover_chance else 0.0

    def _weight_of(self, direction: Floats, objective: int) -> float:
        return float(direction[self._columns.index(objective)]) if objective in self._columns else 0.0

    def _tabu_iterations(self, direction: Floats) -> int:
        wanted = (
            MAKESPAN in self._columns and self._random.random() < self._weight_of(direction, MAKESPAN) ** 2
        )
        most = min(_Tuning.tabu_work // self._steps, _Tuning.most_tabu_iterations_per_step * self._steps)
        return wanted * max(_Tuning.least_tabu_iterations, most)

    def _weights(self, direction: Floats) -> Floats:
        if self._run.budget.evaluations > self._scaled_at + _Tuning.rescale_every:
            values = self._run.archive.values
            self._scaled_at = self._run.budget.evaluations
            ranges = np.maximum(np.ptp(values, axis=0), _Tuning.least_range * values.max(axis=0))
            self._scales = np.where(ranges > 0, ranges, 1.0)
        return (direction + _Tuning.least_weight) / self._scales


FUNCTIONS = {
    **dict.fromkeys(("nsga3", "rvea", "moead", "nsga2"), evolution),
    **dict.fromkeys(("first_fit", "next_fit", "random_fit"), baseline),
}
