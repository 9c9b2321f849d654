"""Adapts pymoo's algorithms to objectives that are normalised again in every generation."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.algorithms.moo.moead import ParallelMOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3, HyperplaneNormalization, ReferenceDirectionSurvival
from pymoo.algorithms.moo.rvea import RVEA, APDSurvival
from pymoo.algorithms.soo.nonconvex.ga import FitnessSurvival
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.decomposition.tchebicheff import Tchebicheff
from pymoo.operators.crossover.dex import DEM
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.termination.max_gen import MaximumGenerationTermination

from solvers.search.archive import Vector

_BELOW_ZERO = 1e-9  # RVEA's ideal point, so that every individual has a direction from it


class _Tuning:
    """The settings of MOEA/D's neighbourhoods, and of Benitez et al.'s operators on random keys."""

    least_neighbours = 3
    most_neighbours = 20
    individuals_per_neighbour = 5
    least_weight = 1e-3  # so that boundary subproblems still prefer the undominated

    differential_weight = 0.5
    crossover_index = 30  # the distribution index of simulated binary crossover
    mutation_index = 20  # the distribution index of polynomial mutation


class _AngleSurvival(APDSurvival):  # type: ignore[misc]
    """RVEA's survival step. Its angle penalty grows with the budget spent, and empty niches get other individuals."""

    def __init__(self, directions: Vector, maturity: Callable[[], float]) -> None:
        super().__init__(directions)
        self._maturity = maturity

    def _do(self, problem: Any, pop: Any, n_survive: int, **_: Any) -> Any:
        self.ideal = np.zeros(problem.n_obj) - _BELOW_ZERO
        kept = super()._do(problem, pop, n_survive, n_gen=self._maturity(), n_max_gen=1)
        chosen = set(map(id, kept))
        others = pop[[id(individual) not in chosen for individual in pop]]
        if len(kept) >= n_survive or not len(others):
            return kept
        nearest_first = np.argsort(np.linalg.norm(others.get("F"), axis=1), kind="stable")
        return Population.merge(kept, others[nearest_first[: n_survive - len(kept)]])


class _NicheSurvival(ReferenceDirectionSurvival):  # type: ignore[misc]
    """NSGA-III's survival step, changed to forget the normalisation of earlier generations."""

    def _do(self, problem: Any, pop: Any, n_survive: int, **options: Any) -> Any:
        self.norm = HyperplaneNormalization(problem.n_obj)
        return super()._do(problem, pop, n_survive, **options)


class _Nsga3(NSGA3):  # type: ignore[misc]
    def _set_optimum(self) -> None:
        """Skips pymoo's record of the best solutions, because the archive holds the result."""


class _Moead(ParallelMOEAD):  # type: ignore[misc]
    def _advance(self, infills: Any = None, **options: Any) -> None:
        self.ideal = np.zeros(self.problem.n_obj)
        super()._advance(infills, **options)


class _Pairing(Crossover):  # type: ignore[misc]
    """A pymoo crossover that makes no child, and only records the two parents that the algorithm chose."""

    def __init__(self) -> None:
        super().__init__(n_parents=2, n_offsprings=1, prob=1.0)

    def do(self, problem: Any, pop: Any, **_: Any) -> Any:
        return Population.new("X", np.zeros((len(pop), 1)), "parents", [tuple(pair) for pair in pop])


def _operators(name: str, keys: bool) -> dict[str, Any]:
    """Returns pymoo's crossover and mutation for random keys.

    For whole solutions, the operators only choose parents.
    """
    if not keys:
        return {"crossover": _Pairing(), "mutation": Mutation()}
    crossover = (
        DEM(F=_Tuning.differential_weight, gamma=None)
        if name == "moead"
        else SBX(eta=_Tuning.crossover_index, prob=1.0)
    )
    return {"crossover": crossover, "mutation": PM(eta=_Tuning.mutation_index, prob=1.0)}


def build(name: str, directions: Vector, keys: int, seed: int, maturity: Callable[[], float]) -> Any:
    """Builds a pymoo algorithm that is ready for `ask`. `keys` is a chromosome's length, or 0 for whole solutions."""
    size, objectives = directions.shape
    settings = _operators(name, keys > 0)
    termination = NoTermination()
    if name == "moead":
        weights = np.maximum(directions, _Tuning.least_weight)
        neighbours = min(_Tuning.most_neighbours, size // _Tuning.individuals_per_neighbour)
        algorithm = _Moead(
            weights,
            n_neighbors=max(_Tuning.least_neighbours, neighbours),
            decomposition=Tchebicheff(),
            **settings,
        )
    else:
        settings |= {"pop_size": size, "eliminate_duplicates": False}
        if objectives == 1:  # niching has no meaning with one objective
            settings |= {"survival": FitnessSurvival(), "selection": RandomSelection()}
        if name == "rvea":
            survival = settings.pop("survival", None) or _AngleSurvival(directions, maturity)
            algorithm = RVEA(directions, adapt_freq=None, survival=survival, **settings)
            termination = MaximumGenerationTermination(np.inf)
        elif name == "nsga3":
            algorithm = _Nsga3(directions, **({"survival": _NicheSurvival(directions)} | settings))
        else:
            algorithm = NSGA2(**settings)
    problem = Problem(n_var=max(keys, 1), n_obj=objectives, xl=0.0, xu=1.0)
    return algorithm.setup(problem, termination=termination, seed=seed)
