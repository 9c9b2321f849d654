"""The placement encoding: tasks that build a whole placement, or improve one by a burst of ruin and recreate."""

from dataclasses import dataclass

import numpy as np

from solvers.chains.bench import Bench
from solvers.chains.kernels import terms
from solvers.chains.kernels.burst import MOVES, burst
from solvers.chains.search import Search
from solvers.chains.weights import Weigher
from solvers.chains.workspace import WIDTH
from solvers.compiled import Floats, SmallInts
from solvers.search import packing
from solvers.search.archive import Candidate
from solvers.search.run import Task


def _shares(**shares: float) -> Floats:
    return np.array([shares[move] for move in MOVES], float)


BALANCED = _shares(scatter=1, swap=2, close=2, open=2, move=3, relieve=3, make_room=3)
_PACKING = _shares(scatter=0.2, swap=3, close=0.5, open=0.1, move=0.5, relieve=1, make_room=10)


@dataclass(frozen=True)
class Recipe:
    """What a burst aims for, and how hard it tries."""

    weights: Floats
    effort: int
    temperatures: tuple[float, float]
    shares: Floats
    packing: float = 0.0
    width: int = WIDTH
    most: SmallInts | None = None  # instances of each type
    goal: tuple[int, float] = (0, -np.inf)  # a term, and the value that is good enough


class Bursts:
    def __init__(self, search: Search) -> None:
        self._flat, self._run, self._random = search.flat, search.run, search.run.random
        self._effort = min(40 + 25 * self._flat.requests, 1500 + 3 * self._flat.requests // 2)
        self._admission = search.options.admission
        trial: list[Weigher] = []

        def first_placement(bench: Bench) -> list[Candidate]:
            trial.append(Weigher.by_trial(bench))
            self._tie_breaks = bench.tie_breaks
            return [bench.candidate()]

        (self._first,) = self._run.complete([Task(first_placement)])
        self._by_size = trial[0]

    def weigher(self) -> Weigher:
        return self._by_size.fitted(self._run.archive.values)

    def create(self, direction: Floats) -> Task[Bench]:
        """A placement built from nothing, in a random order, and then improved a little."""
        weights = self._by_size.weights(direction)
        order = self._random.permutation(self._flat.requests).astype(np.int32)
        if not self._first.complete:
            order = self._flat.worthiest_first
        share, seed = self._log_uniform(0.02, 1), self._run.new_seed()
        thrifty = not self._run.archive.complete or self._random.random() < 0.3
        recipe = self.recipe(self._first, weights)

        def place(bench: Bench) -> None:
            bench.workspace.policy.opening_share, bench.workspace.policy.thrifty = share, thrifty
            bench.insert_all(bench.running_first(order), may_halt=True)

        def work(bench: Bench) -> list[Candidate]:
            bench.build(seed, weights, lambda: place(bench))
            bench.workspace.policy.opening_share = 1.0
            bench.weigh(recipe.weights)
            return follow(bench, recipe)

        return Task(work)

    def improve(self, parent: Candidate, recipe: Recipe) -> Task[Bench]:
        seed = self._run.new_seed()

        def work(bench: Bench) -> list[Candidate]:
            bench.begin(seed, recipe.weights, parent.encoded)
            return follow(bench, recipe)

        return Task(work)

    def recipe(self, parent: Candidate, weights: Floats) -> Recipe:
        """For the weighted objectives. Serving requests weighs far more than all of them."""
        steered = (weights + self._tie_breaks) * np.abs(parent.detail)
        per_request = (
            steered[self._flat.route_terms].sum() + steered[: terms.FIRST_SUM].sum()
        ) / self._flat.requests
        weights = weights.copy()
        late = self._flat.events.request_late
        worth = 10 * (steered.sum() + weights[late.terms] @ late.price.max(axis=0))
        if self._admission == "trade_off" or not self._run.archive.complete:
            # Some traffic must go anyway, so the objectives get a say in which, and in how much.
            worth *= self._log_uniform(0.03, 1)
            weights[terms.REJECTIONS] += 0.05 * worth / self._flat.requests
        else:
            weights[terms.REJECTIONS] += worth
            worth *= self._flat.requests
        weights[terms.THROUGHPUT] += worth
        # Both are in proportion to what a request usually costs, so they suit any scale.
        temperature = per_request * self._log_uniform(0.005, 0.3)
        packing = per_request * self._log_uniform(0.01, 3) * (self._random.random() < 0.3)
        return Recipe(weights, self._effort, (temperature, 0.0), BALANCED, packing)

    def admission_recipe(self, parent: Candidate) -> Recipe:
        """For throughput alone: pack tightly, and spare the links if they are what is short."""
        requests, totals = self._flat.requests, np.abs(parent.detail)
        weights = np.zeros(len(totals))
        weights[terms.THROUGHPUT], weights[terms.REJECTIONS] = 1.0, 1e-3 / requests
        packing, width = 0.01 / requests, 2
        if totals[terms.MAX_LINK_UTILIZATION] > 0.9 and self._random.random() < 0.7:
            bandwidth = self._flat.terms["bandwidth"]
            weights[bandwidth] = self._log_uniform(0.02, 0.3) / totals[bandwidth]
            weights[terms.MAX_LINK_UTILIZATION] = self._log_uniform(0.001, 0.05)
            width = WIDTH
        cooling = 1 - self._run.budget.maturity
        temperature = cooling * 0.05 / requests
        return Recipe(weights, 10 * self._effort, (temperature, 0.0), _PACKING, packing, width)

    def instances_of(self, candidate: Candidate) -> SmallInts:
        """How many of each type a placement has."""
        numbers = packing.unpack(candidate.encoded)
        return np.bincount(numbers[1 : 1 + 2 * int(numbers[0]) : 2], minlength=self._flat.types).astype(
            np.int32
        )

    def _log_uniform(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self._random.random())


def follow(bench: Bench, recipe: Recipe) -> list[Candidate]:
    policy = bench.workspace.policy
    policy.packing, policy.width = recipe.packing, recipe.width
    policy.goal_term, policy.goal = recipe.goal
    if recipe.most is not None:
        policy.most = np.minimum(policy.most, recipe.most)
    burst(bench.workspace, recipe.effort, *recipe.temperatures, recipe.shares, np.zeros(len(MOVES)))
    return bench.finish()
