"""Where every re-plan begins: the previous placement, mended with the fewest migrations that can be found."""

import numpy as np

from solvers.chains.algorithms.bursts import BALANCED, Recipe, follow
from solvers.chains.bench import Bench
from solvers.chains.carry import carry_over
from solvers.chains.encoding import decode
from solvers.chains.flat.events import prices_of
from solvers.chains.kernels import terms
from solvers.chains.search import Search
from solvers.chains.weights import Weigher
from solvers.search.archive import Candidate

_OTHER_OBJECTIVES = 1e-3  # all of them together, in migrations
_EFFORT = 3000


def repair(search: Search) -> None:
    """Put the mended placement in the archive, and settle what the search may not drop or move."""
    flat, bench = search.flat, search.new_bench(np.zeros(1, np.int64))
    flat.carried, intact = carry_over(search.problem, flat)
    flat.constraints.must_serve[intact] = True
    if search.problem.keep_existing:
        flat.constraints.frozen[intact], flat.fixed = True, flat.carried
    mended = _mend(search, bench, len(intact))
    if search.options.admission == "trade_off":
        flat.constraints.must_serve[:] = False
        if not mended.complete and not search.problem.keep_existing:
            _mend(search, bench, len(intact))  # the other end of the trade: serve more, by dropping what runs
    if search.problem.keep_existing:
        _pin_steps_at_home(search, mended)


def _mend(search: Search, bench: Bench, intact: int) -> Candidate:
    """Serve the most, and then move the least."""
    flat = search.flat
    weights = Weigher.by_trial(bench).weights(
        np.full(len(bench.columns), _OTHER_OBJECTIVES / len(bench.columns))
    )
    migrations = flat.terms["migrations"]
    weights[migrations] = 1.0
    weights[terms.REJECTIONS] = prices_of(flat.events.request_rejected, migrations).sum() + 1.0
    weights[terms.THROUGHPUT] = 10 * flat.requests * weights[terms.REJECTIONS]
    bench.begin(search.run.new_seed(), weights, flat.carried)
    bench.insert_all(flat.worthiest_first)
    (mended,) = follow(bench, Recipe(weights, _EFFORT * (intact < flat.requests), (0.0, 0.0), BALANCED))
    search.run.archive.offer(mended)
    return mended


def _pin_steps_at_home(search: Search, mended: Candidate) -> None:
    """A broken request's other steps stay too, if the repair could leave them."""
    constraints, placement = search.flat.constraints, decode(search.problem, mended.encoded)
    for first, route in zip(search.flat.demand.first_step, placement.routes, strict=False):
        for step, instance in enumerate(route.instances if route else (), first):
            if placement.instances[instance][1] == constraints.home[step]:
                constraints.pin[step] = constraints.home[step]
