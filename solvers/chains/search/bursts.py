"""The placement encoding: tasks that build a whole placement, or improve one by a burst of ruin and recreate."""

from dataclasses import dataclass, field, replace

import numpy as np

from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.kernels.data import terms
from solvers.chains.kernels.moves.burst import MOVES, burst
from solvers.chains.objectives.entries import MaxLinkLoad
from solvers.chains.search.limits import limit_scales, on_limited_terms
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


BALANCED = _shares(scatter=1, swap=2, close=2, open=2, move=3, relieve=3, make_room=3, relink=8)
_FOR_ADMISSION = _shares(
    scatter=0.2, swap=3, close=0.5, open=0.1, move=0.5, relieve=1, make_room=10, relink=2
)

_LINK_PEAKS = [terms.MAX_LINK_LOAD, terms.MAX_LINK_UTILIZATION]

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
    links_short_from = 0.9  # of what a channel may carry
    spare_links_chance = 0.7
    bandwidth_weight: Range = (0.02, 0.3)  # these two are for the whole placement
    utilization_weight: Range = (0.001, 0.05)


class _Limited:
    """Tuning of a burst under limits on sums. A shadow price is in units of the whole score for the whole limit."""

    shadow_price: Range = (0.02, 5)
    admission_shadow_price: Range = (0.01, 1)
    near_from = 0.5  # of the ceiling
    chance_when_near = 0.85  # of a shadow price
    chance_when_far = 0.1
    all_moves_chance = 0.5  # in a burst for throughput, as a cheaper design is what makes room
    for_service_chance = 0.5  # of shadow prices in units of the service, where requests are rejected
    overreach_chance = 0.4  # of a burst for throughput that lifts the ceilings for a while
    overreach: Range = (0.02, 1)  # by this share
    saving_chance = 0.5
    saving_share = 0.5


def usual_effort(requests: int) -> int:
    """Insertions in a burst: many for each request of a small problem, and few in a large one."""
    return min(40 + 25 * requests, 1500 + 3 * requests // 2)


@dataclass(frozen=True)
class BurstParams:
    """What a burst aims for, and how hard it tries. `Policy` describes most of it.

    For the first `saving_share` of the effort, the shadow prices count as real, which makes room under the limits.
    """

    weights: Floats
    effort: int
    temperature: float = 0.0
    shares: Floats = field(default_factory=lambda: BALANCED)
    waste_price: float = 0.0
    width: int = WIDTH
    max_instances: SmallInts | None = None
    goal: tuple[int, float] = (0, -np.inf)  # a term, and the value that is good enough
    shadow_prices: Floats | None = None
    saving_share: float = 0.0


class BurstTasks:
    """Makes the tasks. Creating it runs the first, whose placement gives the objectives their scales."""

    def __init__(self, search: Search) -> None:
        self._arrays = search.arrays
        self._run = search.run
        self._random = search.run.random
        self._effort = usual_effort(search.arrays.requests)
        self._admission = search.options.admission
        self._limit_scales = limit_scales(search.arrays)
        self._full_peaks = _full_peaks(search.arrays)
        self._tie_breaks = tie_breaks(search.arrays)
        (self._first,) = self._run.complete([Task(lambda solver: [solver.quick_placement()])])
        self.by_size = Normalizer.by_size(search.columns, self._first)

    def normalizer(self) -> Normalizer:
        """For the front as it is now."""
        return self.by_size.fitted(self._run.archive.values)

    def create(self, direction: Floats) -> Task[ThreadSolver]:
        """A placement built from nothing, in a random order, and then improved a little."""
        weights = self.by_size.weights(direction)
        order = self._random.permutation(self._arrays.requests).astype(np.int32)
        if not self._first.complete:
            order = self._arrays.densest_first
        opening_share = self._draw(_Fresh.opening_share)
        seed = self._run.new_seed()
        reuse_first = not self._run.archive.complete or self._random.random() < _Fresh.reuse_first_chance
        params = self.params(self._first, weights)
        if len(self._limit_scales):  # an objective's own weights would spend what the limits allow too soon
            score = float(weights @ np.abs(self._first.detail)) or 1.0
            weights = weights + on_limited_terms(
                self._arrays, self._draw_for_limits(score, _Limited.shadow_price)
            )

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

    def overreach(self, parent: Candidate) -> Task[ThreadSolver]:
        """Serve more than the limits allow, make that as cheap as can be, and only then reject what doesn't fit.

        One request at a time can't lead to a design that only pays with all of them.
        """
        seed = self._run.new_seed()
        params = self.admission_params(parent)
        shares = self._random.dirichlet(np.ones(len(self._limit_scales)))
        weights = self._arrays.terms.weights(throughput=_Weighted.service_weight, rejections=1.0)
        weights += on_limited_terms(self._arrays, shares / self._limit_scales)
        temperature = self._draw(_Weighted.temperature) / self._arrays.requests
        saving = BurstParams(weights, params.effort // 2, temperature, waste_price=temperature)
        ceilings = self._arrays.limits.most + self._limit_scales * self._draw(_Limited.overreach)

        def work(solver: ThreadSolver) -> list[Candidate]:
            solver.begin(seed, weights, parent.encoded)
            solver.workspace.policy.ceilings = ceilings
            solver.insert_all(self._arrays.densest_first, may_halt=True)
            apply_burst(solver, saving)
            solver.workspace.policy.ceilings = self._arrays.limits.most
            solver.workspace.policy.sheds = True
            solver.weigh(params.weights)
            return run_burst(solver, replace(params, effort=params.effort // 2))

        return Task(work)

    def admit_more(self, parent: Candidate) -> Task[ThreadSolver]:
        if len(self._limit_scales) and self._random.random() < _Limited.overreach_chance:
            return self.overreach(parent)
        return self.improve(parent, self.admission_params(parent))

    def params(self, parent: Candidate, weights: Floats) -> BurstParams:
        """For the weighted objectives. Serving requests weighs far more than all of them."""
        requests = self._arrays.requests
        scores = (weights + self._tie_breaks) * np.abs(parent.detail)
        per_request = scores[self._arrays.route_terms].sum() / requests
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
        params = BurstParams(weights, self._effort, temperature, waste_price=waste_price * packs_tightly)
        if not len(self._limit_scales):
            return params
        if not parent.complete and self._random.random() < _Limited.for_service_chance:
            return self._under_limits(params, parent, service, _Limited.admission_shadow_price)
        return self._under_limits(params, parent, scores.sum(), _Limited.shadow_price)

    def admission_params(self, parent: Candidate) -> BurstParams:
        """For throughput alone: pack tightly, and spare the links if they are what is short."""
        requests = self._arrays.requests
        totals = np.abs(parent.detail)
        weights = self._arrays.terms.weights(throughput=1.0, rejections=_Admission.rejection / requests)
        width = _Admission.width
        is_short = totals[_LINK_PEAKS] > _Admission.links_short_from * self._full_peaks
        if is_short.any() and self._random.random() < _Admission.spare_links_chance:
            bandwidth = self._arrays.terms["bandwidth"]
            weights[bandwidth] = self._draw(_Admission.bandwidth_weight) / totals[bandwidth]
            weights[_LINK_PEAKS] = is_short * self._draw(_Admission.utilization_weight) / self._full_peaks
            width = WIDTH
        params = BurstParams(
            weights,
            effort=_Admission.effort * self._effort,
            temperature=(1 - self._run.budget.maturity) * _Admission.temperature / requests,
            shares=_FOR_ADMISSION,
            waste_price=_Admission.waste_price / requests,
            width=width,
        )
        if not len(self._limit_scales):
            return params
        if self._random.random() < _Limited.all_moves_chance:
            params = replace(params, shares=BALANCED, width=WIDTH)
        return self._under_limits(params, parent, 1.0, _Limited.admission_shadow_price)

    def _under_limits(
        self, params: BurstParams, parent: Candidate, score: float, prices: Range
    ) -> BurstParams:
        """What a unit of a limit is worth is not known, so each burst guesses anew."""
        limits = self._arrays.limits
        is_near = (parent.detail[limits.terms] >= _Limited.near_from * limits.most) | (not parent.complete)
        chances = np.where(is_near, _Limited.chance_when_near, _Limited.chance_when_far)
        shadow_prices = self._draw_for_limits(score, prices) * (self._random.random(len(chances)) < chances)
        saves = self._random.random() < _Limited.saving_chance
        return replace(params, shadow_prices=shadow_prices, saving_share=_Limited.saving_share * saves)

    def _draw_for_limits(self, score: float, prices: Range) -> Floats:
        return np.array([score * self._draw(prices) / scale for scale in self._limit_scales])

    def instances_of(self, candidate: Candidate) -> SmallInts:
        """How many of each type a placement has."""
        return np.bincount(instance_types(candidate.encoded), minlength=self._arrays.types).astype(np.int32)

    def _draw(self, limits: Range) -> float:
        low, high = limits
        return float(low * (high / low) ** self._random.random())


def _full_peaks(arrays: ProblemArrays) -> Floats:
    """The load and the utilisation at which a channel is full, given headroom and limits."""
    shares = arrays.network.limit * arrays.network.inverse_capacity
    return np.array(
        [arrays.terms.ceiling_on(MaxLinkLoad) or np.inf, shares[shares > 0].max(initial=0.0) or 1.0]
    )


def run_burst(solver: ThreadSolver, params: BurstParams) -> list[Candidate]:
    """Improve the solver's placement. Returns it, or nothing if the search ends first."""
    apply_burst(solver, params)
    return solver.finish()


def apply_burst(solver: ThreadSolver, params: BurstParams) -> None:
    """The solver must have the weights of the `params`."""
    policy = solver.workspace.policy
    policy.waste_price = params.waste_price
    policy.width = params.width
    policy.goal_term, policy.goal = params.goal
    if params.max_instances is not None:
        policy.max_instances = np.minimum(policy.max_instances, params.max_instances)
    spent = np.zeros(len(MOVES))
    saving = 0
    if params.shadow_prices is not None and params.shadow_prices.any():
        solver.weigh(params.weights + on_limited_terms(solver.arrays, params.shadow_prices))
        if saving := int(params.saving_share * params.effort):
            burst(solver.workspace, saving, params.temperature, params.shares, spent)
        policy.shadow_prices = params.shadow_prices
    burst(solver.workspace, params.effort - saving, params.temperature, params.shares, spent)
