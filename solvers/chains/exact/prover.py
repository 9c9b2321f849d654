"""Minimising one term under caps on others: raise the bound through ever fuller models until it meets the best."""

import math
import time
from collections.abc import Collection
from contextlib import closing
from dataclasses import dataclass

from solvers.chains.bounds import Floors
from solvers.chains.exact.formulation import MAX_VARIABLES, Detail, Formulation, variable_count
from solvers.chains.exact.guided import follow_counts
from solvers.chains.exact.incumbents import Caps, Incumbents
from solvers.chains.exact.reading import read_placement
from solvers.chains.kernels import terms
from solvers.chains.search import Search
from solvers.milp import highs
from solvers.milp.program import Numbers
from solvers.search.archive import Candidate

SMALL_MODEL = 1500  # variables; HiGHS needs no help below this
_TIME_SHARES: dict[Detail, float] = {"counts": 0.15, "pooled": 0.3, "full": 1.0}
_WHOLE_NUMBERS = [
    terms.TERMS.index(name) for name in ("hops", "servers", "instances", "rejections", "migrations")
]
_SHARES = (terms.THROUGHPUT, terms.ALLOCATED_VNFS)  # negated, so the only terms that go below 0
_LEAST_SHARE = 1e-7
_GRAIN = 1e-7  # of a term's largest part
_HUNT_SHARE, _HUNTING_ROUNDS = 0.15, 50
_POLL_S = 0.02
_QUIET_S = 0.2  # the heuristic joins in only if HiGHS takes longer


def just_below(term: int, value: float, gap: float, grain: float = 0.0) -> float:
    """The most that counts as better than a value. The step is relative, as the user chooses the units."""
    return value - 1 if term in _WHOLE_NUMBERS else value - (max(gap * abs(value), grain) or _LEAST_SHARE)


@dataclass
class Proof:
    """No placement within the caps does better than `bound`. It is infinite if there is none."""

    best: Candidate | None
    bound: float
    closed: bool


@dataclass
class _Goal:
    term: int
    caps: Caps
    gap: float
    grain: float
    bound: float


class Prover:
    def __init__(self, search: Search, incumbents: Incumbents, wanted: Collection[int]) -> None:
        self._search, self._incumbents, self._wanted = search, incumbents, wanted
        self._floors = Floors(search.flat)
        self._models: dict[tuple[Detail, bool], Formulation] = {}
        self._hunting_rounds = _HUNTING_ROUNDS
        self.sizes = {
            detail: variable_count(search.flat, self._floors, detail, wanted) for detail in _TIME_SHARES
        }

    def grain(self, term: int) -> float:
        """The least change that HiGHS can see in a term that is the difference of larger sums."""
        flat = self._search.flat
        if term == terms.FRAGMENTATION:
            parts = (flat.fleet.server_terms[:, term], flat.network.idle_cost)
            return _GRAIN * max(float(part.max(initial=0.0)) for part in parts)
        return _GRAIN * float(flat.demand.penalty.max()) if term == terms.SLO_COST else 0.0

    def minimise(self, term: int, caps: Caps, gap: float, seconds: float, grain: float = 0.0) -> Proof:
        """The proof closes within twice the relative `gap`, or twice the absolute `grain`."""
        deadline = time.monotonic() + seconds
        goal = _Goal(term, caps, gap, grain, self._cheap_bound(term, caps))
        for detail, share in _TIME_SHARES.items():
            needless = detail != "full" and self.sizes["full"] <= SMALL_MODEL
            if detail == "pooled" and not needless:
                self._hunt(goal, time.monotonic() + _HUNT_SHARE * seconds)
            if self._proof(goal).closed or self._search.run.is_over():
                break
            if not needless and self.sizes[detail] <= MAX_VARIABLES:
                self._solve(goal, detail, time.monotonic() + share * (deadline - time.monotonic()))
        while self.sizes["full"] > MAX_VARIABLES and self._goes_on(goal, deadline):
            self._incumbents.improve(8)
        return self._proof(goal)

    def _hunt(self, goal: _Goal, deadline: float) -> None:
        """Before the dear models, give the heuristic all cores once more: the cheap bound is often the optimum."""
        while self._hunting_rounds and self._goes_on(goal, deadline):
            self._hunting_rounds -= 1
            self._incumbents.improve(16)

    def _cheap_bound(self, term: int, caps: Caps) -> float:
        if any(most < 0 for other, most in caps.items() if other not in _SHARES):
            return math.inf
        if caps.get(terms.REJECTIONS, 1) < 1:
            beyond = any(
                just_below(other, self._floors.of_term(other), 1e-7) >= most for other, most in caps.items()
            )
            return math.inf if beyond else self._floors.of_term(term)
        if term == terms.THROUGHPUT:
            return -self._floors.most_throughput()
        return -1.0 if term == terms.ALLOCATED_VNFS else 0.0

    def _proof(self, goal: _Goal) -> Proof:
        best = self._incumbents.best(goal.term, goal.caps)
        if best is None:
            return Proof(None, goal.bound, bool(goal.bound == math.inf))
        value = float(best.detail[goal.term])
        bound = (
            math.ceil(min(goal.bound, value) - 1e-6)
            if goal.term in _WHOLE_NUMBERS
            else min(goal.bound, value)
        )
        return Proof(best, bound, bool(bound >= value - 2 * max(goal.gap * abs(value), goal.grain)))

    def _goes_on(self, goal: _Goal, deadline: float) -> bool:
        return not (self._proof(goal).closed or self._search.run.is_over() or time.monotonic() > deadline)

    def _model(self, detail: Detail, serve_all: bool) -> Formulation:
        if (detail, serve_all) not in self._models:
            model = Formulation(self._search.flat, self._floors, detail, self._wanted, serve_all)
            self._models[detail, serve_all] = model
        return self._models[detail, serve_all]

    def _solve(self, goal: _Goal, detail: Detail, deadline: float) -> None:
        """Ask one model for something better than the best so far. If it has nothing, that is the proof."""
        model = self._model(detail, goal.caps.get(terms.REJECTIONS, 1) < 1)
        best, caps, ceiling = self._proof(goal).best, dict(goal.caps), math.inf
        if best is not None:
            value = best.detail[goal.term]
            caps[goal.term] = just_below(goal.term, value, goal.gap, goal.grain)
            ceiling = value if goal.term in _WHOLE_NUMBERS or value == 0 else caps[goal.term]
        scale = 1000 / (abs(caps.get(goal.term, 0)) or abs(model.coefficients(goal.term)).max() or 1.0)
        relaxed: Numbers | None = None
        begun = time.monotonic()
        with closing(highs.solve(model.program(goal.term, caps, scale), goal.gap, _POLL_S)) as news:
            for outcome in news:
                goal.bound = max(goal.bound, min(outcome.bound / scale, ceiling))
                if outcome.solution is not None and detail != "full":
                    relaxed = outcome.solution
                elif outcome.solution is not None and (placement := read_placement(model, outcome.solution)):
                    self._incumbents.adopt(placement)
                quiet = time.monotonic() < begun + _QUIET_S
                # A quick solve is left to finish, which keeps its process for the next.
                if self._search.run.is_over() or not (quiet or self._goes_on(goal, deadline)):
                    break
                if not quiet and outcome.solution is None and outcome.bound == -math.inf:
                    self._incumbents.improve(4, threads=1)
        if relaxed is not None and self._goes_on(goal, math.inf):
            for placement in follow_counts(self._search, model.hosting, relaxed):
                self._incumbents.adopt(placement)
