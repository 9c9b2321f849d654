"""Solves one model with one run of HiGHS. It is the baseline for testing and measuring the staged search."""

import math
import time
from contextlib import closing
from dataclasses import dataclass

from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds.counting import LowerBounds
from solvers.chains.exact.formulation import Formulation
from solvers.chains.exact.linear_model import Detail
from solvers.chains.model.problem import Problem
from solvers.chains.objectives import objectives_of
from solvers.milp import highs
from solvers.milp.program import Outcome


@dataclass(frozen=True)
class Plain:
    """The result of one run of HiGHS.

    `value` is None if no solution was found. `bound` is None if no solution exists or nothing is known. `proved` says
    that HiGHS finished, and `failure` says why it gave no answer.
    """

    value: float | None
    bound: float | None
    proved: bool
    failure: str | None = None


def solve_plain(
    problem: Problem, objective: str, *, detail: Detail = "full", time_limit_s: float = 30
) -> Plain:
    """Optimises one objective over the placements that serve every request."""
    deadline = time.monotonic() + time_limit_s
    arrays = ProblemArrays(problem, [objective])
    term = arrays.terms[objective]
    program = Formulation(arrays, LowerBounds(arrays), detail, [term], serve_all=True).program(term, {})
    sign = -1 if objectives_of(problem)[objective].sense == "max" else 1
    value = None
    bound = -math.inf
    outcome = Outcome()
    with closing(highs.solve(program, 1e-5, 0.05)) as news:
        for outcome in news:
            if outcome.solution is not None:
                value = sign * float(program.cost @ outcome.solution + program.offset)
            bound = outcome.bound_after(bound)
            if time.monotonic() > deadline:
                break
    proved = outcome.finished and not outcome.failure
    return Plain(value, sign * bound if math.isfinite(bound) else None, proved, outcome.failure)
