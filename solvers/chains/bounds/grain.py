"""The unit that all values of a term are multiples of, so that a bound can be rounded up to it."""

import math

import numpy as np

from solvers.chains.arrays.events import instance_prices, prices_of
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.kernels.data import terms
from solvers.compiled import Floats

_FINEST = 1e-6
_LARGEST = 1e9
_ERROR = 1e-14  # of a number that was meant as a short decimal


def rounded_up(bound: float, grain: float) -> float:
    if not grain or not abs(bound) < _LARGEST * grain:
        return bound
    grains = bound / grain
    return math.ceil(grains - 1e-10 * abs(grains) - _FINEST) * grain


def grain_of(arrays: ProblemArrays, term: int) -> float:
    """0 if there is none."""
    events = arrays.events
    demand = arrays.demand
    if term == terms.THROUGHPUT:
        requested = demand.requested_mbps[~arrays.is_backup]
        return _divisor(requested) / requested.sum() if requested.any() else 1 / len(requested)
    peaks = prices_of(events.maximum_risen, term)
    if peaks[terms.MAX_LINK_UTILIZATION]:
        return 0.0
    of_delays = np.concatenate([arrays.network.delay, demand.processing_ms]) * peaks[terms.MAX_LATENCY]
    of_inner = arrays.network.delay * prices_of(events.mbps_ms_between_vnfs, term)
    by_mbps = np.concatenate([prices_of(events.mbps_carried, term), of_inner, peaks[[terms.MAX_LINK_LOAD]]])
    least_mbps = _divisor(demand.mbps)
    if by_mbps.any() and not least_mbps:
        return 0.0
    each_time = (
        *(events.link_crossed, events.backup_crossed, events.node_visited, events.channel_loaded),
        *(events.link_leased, events.site_opened, events.server_used),
        *(events.request_served, events.request_late, events.request_rejected, events.step_moved),
    )
    prices = [prices_of(event, term) for event in each_time]
    prices += [instance_prices(events, arrays.supply, term).ravel(), events.constant[[term]]]
    return _divisor(np.concatenate([*prices, of_delays, by_mbps * least_mbps]))


def _divisor(numbers: Floats) -> float:
    """The greatest common one, if all are short decimals; else 0."""
    numbers = np.abs(numbers[numbers != 0])
    if not len(numbers) or numbers.max() > _LARGEST:
        return 0.0
    units = np.round(numbers / _FINEST)
    if (np.abs(units * _FINEST - numbers) > _ERROR * numbers).any():
        return 0.0
    return float(np.gcd.reduce(units.astype(np.int64))) * _FINEST
