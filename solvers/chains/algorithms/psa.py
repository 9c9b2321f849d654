"""Lange et al.'s MO-VNFCP: a set of placements, each on its own walk, cooled together."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solvers.chains.algorithms import psa_starts
from solvers.chains.kernels.methods.annealing import BETTER, INCOMPARABLE, Walk, anneal
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.compiled import FloatTable, SmallInts
from solvers.search.archive import Candidate
from solvers.search.front import Front
from solvers.search.run import Task

_NEIGHBOURS = 500  # for each placement at each temperature
_MOST_FINDS = 12  # of those, how many may be offered to the archive
_LAST_TEMPERATURE = 0.02  # of the first
_WORSE_FACTOR = 1.1
_INCOMPARABLE_FACTOR = 1.2
_NO_OUTCOMES = np.zeros(3, np.int32)


@dataclass(frozen=True)
class _Level:
    temperature: float  # from 1 down
    neighbours: int
    front: FloatTable
    last_outcomes: SmallInts


def search(search: Search) -> Front:
    run = search.run
    size = search.options.population_size
    assert size is not None
    walkers = run.complete(Task(partial(_start, number % 4, run.new_seed())) for number in range(size))
    while not run.is_over():
        temperature = _LAST_TEMPERATURE**run.budget.maturity
        levels = (
            _Level(temperature, run.affordable(_NEIGHBOURS), run.archive.values, w.detail) for w in walkers
        )
        tasks = (
            Task(partial(_resume, walker, level, run.new_seed()), level.neighbours)
            for walker, level in zip(walkers, levels, strict=True)
        )
        walkers = [found[-1] for found in run.stream(tasks) if found]
    return search.front()


def _start(strategy: int, seed: int, solver: ThreadSolver) -> list[Candidate]:
    """The paper's four: least delay, fewest instances, at random, and at random with a short walk."""
    place = (psa_starts.least_delay, psa_starts.fewest_instances, psa_starts.at_random)[min(strategy, 2)]
    solver.build(seed, None, lambda: place(solver))
    if strategy == 3:
        return _walk(solver, _Level(0.2, 4 * _NEIGHBOURS, np.empty((0, len(solver.columns))), _NO_OUTCOMES))[
            -1:
        ]
    return [replace(start, detail=_NO_OUTCOMES) for start in solver.finish(may_halt=False)]


def _resume(walker: Candidate, level: _Level, seed: int, solver: ThreadSolver) -> list[Candidate]:
    solver.begin(seed, placement=walker.encoded)
    return _walk(solver, level)


def _walk(solver: ThreadSolver, level: _Level) -> list[Candidate]:
    """The new points met on the way, and last the placement where it ended, with its outcomes as `detail`."""
    by_hops = np.random.default_rng(solver.workspace.rng.state % 2**32).random() < 0.5
    solver.weigh(solver.arrays.terms.weights(hops=float(by_hops), latency=float(not by_hops)))
    outcomes = level.last_outcomes
    walk = Walk(
        objectives=solver.columns,
        front=np.vstack([level.front, np.zeros((_MOST_FINDS, len(solver.columns)))]),
        front_size=len(level.front),
        neighbours_left=level.neighbours,
        remove_chance=0.02 + 0.05 * level.temperature,
        create_chance=0.02 + 0.05 * level.temperature,
        sharpness=4 / level.temperature,
        accept_worse=level.temperature * _WORSE_FACTOR * outcomes[BETTER] / max(outcomes.sum(), 1),
        accept_incomparable=level.temperature
        * _INCOMPARABLE_FACTOR
        * outcomes[BETTER]
        / max(outcomes[INCOMPARABLE], 1),
        outcomes=_NO_OUTCOMES.copy(),
        undecided=False,
    )
    finds: list[Candidate] = []
    anneal(solver.workspace, walk, len(level.front) > 0)
    while walk.undecided:
        finds.append(solver.candidate())
        walk.front[walk.front_size] = finds[-1].values
        walk.front_size += 1
        anneal(solver.workspace, walk, len(finds) < _MOST_FINDS)
    return [*finds, *(replace(end, detail=walk.outcomes) for end in solver.finish())]
