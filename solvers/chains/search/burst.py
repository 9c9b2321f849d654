"""One burst of ruin and recreate on a thread's solver, and its parameters."""

from dataclasses import dataclass, field

import numpy as np

from solvers.chains.kernels.moves.burst import MOVES, burst
from solvers.chains.search.limits import on_limited_terms
from solvers.chains.search.mixes import BALANCED
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.chains.search.workspace import SQUARINGS, WIDTH
from solvers.compiled import BoolTable, Floats, SmallInts
from solvers.search.archive import Candidate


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
    waste_penalty: float = 0.0
    width: int = WIDTH
    max_instances: SmallInts | None = None
    goal: tuple[int, float] = (0, -np.inf)  # a term, and the value that is good enough
    shadow_prices: Floats | None = None
    saving_share: float = 0.0
    squarings: int = SQUARINGS
    ruled_out: BoolTable | None = None


def run_burst(solver: ThreadSolver, params: BurstParams) -> list[Candidate]:
    """Improve the solver's placement. Returns it, or nothing if the search ends first."""
    apply_burst(solver, params)
    return solver.finish()


def apply_burst(solver: ThreadSolver, params: BurstParams) -> None:
    """The solver must have the weights of the `params`."""
    policy = solver.workspace.policy
    policy.waste_penalty = params.waste_penalty
    policy.width = params.width
    policy.goal_term, policy.goal = params.goal
    if params.max_instances is not None:
        policy.max_instances = np.minimum(policy.max_instances, params.max_instances)
    if params.ruled_out is not None:
        policy.ruled_out = params.ruled_out
    if params.squarings != solver.workspace.costs.squarings:
        solver.workspace.costs.squarings = params.squarings
        solver.weigh(params.weights)
    spent = np.zeros(len(MOVES))
    saving = 0
    if params.shadow_prices is not None and params.shadow_prices.any():
        solver.weigh(params.weights + on_limited_terms(solver.arrays, params.shadow_prices))
        if saving := int(params.saving_share * params.effort):
            burst(solver.workspace, saving, params.temperature, params.shares, spent)
        policy.shadow_prices = params.shadow_prices
    burst(solver.workspace, params.effort - saving, params.temperature, params.shares, spent)
