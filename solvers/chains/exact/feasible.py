"""Any placement within the limits, from the full model, for when the heuristic finds none."""

import time
from contextlib import closing

from solvers.chains.exact.formulation import MAX_VARIABLES, Formulation, variable_count
from solvers.chains.exact.reading import read_placement
from solvers.chains.search.search import Search
from solvers.chains.solutions.expand import is_valid
from solvers.milp import highs

_SMALL_ENOUGH = 30_000  # variables, for an algorithm other than `ilp`
_MOST_SECONDS = 10.0  # if there is no time limit
_POLL_S = 0.02


def any_placement(search: Search) -> bytes | None:
    """Returns any placement within the limits from the full model, for when the heuristic has found none."""
    arrays = search.arrays
    budget = search.run.budget
    most = MAX_VARIABLES if search.options.algorithm == "ilp" else _SMALL_ENOUGH
    if variable_count(arrays, search.lower_bounds, "full", []) > most:
        return None
    model = Formulation(arrays, search.lower_bounds, "full", [], serve_all=False)
    deadline = time.monotonic() + (budget.seconds_left if budget.time_limit_s else _MOST_SECONDS)
    with closing(
        highs.solve(model.program(int(arrays.limits.terms[0]), {}, scale=0.0), 0.0, _POLL_S)
    ) as news:
        for outcome in news:
            placement = None if outcome.solution is None else read_placement(model, outcome.solution)
            if placement and is_valid(search.problem, placement):
                return placement
            if budget.stop_reason() or time.monotonic() > deadline:
                break
    return None
