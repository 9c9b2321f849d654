"""When the bounds prove that a search has nothing left to find."""

import numpy as np

from solvers.chains.bounds.proofs import Service
from solvers.chains.kernels.data.terms import THROUGHPUT
from solvers.chains.search.search import Search
from solvers.search.archive import Candidate, rounded
from solvers.search.front import Optimality

_PROVED = 1e-7  # the relative gap; bounds keep a fiftieth of it against rounding


def meets_bound(search: Search, placement: Candidate, term: int, service: Service) -> bool:
    value = placement.detail[term]
    return bool(value - search.proofs.least(term, service) <= _PROVED * abs(value))


def is_settled(search: Search) -> bool:
    """Whether one placement is proved best in every objective. Where less may be served, only throughput can be."""
    members = search.run.archive.members
    if len(members) > 1:
        return False
    terms = search.columns.tolist()
    if terms == [THROUGHPUT] and not members[0].complete:
        return members[0].service < 1 and meets_bound(search, members[0], THROUGHPUT, Service.of(members))
    serves_all = members[0].complete and (search.options.admission == "maximize" or terms == [THROUGHPUT])
    return serves_all and all(meets_bound(search, members[0], term, Service.of(members)) for term in terms)


def proof_of(search: Search) -> Optimality:
    """For a search that `is_settled`."""
    (best,) = members = search.run.archive.members
    if len(best.values) > 1:
        detail = "one placement meets the bounds of all objectives, so the search stopped early"
        return Optimality("optimal", None, None, throughput_proved=True, front_complete=True, detail=detail)
    value = float(best.values[0])
    (least,) = rounded(np.array([search.proofs.least(search.columns[0], Service.of(members))])).tolist()
    gap = max(0.0, (value - least) / abs(value)) if value else 0.0
    detail = "the placement meets its bound, so the search stopped early"
    return Optimality("optimal", abs(least), gap, throughput_proved=True, front_complete=None, detail=detail)
