"""The placement encoding: tasks that build a whole placement, or improve one by a burst of ruin and recreate."""

from dataclasses import dataclass, field

import numpy as np

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.moves.burst import MOVES, burst
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver, tie_breaks
from solvers.chains.search.weights import Normalizer
from solvers.chains.search.workspace import WIDTH
from solvers.chains.solutions.encoding import instance_types
from solvers.compiled import Floats, SmallInts
from solvers.search.archive import Candidate
from solvers.search.run import Task


def _shares(**shares: float) -> Floats:
    return np.array([shares[move] for move in MOVES], float)


BALANCED = _shares(scatter=1, swap=2, close=2, open=2, move=3, relieve=3, make_room=3)
_FOR_ADMISSION = _shares(scatter=0.2, swap=3, close=0.5, open=0.1, move=0.5, relieve=1, make_room=10)

Range = tuple[float, float]  # a value is drawn from it evenly on a log scale


class _Fresh:
    """Tuning of a placement that is built from nothing."""

    opening_share: Range = (0.02, 1)
    reuse_first_chance = 0.3


class _Weighted:
    """Tuning of a burst for weighted objectives. Prices are in units of what a request usually costs."""

    service_weight = 10  # times all objectives together
    overloaded_service: Range = (0.03, 1)  # of that, where some traffic must go anyway
    overloaded_rejection = 0.05  # of an average request's worth
    temperature: Range = (0.005, 0.3)
    waste_price: Range = (0.01, 3)
    waste_price_chance = 0.3


class _Admission:
    """Tuning of a burst for throughput alone. Prices are in units of an average request's share of it."""

    effort = 10  # times the usual
    rejection = 1e-3
    waste_price = 0.01
    temperature = 0.05
    width = 2
    links_short_from = 0.9  # utilisation
    spare_links_chance = 0.7
    bandwidth_weight: Range = (0.02, 0.3)  # these two are for the whole placement
    utilization_weight: Range = (0.001, 0.05)


def usual_effort(requests: int) -> int:
    """Insertions in a burst: many for each request of a small problem, and few in a large one."""
    return min(40 + 25 * requests, 1500 + 3 * requests // 2)


@dataclass(frozen=True)
class BurstParams:
    """What a burst aims for, and how hard it tries. `Policy` describes the last four."""

    weights: Floats
    effort: int
    temperature: float = 0.0
    shares: Floats = field(default_factory=lambda: BALANCED)
    waste_price: float = 0.0
    width: int = WIDTH
    max_instances: SmallInts | None = None
    goal: tuple[int, float] = (0, -np.inf)  # a term, and the value that is good enough


class BurstTasks:
    """Makes the tasks. Creating it runs the first, whose placement gives the objectives their scales."""

    def __init__(self, search: Search) -> None:
        self._arrays = search.arrays
        self._run = search.run
        self._random = search.run.random
        self._effort = usual_effort(search.arrays.requests)
        self._admission = search.options.admission
        self._tie_breaks = tie_breaks(search.arrays)
        (self._first,) = self._run.complete([Task(lambda solver: [solver.quick_placement()])])
        self._by_size = Normalizer.by_size(search.columns, self._first)

    def normalizer(self) -> Normalizer:
        """For the front as it is now."""
        return self._by_size.fitted(self._run.archive.values)

    def create(self, direction: Floats) -> Task[ThreadSolver]:
        """A placement built from nothing, in a random order, and then improved a little."""
        weights = self._by_size.weights(direction)
        order = self._random.permutation(self._arrays.requests).astype(np.int32)
        if not self._first.complete:
            order = self._arrays.densest_first
        opening_share = self._draw(_Fresh.opening_share)
        seed = self._run.new_seed()
        reuse_first = not self._run.archive.complete or self._random.random() < _Fresh.reuse_first_chance
        params = self.params(self._first, weights)

        def place(solver: ThreadSolver) -> None:
            solver.workspace.policy.opening_share = opening_share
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
        requests = self._arrays.requests
        scores = (weights + self._tie_breaks) * np.abs(parent.detail)
        per_request = (scores[self._arrays.route_terms].sum() + scores[: terms.FIRST_SUM].sum()) / requests
        late = self._arrays.events.request_late
        service = _Weighted.service_weight * (scores.sum() + weights[late.terms] @ late.price.max(axis=0))
        weights = weights.copy()
        if self._admission == "trade_off" or not self._run.archive.complete:
            # Some traffic must go anyway, so the objectives get a say in which, and in how much.
            service *= self._draw(_Weighted.overloaded_service)
            weights[terms.REJECTIONS] += _Weighted.overloaded_rejection * service / requests
            weights[terms.THROUGHPUT] += service
        else:
            weights[terms.REJECTIONS] += service
            weights[terms.THROUGHPUT] += service * requests
        temperature = per_request * self._draw(_Weighted.temperature)
        waste_price = per_request * self._draw(_Weighted.waste_price)
        packs_tightly = self._random.random() < _Weighted.waste_price_chance
        return BurstParams(weights, self._effort, temperature, waste_price=waste_price * packs_tightly)

    def admission_params(self, parent: Candidate) -> BurstParams:
        """For throughput alone: pack tightly, and spare the links if they are what is short."""
        requests = self._arrays.requests
        totals = np.abs(parent.detail)
        weights = self._arrays.terms.weights(throughput=1.0, rejections=_Admission.rejection / requests)
        width = _Admission.width
        links_are_short = totals[terms.MAX_LINK_UTILIZATION] > _Admission.links_short_from
        if links_are_short and self._random.random() < _Admission.spare_links_chance:
            bandwidth = self._arrays.terms["bandwidth"]
            weights[bandwidth] = self._draw(_Admission.bandwidth_weight) / totals[bandwidth]
            weights[terms.MAX_LINK_UTILIZATION] = self._draw(_Admission.utilization_weight)
            width = WIDTH
        return BurstParams(
            weights,
            effort=_Admission.effort * self._effort,
            temperature=(1 - self._run.budget.maturity) * _Admission.temperature / requests,
            shares=_FOR_ADMISSION,
            waste_price=_Admission.waste_price / requests,
            width=width,
        )

    def instances_of(self, candidate: Candidate) -> SmallInts:
        """How many of each type a placement has."""
        return np.bincount(instance_types(candidate.encoded), minlength=self._arrays.types).astype(np.int32)

    def _draw(self, limits: Range) -> float:
        low, high = limits
        return float(low * (high / low) ** self._random.random())


def run_burst(solver: ThreadSolver, params: BurstParams) -> list[Candidate]:
    """Improve the solver's placement. Returns it, or nothing if the search ends first."""
    policy = solver.workspace.policy
    policy.waste_price = params.waste_price
    policy.width = params.width
    policy.goal_term, policy.goal = params.goal
    if params.max_instances is not None:
        policy.max_instances = np.minimum(policy.max_instances, params.max_instances)
    burst(solver.workspace, params.effort, params.temperature, params.shares, np.zeros(len(MOVES)))
    return solver.finish()
