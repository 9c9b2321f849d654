"""Computes what the search needs under limits on sums: the requests' sizes, and weights on the limited terms."""

import numpy as np

from solvers.chains.arrays.events import coefficients_of
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds.counting import LowerBounds
from solvers.chains.kernels.data.events import EventCoefficients, Events
from solvers.chains.kernels.data.problem import UNLIMITED
from solvers.compiled import Floats

_MOST_PRESSURE = 3.0  # the cap on the ratio of the total need to what a limit allows


def record_limit_needs(arrays: ProblemArrays, lower_bounds: LowerBounds) -> None:
    """Records the least that each request uses of each limit.

    If a limit is tight, that amount is also added to the request's size, by which the insertion order is chosen.
    """
    limits = arrays.limits
    instances = arrays.demand.size.copy()
    for limit, term in enumerate(limits.terms.tolist()):
        if term in arrays.events.refunded:
            continue
        of_routes = lower_bounds.of_requests(term)
        limits.of_route[limit] = np.minimum(of_routes, UNLIMITED) * (1 - 1e-9)
        of_instance = limits.of_instance[limit].mean() if limits.of_instance.size else 0.0
        needs = np.where(np.isfinite(of_routes), of_routes, 0.0) + of_instance * instances
        if total := needs.sum():
            pressure = total / max(limits.most[limit], total / _MOST_PRESSURE)
            arrays.demand.size += pressure**4 * instances.sum() * (needs / total)


def limit_scales(arrays: ProblemArrays) -> Floats:
    """Returns a scale for each limit: its ceiling, or the smallest coefficient of its term if that is larger."""
    events = [
        getattr(arrays.events, name)
        for name, kind in Events.__annotations__.items()
        if kind is EventCoefficients
    ]
    scales = []
    for term, most in zip(arrays.limits.terms.tolist(), arrays.limits.most, strict=True):
        coefficients = np.concatenate([coefficients_of(event, term) for event in events])
        scales.append(max(most, coefficients[coefficients > 0].min() if (coefficients > 0).any() else 1.0))
    return np.array(scales)


def on_limited_terms(arrays: ProblemArrays, by_limit: Floats) -> Floats:
    """Returns a weight vector that has these weights on the limited terms, and 0 on all others."""
    weights = np.zeros(len(arrays.terms))
    weights[arrays.limits.terms] = by_limit
    return weights
