"""The search algorithms for placement in a data centre, after Billingsley et al."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np

from solvers.compiled import Floats
from solvers.datacenter.arrays import problem_arrays
from solvers.datacenter.kernels.local_search import descend
from solvers.datacenter.kernels.queues import MODELS
from solvers.datacenter.model import OBJECTIVES, Problem
from solvers.datacenter.options import DatacenterOptions
from solvers.datacenter.thread_solver import ThreadSolver
from solvers.search.archive import Archive, Candidate
from solvers.search.directions import reference_directions
from solvers.search.evolution import WholeSolutions, evolve
from solvers.search.front import Front, OnProgress, ShouldStop
from solvers.search.run import Budget, Run, Task

_REMOVE, _MOVE, _ADD = range(3)


class _Tuning:
    """The size of an epoch, and when a subproblem starts from a rebuilt placement."""

    epoch = 8  # subproblems; fixed, so that results don't depend on the number of threads
    steps = 100  # for a subproblem in an epoch
    least_weight = 1e-3
    early_rounds = 2  # the first passes over all weight vectors, in which every subproblem rebuilds
    rebuild_chance = 0.25  # after the early rounds
    own_size_chance = 0.5  # of sizing a rebuild like the subproblem's start, instead of a random member
    size_factors = (0.9, 1.1)
    fullest = 0.97  # the largest share of the data centre's capacity that a rebuild may take


class Search:
    """One search in a data centre: the problem's arrays, the resolved options, and the run that spends the budget."""

    def __init__(
        self,
        problem: Problem,
        options: DatacenterOptions,
        on_progress: OnProgress | None = None,
        should_stop: ShouldStop | None = None,
        threads: int | None = None,
    ) -> None:
        budget = Budget(options.time_limit_s, options.max_evaluations, should_stop)
        self.options = options
        self.size = options.population_size or 1
        self.objectives = [OBJECTIVES[name] for name in options.objectives or ()]
        self.columns = [list(OBJECTIVES).index(objective.name) for objective in self.objectives]
        self.arrays = problem_arrays(problem)
        new_solver = partial(
            ThreadSolver, problem, self.arrays, self.columns, MODELS.index(options.model or "bounded")
        )
        archive = Archive(len(self.columns), options.max_front_size)
        self.run = Run(new_solver, budget, archive, options.seed, on_progress, threads)

    def first_tasks(self) -> Iterator[Task[ThreadSolver]]:
        """Returns the tasks that build the first population, in even sizes from one replica each to a full fabric."""
        shares = sorted(range(self.size), key=lambda number: f"{number:016b}"[::-1])
        return (Task(partial(_span, number / (self.size - 1), self.run.new_seed())) for number in shares)


def _span(share: float, seed: int, solver: ThreadSolver) -> list[Candidate]:
    solver.seed(seed)
    solver.span(share)
    return [solver.candidate()]


def spanning(search: Search) -> Front:
    """Returns the front of the first population, without any further search."""
    found = search.run.complete(search.first_tasks())
    return search.run.front(search.objectives, completed=len(found) == search.size)


@dataclass(frozen=True)
class _Subproblem:
    """One weight vector, and the placement that its local search starts from."""

    columns: list[int]
    weights: Floats  # divided by the ranges
    ideal: Floats
    start: Candidate
    steps: int
    capacity: float | None  # if the first step is to rebuild the placement, the capacity that it may take

    def distance(self, candidate: Candidate) -> float:
        return float((self.weights * (np.asarray(candidate.guide) - self.ideal)).max())

    def for_all_objectives(self, values: Floats) -> Floats:
        """Expands values for the job's objectives to a vector for all three objectives, with 0 for the others."""
        return np.bincount(self.columns, values, len(OBJECTIVES)).astype(float)


def epoch_search(search: Search) -> Front:
    """Searches in epochs. Each epoch improves the archive's best placements for a few weight vectors, in parallel."""
    run = search.run
    run.complete(search.first_tasks())
    directions = np.maximum(reference_directions(len(search.columns), search.size), _Tuning.least_weight)
    order = run.random.permutation(search.size)
    early = _Tuning.early_rounds * search.size
    for first in count(0, _Tuning.epoch):
        if run.is_over():
            break
        members = list(run.archive.members)
        subproblems = (
            _subproblem(search, members, directions[order[number % search.size]], number < early)
            for number in range(first, first + _Tuning.epoch)
        )
        run.complete(
            (Task(partial(_solve, each, run.new_seed()), each.steps) for each in subproblems), _Tuning.epoch
        )
    return run.front(search.objectives)


def _subproblem(search: Search, members: list[Candidate], direction: Floats, is_early: bool) -> _Subproblem:
    random = search.run.random
    values = np.array([member.guide for member in members])
    ideal = values.min(axis=0)
    ranges = np.ptp(values, axis=0)
    weights = direction / np.where(ranges > 0, ranges, np.where(ideal > 0, ideal, 1.0))
    start = members[int((weights * (values - ideal)).max(axis=1).argmin())]
    capacity = None
    if is_early or random.random() < _Tuning.rebuild_chance:
        # Tchebycheff optima cluster at a front's knee, so some rebuilds take their size from a random member.
        like = start if random.random() < _Tuning.own_size_chance else members[random.integers(len(members))]
        most = _Tuning.fullest * search.arrays.servers * search.arrays.server_capacity
        capacity = min(like.detail * random.uniform(*_Tuning.size_factors), most)
    return _Subproblem(search.columns, weights, ideal, start, search.run.affordable(_Tuning.steps), capacity)


def _solve(subproblem: _Subproblem, seed: int, solver: ThreadSolver) -> list[Candidate]:
    solver.seed(seed)
    weights = subproblem.for_all_objectives(subproblem.weights)
    found = []
    if subproblem.capacity is not None:
        solver.rebuild(weights, subproblem.capacity)
        found.append(solver.candidate())
    if not found or subproblem.distance(found[0]) > subproblem.distance(subproblem.start):
        solver.load(subproblem.start)
        solver.evaluate()
    descend(
        solver.workspace,
        subproblem.steps - len(found),
        weights,
        subproblem.for_all_objectives(subproblem.ideal),
    )
    return [*found, solver.candidate()]


def evolution(search: Search) -> Front:
    """Searches for data-centre placements with NSGA-II or MOEA/D."""
    first = search.first_tasks()

    def vary(parent: Candidate, mate: Candidate, _: Floats) -> Task[ThreadSolver]:
        return Task(partial(_breed, parent, mate, search.run.new_seed()))

    evolve(search.run, search.options.algorithm, WholeSolutions(lambda _: next(first), vary), search.size)
    return search.run.front(search.objectives)


def _breed(parent: Candidate, mate: Candidate, seed: int, solver: ThreadSolver) -> list[Candidate]:
    """Makes a child in which each service has one parent's replicas, and then adds, removes or moves one replica."""
    solver.seed(seed)
    random = solver.random
    genes = []
    from_mate = random.random(len(solver.workspace.replica_counts)) < 0.5
    for donor, inherited in ((parent, ~from_mate), (mate, from_mate)):
        solver.load(donor)
        genotype = np.array(solver.genotype())
        genes.append(genotype[:, inherited[genotype[0]]])
    child = np.hstack(genes)
    chosen = random.integers(child.shape[1])
    change = random.integers(_ADD + 1)
    new = np.array([[child[0, chosen]], [random.integers(solver.workspace.arrays.servers)]], np.int32)
    if change == _REMOVE and (child[0] == child[0, chosen]).sum() > 1:
        child = np.delete(child, chosen, axis=1)
    else:
        child = np.hstack([np.delete(child, chosen, axis=1) if change == _MOVE else child, new])
    solver.build(*child)
    return [solver.candidate()]


FUNCTIONS = {"epoch_search": epoch_search, "nsga2": evolution, "moead": evolution, "spanning": spanning}
