"""How a search makes the most of what the limits on sums allow."""

import numpy as np

from solvers.chains.arrays.events import coefficients_of
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds.counting import LowerBounds
from solvers.chains.kernels.data.events import EventCoefficients, Events
from solvers.chains.kernels.data.problem import UNLIMITED
from solvers.compiled import Floats

_MOST_PRESSURE = 3.0  # the demand for what a limit allows, as a multiple of that


def size_up_requests(arrays: ProblemArrays, lower_bounds: LowerBounds) -> None:
    """Note the least that each request takes of each limit, and count it in the request's size if that is short."""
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
    """By limit: its ceiling, or the least price in its term if that is more."""
    events = [
        getattr(arrays.events, name)
        for name, kind in Events.__annotations__.items()
        if kind is EventCoefficients
    ]
    scales = []
    for term, most in zip(arrays.limits.terms.tolist(), arrays.limits.most, strict=True):
        prices = np.concatenate([coefficients_of(event, term) for event in events])
        scales.append(max(most, prices[prices > 0].min() if (prices > 0).any() else 1.0))
    return np.array(scales)


def on_limited_terms(arrays: ProblemArrays, by_limit: Floats) -> Floats:
    """A weight vector."""
    weights = np.zeros(len(arrays.terms))
    weights[arrays.limits.terms] = by_limit
    return weights
