"""Runs RVEA, NSGA-III, MOEA/D or NSGA-II on either of two encodings: random keys or whole solutions."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np

from solvers.search import pymoo_parts
from solvers.search.archive import Archive, Candidate, Vector, scaled
from solvers.search.directions import reference_directions
from solvers.search.run import Run, SolverT, Task


@dataclass(frozen=True)
class RandomKeys(Generic[SolverT]):
    """An encoding in which an individual is `size` numbers from 0 to 1, which pymoo's operators vary.

    `decode` returns a task that produces one candidate.
    """

    size: int
    decode: Callable[[Vector], Task[SolverT]]


@dataclass(frozen=True)
class WholeSolutions(Generic[SolverT]):
    """An encoding in which an individual is a whole solution, which the problem's own code varies.

    `create` takes a weight vector over the objectives, and `vary` takes a parent, its mate and a weight vector. Both
    return a task that produces one candidate.
    """

    create: Callable[[Vector], Task[SolverT]]
    vary: Callable[[Candidate, Candidate, Vector], Task[SolverT]]


class _Tuning:
    """Tuning of how individuals are ranked, and of the reference direction in which each is varied."""

    shortfall_penalty = 50.0  # in ranges of an objective, for serving nothing at all
    best_directions = 3  # a child's direction is drawn from this many of its parent's best directions


def evolve(
    run: Run[SolverT], name: str, encoding: RandomKeys[SolverT] | WholeSolutions[SolverT], size: int
) -> None:
    """Evolves a population of `size` until the budget is spent. The results are left in the run's archive."""
    directions = reference_directions(run.archive.values.shape[1], size)
    keys = encoding.size if isinstance(encoding, RandomKeys) else 0
    algorithm = pymoo_parts.build(name, directions, keys, run.new_seed(), lambda: run.budget.maturity)
    while True:
        offspring = algorithm.ask()
        if isinstance(encoding, RandomKeys):
            found = run.complete(map(encoding.decode, offspring.get("X")), lag=size)
        else:
            found = run.complete(_variations(run, algorithm, offspring, encoding, directions))
        if run.is_over():
            return
        for individual, candidate in zip(offspring, found, strict=True):
            individual.set("candidate", candidate)
        _normalise([*algorithm.pop, *offspring], run.archive)
        # NSGA-III switches all warnings off for the whole process, and RVEA takes arccos of 1 + 1e-16.
        with warnings.catch_warnings(), np.errstate(invalid="ignore"):
            algorithm.tell(offspring)


def _normalise(individuals: list[Any], archive: Archive) -> None:
    """Scales the objectives, because pymoo's RVEA and MOEA/D would favour the objective with the largest values."""
    candidates = [individual.get("candidate") for individual in individuals]
    shortfalls = np.array([archive.shortfall(candidate) for candidate in candidates])
    values = scaled(np.array([each.values if each.guide is None else each.guide for each in candidates]))
    values += _Tuning.shortfall_penalty * (shortfalls - shortfalls.min())[:, None]
    for individual, row in zip(individuals, values, strict=True):
        individual.F = row


def _variations(
    run: Run[SolverT],
    algorithm: Any,
    offspring: Any,
    encoding: WholeSolutions[SolverT],
    directions: Vector,
) -> Iterator[Task[SolverT]]:
    if not algorithm.is_initialized:
        yield from map(encoding.create, directions)
        return
    subproblems = getattr(algorithm, "indices", None)  # MOEA/D has a direction for each child
    best = (algorithm.pop.get("F") @ directions.T).min(axis=0)
    for position, child in enumerate(offspring):
        parent, mate = child.data.pop("parents")
        if subproblems is None:
            # Draw one of the directions in which the parent is nearest to the population's best.
            nearest_first = np.argsort(directions @ parent.F - best, kind="stable")
            direction = run.random.choice(nearest_first[: _Tuning.best_directions])
        else:
            direction = subproblems[position]
        yield encoding.vary(parent.get("candidate"), mate.get("candidate"), directions[direction])
