"""The searches for data centres, after Billingsley et al."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np

from solvers.compiled import Floats
from solvers.datacenter.bench import Bench
from solvers.datacenter.kernels.queues import MODELS
from solvers.datacenter.kernels.steps import descend
from solvers.datacenter.model import OBJECTIVES, Problem
from solvers.datacenter.options import DatacenterOptions
from solvers.datacenter.site import flatten
from solvers.search.archive import Archive, Candidate
from solvers.search.budget import Budget
from solvers.search.directions import reference_directions
from solvers.search.encodings import WholeSolutions
from solvers.search.evolution import evolve
from solvers.search.front import Front, OnProgress, ShouldStop
from solvers.search.run import Run, Task

_EPOCH = 8  # subproblems; fixed, so that results don't depend on the number of threads
_STEPS = 100  # for a subproblem in an epoch
_LATER_REBUILDS = 0.25


class Search:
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
        self.site = flatten(problem)
        new_bench = partial(Bench, problem, self.site, self.columns, MODELS.index(options.model or "bounded"))
        archive = Archive(len(self.columns), options.max_front_size)
        self.run = Run(new_bench, budget, archive, options.seed, on_progress, threads)

    def first_tasks(self) -> Iterator[Task[Bench]]:
        """Evenly from one replica each to a full data centre, in an order that covers that range early."""
        shares = sorted(range(self.size), key=lambda number: f"{number:016b}"[::-1])
        return (Task(partial(_span, number / (self.size - 1), self.run.new_seed())) for number in shares)


def _span(share: float, seed: int, bench: Bench) -> list[Candidate]:
    bench.seed(seed)
    bench.span(share)
    return [bench.candidate()]


def spanning(search: Search) -> Front:
    found = search.run.complete(search.first_tasks())
    return search.run.front(search.objectives, completed=len(found) == search.size)


@dataclass(frozen=True)
class _Subproblem:
    columns: list[int]
    weights: Floats  # divided by the ranges
    ideal: Floats
    start: Candidate
    steps: int
    room: float | None  # if the first step is to rebuild the placement, in that much

    def distance(self, candidate: Candidate) -> float:
        return float((self.weights * (np.asarray(candidate.guide) - self.ideal)).max())

    def widened(self, values: Floats) -> Floats:
        """A value for each of the three objectives."""
        return np.bincount(self.columns, values, len(OBJECTIVES)).astype(float)


def epoch_search(search: Search) -> Front:
    """Each epoch improves the archive's best for a few weight vectors, in parallel."""
    run = search.run
    run.complete(search.first_tasks())
    directions = np.maximum(reference_directions(len(search.columns), search.size), 1e-3)
    order = run.random.permutation(search.size)
    for first in count(0, _EPOCH):
        if run.is_over():
            break
        members = list(run.archive.members)
        subproblems = (
            _subproblem(search, members, directions[order[number % search.size]], number < 2 * search.size)
            for number in range(first, first + _EPOCH)
        )
        run.complete(
            (Task(partial(_solve, each, run.new_seed()), each.steps) for each in subproblems), _EPOCH
        )
    return run.front(search.objectives)


def _subproblem(search: Search, members: list[Candidate], direction: Floats, is_early: bool) -> _Subproblem:
    random = search.run.random
    values = np.array([member.guide for member in members])
    ideal = values.min(axis=0)
    ranges = np.ptp(values, axis=0)
    weights = direction / np.where(ranges > 0, ranges, np.where(ideal > 0, ideal, 1.0))
    start = members[int((weights * (values - ideal)).max(axis=1).argmin())]
    room = None
    if is_early or random.random() < _LATER_REBUILDS:
        # Tchebycheff's optima crowd at a front's knee, so every other rebuild is beside any member.
        like = start if random.random() < 0.5 else members[random.integers(len(members))]
        room = min(like.detail * random.uniform(0.9, 1.1), 0.97 * search.site.servers * search.site.capacity)
    return _Subproblem(search.columns, weights, ideal, start, search.run.affordable(_STEPS), room)


def _solve(subproblem: _Subproblem, seed: int, bench: Bench) -> list[Candidate]:
    bench.seed(seed)
    weights = subproblem.widened(subproblem.weights)
    found = []
    if subproblem.room is not None:
        bench.rebuild(weights, subproblem.room)
        found.append(bench.candidate())
    if not found or subproblem.distance(found[0]) > subproblem.distance(subproblem.start):
        bench.load(subproblem.start)
        bench.evaluate()
    descend(bench.workspace, subproblem.steps - len(found), weights, subproblem.widened(subproblem.ideal))
    return [*found, bench.candidate()]


def evolution(search: Search) -> Front:
    """NSGA-II or MOEA/D on the same encoding."""
    first = search.first_tasks()

    def vary(parent: Candidate, mate: Candidate, _: Floats) -> Task[Bench]:
        return Task(partial(_breed, parent, mate, search.run.new_seed()))

    evolve(search.run, search.options.algorithm, WholeSolutions(lambda _: next(first), vary), search.size)
    return search.run.front(search.objectives)


def _breed(parent: Candidate, mate: Candidate, seed: int, bench: Bench) -> list[Candidate]:
    """Each service has one parent's origins; then a replica is added, removed or moved."""
    bench.seed(seed)
    random = bench.random
    genes = []
    from_mate = random.random(len(bench.workspace.copies)) < 0.5
    for giver, gives in ((parent, ~from_mate), (mate, from_mate)):
        bench.load(giver)
        genotype = np.array(bench.genotype())
        genes.append(genotype[:, gives[genotype[0]]])
    child = np.hstack(genes)
    chosen = random.integers(child.shape[1])
    change = random.integers(3)
    new = np.array([[child[0, chosen]], [random.integers(bench.workspace.site.servers)]], np.int32)
    if change == 0 and (child[0] == child[0, chosen]).sum() > 1:
        child = np.delete(child, chosen, axis=1)
    else:
        child = np.hstack([np.delete(child, chosen, axis=1) if change == 1 else child, new])
    bench.build(*child)
    return [bench.candidate()]
