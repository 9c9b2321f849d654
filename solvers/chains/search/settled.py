"""When the bounds prove that a search has nothing left to find."""

import numpy as np

from solvers.chains.bounds.proofs import ServiceLevel
from solvers.chains.kernels.data.terms import THROUGHPUT
from solvers.chains.search.search import Search
from solvers.search.archive import rounded
from solvers.search.front import Optimality

_PROVED = 1e-7  # the relative gap; bounds keep a fiftieth of it against rounding


def meets_bound(search: Search, value: float, term: int, service: ServiceLevel) -> bool:
    return bool(value - search.proofs.least(term, service) <= _PROVED * abs(value))


def is_settled(search: Search) -> bool:
    """Whether one placement is proved best in every objective. Where less may be served, only throughput can be."""
    best, *others = search.run.archive.members
    terms = search.columns.tolist()
    serves_all = best.complete and search.options.admission == "maximize"
    # With all the traffic routed, a request that has none may still be missing.
    is_throughput = terms == [THROUGHPUT] and (best.complete or best.service < 1)
    if others or not (serves_all or is_throughput):
        return False
    return all(meets_bound(search, best.detail[term], term, ServiceLevel.of([best])) for term in terms)


def proof_of(search: Search) -> Optimality:
    """For a search that `is_settled`."""
    (best,) = members = search.run.archive.members
    if len(best.values) > 1:
        detail = "one placement meets the bounds of all objectives, so the search stopped early"
        return Optimality("optimal", None, None, throughput_proved=True, front_complete=True, detail=detail)
    value = float(best.values[0])
    (least,) = rounded(np.array([search.proofs.least(search.columns[0], ServiceLevel.of(members))])).tolist()
    gap = max(0.0, (value - least) / abs(value)) if value else 0.0
    detail = "the placement meets its bound, so the search stopped early"
    return Optimality("optimal", abs(least), gap, throughput_proved=True, front_complete=None, detail=detail)
