"""Computes a queue's time in the system, loss probability and idle probability under each queueing model."""

from math import exp, expm1, log
from typing import NamedTuple

from solvers.compiled import inline, kernel

# The last three are the surrogates that Billingsley et al. compare against. Only the benchmark uses them.
MODELS = ("bounded", "unbounded", "utilization", "constant_waiting", "resource_use", "path_length")
BOUNDED, UNBOUNDED, UTILIZATION, CONSTANT_WAITING, RESOURCE_USE, PATH_LENGTH = range(len(MODELS))


class Thresholds(NamedTuple):
    """The thresholds at which a queueing formula is replaced by one that is numerically stable."""

    nearly_full: float = 0.999  # the load from which an unbounded queue's wait grows linearly
    near_one: float = 0.99  # the ratio from which the direct geometric formulas lose precision
    nearly_even: float = 1e-4  # the decay over all states, below which a series gives the mean
    no_load: float = 1e-100
    underflow: float = 1e-150  # a smaller number's square counts as 0


_THRESHOLDS = Thresholds()


@inline
def _power(base: float, exponent: int) -> float:
    result = 1.0
    while exponent and result > 0:
        result *= base if exponent & 1 else 1.0
        base = base * base if base > _THRESHOLDS.underflow else 0.0
        exponent = exponent >> 1
    return result


@inline
def _geometric(ratio: float, length: int) -> tuple[float, float, float]:
    """Returns P(0), P(`length`) and the mean of a geometric distribution on 0 to `length`, for a `ratio` up to 1."""
    if ratio < _THRESHOLDS.near_one:
        tail = _power(ratio, length)
        first = (1 - ratio) / (1 - tail * ratio)
        return first, first * tail, ratio / (1 - ratio) - (length + 1) * tail * ratio / (1 - tail * ratio)
    # For a ratio near 1, the formulas above subtract nearly equal numbers and lose precision.
    decay = -log(ratio)
    first = expm1(-decay) / expm1(-decay * (length + 1)) if decay > 0 else 1 / (length + 1)
    if decay * (length + 1) < _THRESHOLDS.nearly_even:
        mean = length / 2 - decay * length * (length + 2.0) / 12
    else:
        mean = 1 / expm1(decay) - (length + 1) / expm1(decay * (length + 1))
    return first, first * exp(-decay * length), mean


@kernel
def bounded_queue(arrivals: float, rate: float, length: int) -> tuple[float, float, float]:
    """Returns the time in the system, the loss probability and the idle probability of an M/M/1/K queue.

    An overloaded queue is computed as an underloaded one, by counting free places instead of packets.
    """
    if arrivals <= rate * _THRESHOLDS.no_load:
        return 1 / rate, 0.0, 1.0
    if arrivals <= rate:
        idle, loss, mean = _geometric(arrivals / rate, length)
        return mean / (arrivals * (1 - loss)), loss, idle
    loss, idle, spaces = _geometric(rate / arrivals, length)
    return (length - spaces) / (rate * (1 - idle)), loss, idle


@inline
def queue(model: int, is_vnf: bool, arrivals: float, rate: float, length: int) -> tuple[float, float, float]:
    """Returns a queue's time in the system, loss probability and idle probability under the given model."""
    if model == BOUNDED:
        return bounded_queue(arrivals, rate, length)
    load = arrivals / rate
    idle = max(0.0, 1 - load)
    if model == UNBOUNDED:
        # The true wait is infinite from a load of 1. A steep finite slope still tells the search which way is better.
        excess = max(0.0, load - _THRESHOLDS.nearly_full)
        return (1 + excess) / (rate * (1 - min(load, _THRESHOLDS.nearly_full))), 0.0, idle
    if model == UTILIZATION or (model == RESOURCE_USE and is_vnf):
        return load, 0.0, idle
    if model == PATH_LENGTH:
        return 0.0 if is_vnf else 1.0, 0.0, 1.0
    return 1.0 if model == CONSTANT_WAITING else 0.0, 0.0, idle
