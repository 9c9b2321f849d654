"""The placement encoding: tasks that build a whole placement, or improve one by a burst of ruin and recreate."""

from dataclasses import dataclass

import numpy as np

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.moves.burst import MOVES, burst
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.chains.search.weights import Normalizer
from solvers.chains.search.workspace import WIDTH
from solvers.compiled import Floats, SmallInts
from solvers.search import packing
from solvers.search.archive import Candidate
from solvers.search.run import Task


def _shares(**shares: float) -> Floats:
    return np.array([shares[move] for move in MOVES], float)


BALANCED = _shares(scatter=1, swap=2, close=2, open=2, move=3, relieve=3, make_room=3)
_PACKING = _shares(scatter=0.2, swap=3, close=0.5, open=0.1, move=0.5, relieve=1, make_room=10)


@dataclass(frozen=True)
class BurstParams:
    """What a burst aims for, and how hard it tries."""

    weights: Floats
    effort: int
    temperatures: tuple[float, float]
    shares: Floats
    packing: float = 0.0
    width: int = WIDTH
    most: SmallInts | None = None  # instances of each type
    goal: tuple[int, float] = (0, -np.inf)  # a term, and the value that is good enough


class BurstTasks:
    def __init__(self, search: Search) -> None:
        self._arrays = search.arrays
        self._run = search.run
        self._random = search.run.random
        self._effort = min(40 + 25 * self._arrays.requests, 1500 + 3 * self._arrays.requests // 2)
        self._admission = search.options.admission
        trial: list[Normalizer] = []

        def first_placement(solver: ThreadSolver) -> list[Candidate]:
            trial.append(Normalizer.by_trial(solver))
            self._tie_breaks = solver.tie_breaks
            return [solver.candidate()]

        (self._first,) = self._run.complete([Task(first_placement)])
        self._by_size = trial[0]

    def normalizer(self) -> Normalizer:
        return self._by_size.fitted(self._run.archive.values)

    def create(self, direction: Floats) -> Task[ThreadSolver]:
        """A placement built from nothing, in a random order, and then improved a little."""
        weights = self._by_size.weights(direction)
        order = self._random.permutation(self._arrays.requests).astype(np.int32)
        if not self._first.complete:
            order = self._arrays.densest_first
        share = self._log_uniform(0.02, 1)
        seed = self._run.new_seed()
        reuse_first = not self._run.archive.complete or self._random.random() < 0.3
        params = self.params(self._first, weights)

        def place(solver: ThreadSolver) -> None:
            solver.workspace.policy.opening_share = share
            solver.workspace.policy.reuse_first = reuse_first
            solver.insert_all(solver.running_first(order), may_halt=True)

        def work(solver: ThreadSolver) -> list[Candidate]:
            solver.build(seed, weights, lambda: place(solver))
            solver.workspace.policy.opening_share = 1.0
            solver.weigh(params.weights)
            return run_burst(solver, params)

        return Task(work)

    def improve(self, parent: Candidate, params: BurstParams) -> Task[ThreadSolver]:
        seed = self._run.new_seed()

        def work(solver: ThreadSolver) -> list[Candidate]:
            solver.begin(seed, params.weights, parent.encoded)
            return run_burst(solver, params)

        return Task(work)

    def params(self, parent: Candidate, weights: Floats) -> BurstParams:
        """For the weighted objectives. Serving requests weighs far more than all of them."""
        steered = (weights + self._tie_breaks) * np.abs(parent.detail)
        per_request = (
            steered[self._arrays.route_terms].sum() + steered[: terms.FIRST_SUM].sum()
        ) / self._arrays.requests
        weights = weights.copy()
        late = self._arrays.events.request_late
        worth = 10 * (steered.sum() + weights[late.terms] @ late.price.max(axis=0))
        if self._admission == "trade_off" or not self._run.archive.complete:
            # Some traffic must go anyway, so the objectives get a say in which, and in how much.
            worth *= self._log_uniform(0.03, 1)
            weights[terms.REJECTIONS] += 0.05 * worth / self._arrays.requests
        else:
            weights[terms.REJECTIONS] += worth
            worth *= self._arrays.requests
        weights[terms.THROUGHPUT] += worth
        # Both are in proportion to what a request usually costs, so they suit any scale.
        temperature = per_request * self._log_uniform(0.005, 0.3)
        packing = per_request * self._log_uniform(0.01, 3) * (self._random.random() < 0.3)
        return BurstParams(weights, self._effort, (temperature, 0.0), BALANCED, packing)

    def admission_params(self, parent: Candidate) -> BurstParams:
        """For throughput alone: pack tightly, and spare the links if they are what is short."""
        requests = self._arrays.requests
        totals = np.abs(parent.detail)
        weights = np.zeros(len(totals))
        weights[terms.THROUGHPUT] = 1.0
        weights[terms.REJECTIONS] = 1e-3 / requests
        packing = 0.01 / requests
        width = 2
        if totals[terms.MAX_LINK_UTILIZATION] > 0.9 and self._random.random() < 0.7:
            bandwidth = self._arrays.terms["bandwidth"]
            weights[bandwidth] = self._log_uniform(0.02, 0.3) / totals[bandwidth]
            weights[terms.MAX_LINK_UTILIZATION] = self._log_uniform(0.001, 0.05)
            width = WIDTH
        cooling = 1 - self._run.budget.maturity
        temperature = cooling * 0.05 / requests
        return BurstParams(weights, 10 * self._effort, (temperature, 0.0), _PACKING, packing, width)

    def instances_of(self, candidate: Candidate) -> SmallInts:
        """How many of each type a placement has."""
        numbers = packing.unpack(candidate.encoded)
        return np.bincount(numbers[1 : 1 + 2 * int(numbers[0]) : 2], minlength=self._arrays.types).astype(
            np.int32
        )

    def _log_uniform(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self._random.random())


def run_burst(solver: ThreadSolver, params: BurstParams) -> list[Candidate]:
    policy = solver.workspace.policy
    policy.packing = params.packing
    policy.width = params.width
    policy.goal_term, policy.goal = params.goal
    if params.most is not None:
        policy.most = np.minimum(policy.most, params.most)
    burst(solver.workspace, params.effort, *params.temperatures, params.shares, np.zeros(len(MOVES)))
    return solver.finish()
