"""Pareto simulated annealing (MO-VNFCP by Lange et al.): several random walks share one temperature."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solvers.chains.algorithms.bounding import bounds_afterwards
from solvers.chains.kernels.methods.annealing import (
    BETTER,
    INCOMPARABLE,
    Walk,
    anneal,
    count_passes,
    favour_central,
    place_at_random,
)
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.chains.search.weights import PREFERENCE_SHARE, Normalizer, Preference
from solvers.compiled import Floats, FloatTable, SmallInts
from solvers.search.archive import Candidate
from solvers.search.front import Front
from solvers.search.run import Task


class _Tuning:
    """Tunes the annealing. The temperature starts at 1 and falls."""

    neighbours = 500  # for each placement at each temperature
    most_finds = 12  # how many of those neighbours may be offered to the archive
    last_temperature = 0.02
    worse_factor = 1.1  # the factor on the probability of accepting a worse neighbour
    incomparable_factor = 1.2
    instance_chance = 0.02  # of removing an instance, and of creating one
    instance_chance_when_hot = 0.05  # added to `instance_chance`, times the temperature
    sharpness = 4  # at a temperature of 1
    first_walk_temperature = 0.2
    first_walk_neighbours = 2000
    centrality_recounts = 20
    limit_weights_chance = 0.5  # of a walk that builds its neighbours with the limits' weights


_STARTS = 4
_NO_OUTCOMES = np.zeros(3, np.int32)


@dataclass(frozen=True)
class _Level:
    temperature: float  # starts at 1 and falls
    neighbours: int
    front: FloatTable
    last_outcomes: SmallInts
    weights: Floats | None = None  # if the walk is to judge by the weighted objectives alone


def search(search: Search) -> Front:
    with bounds_afterwards(search):
        _anneal(search)
    return search.front()


def _anneal(search: Search) -> None:
    run = search.run
    size = search.options.population_size
    assert size is not None
    starts = (partial(_start, number % _STARTS, search.preference, run.new_seed()) for number in range(size))
    walkers = run.complete(map(Task, starts))
    while not run.is_over():
        temperature = _Tuning.last_temperature**run.budget.maturity
        levels = (
            _Level(
                temperature,
                run.affordable(_Tuning.neighbours),
                run.archive.values,
                walker.detail,
                _walker_weights(search, number),
            )
            for number, walker in enumerate(walkers)
        )
        tasks = (
            Task(partial(_resume, walker, level, run.new_seed()), level.neighbours)
            for walker, level in zip(walkers, levels, strict=True)
        )
        walkers = [found[-1] for found in run.stream(tasks) if found]


def _walker_weights(search: Search, number: int) -> Floats | None:
    """Returns the job's weights if this random walk is one of the walks that follow them, and otherwise None."""
    preference = search.preference
    if preference is None or number % _STARTS >= PREFERENCE_SHARE * _STARTS:
        return None
    return preference.unit_weights(search.run.archive.values)


def _start(strategy: int, preference: Preference | None, seed: int, solver: ThreadSolver) -> list[Candidate]:
    """Builds a first placement by one of the paper's four methods.

    They are least delay, fewest instances, at random, and at random with a short walk. If the job has weights, cheapest
    insertion under them replaces the third.
    """
    place = (_least_delay, _fewest_instances, _at_random, _at_random)[strategy]
    weights = solver.limit_weights
    if preference and strategy == 2:
        weights = Normalizer.by_size(solver.columns, solver.quick_placement()).weights(preference.weights)
        place = _cheapest
    solver.build(seed, weights, lambda: place(solver))
    if strategy == _STARTS - 1:
        no_front = np.empty((0, len(solver.columns)))
        level = _Level(_Tuning.first_walk_temperature, _Tuning.first_walk_neighbours, no_front, _NO_OUTCOMES)
        return _walk(solver, level)[-1:]
    return [replace(start, detail=_NO_OUTCOMES) for start in solver.finish(may_halt=False)]


def _shuffled(solver: ThreadSolver) -> np.ndarray:
    return solver.running_first(
        np.random.default_rng(solver.workspace.rng.state).permutation(solver.input_order)
    )


def _at_random(solver: ThreadSolver) -> None:
    place_at_random(solver.workspace, _shuffled(solver))


def _cheapest(solver: ThreadSolver) -> None:
    solver.insert_all(_shuffled(solver))


def _least_delay(solver: ThreadSolver) -> None:
    """Puts each request on its fastest path, as far as the servers allow."""
    solver.weigh(solver.arrays.terms.weights(latency=1.0))
    _cheapest(solver)


def _fewest_instances(solver: ThreadSolver) -> None:
    """Starts an instance only when no other has room, at the node that most unserved requests' fastest paths pass."""
    passes = np.zeros(solver.arrays.nodes)
    count_passes(solver.workspace, passes)
    solver.workspace.policy.reuse_first = True
    served = solver.input_order[:0]
    for batch in np.array_split(_shuffled(solver), _Tuning.centrality_recounts):
        favour_central(solver.workspace, passes, served)
        solver.insert_all(batch)
        served = batch


def _resume(walker: Candidate, level: _Level, seed: int, solver: ThreadSolver) -> list[Candidate]:
    solver.begin(seed, placement=walker.encoded)
    return _walk(solver, level)


def _proposal_weights(solver: ThreadSolver, level: _Level) -> Floats:
    """Returns the weights by which neighbours are drawn.

    The paper uses hops or delay. The limited terms and the job's weights are used here too.
    """
    random = np.random.default_rng(solver.workspace.rng.state % 2**32)
    by_hops = random.random() < 0.5
    if solver.has_limits and random.random() < _Tuning.limit_weights_chance:
        return solver.limit_weights
    weights = solver.arrays.terms.weights(hops=float(by_hops), latency=float(not by_hops))
    if level.weights is not None:
        weights[:] = 0.0
        weights[solver.columns] = level.weights
    return weights


def _walk(solver: ThreadSolver, level: _Level) -> list[Candidate]:
    """Anneals at one temperature, and returns the new non-dominated placements that it meets.

    The last item is the placement where the walk ended, with the counts of its outcomes as `detail`.
    """
    solver.weigh(_proposal_weights(solver, level))
    judged = np.ones(len(solver.columns), bool) if level.weights is None else level.weights > 0
    outcomes = level.last_outcomes
    instance_chance = _Tuning.instance_chance + _Tuning.instance_chance_when_hot * level.temperature
    walk = Walk(
        objectives=solver.columns[judged],
        front=np.ascontiguousarray(
            np.vstack([level.front, np.zeros((_Tuning.most_finds, len(judged)))])[:, judged]
        ),
        front_size=len(level.front),
        neighbours_left=level.neighbours,
        remove_chance=instance_chance,
        create_chance=instance_chance,
        sharpness=_Tuning.sharpness / level.temperature,
        accept_worse=level.temperature * _Tuning.worse_factor * outcomes[BETTER] / max(outcomes.sum(), 1),
        accept_incomparable=level.temperature
        * _Tuning.incomparable_factor
        * outcomes[BETTER]
        / max(outcomes[INCOMPARABLE], 1),
        outcomes=_NO_OUTCOMES.copy(),
        undecided=False,
    )
    finds: list[Candidate] = []
    anneal(solver.workspace, walk, len(level.front) > 0)
    while walk.undecided:
        finds.append(solver.candidate())
        walk.front[walk.front_size] = finds[-1].values[judged]
        walk.front_size += 1
        anneal(solver.workspace, walk, len(finds) < _Tuning.most_finds)
    return [*finds, *(replace(end, detail=walk.outcomes) for end in solver.finish())]
