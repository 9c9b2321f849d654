"""One queue's time in the system, loss, and chance of being idle, under each model."""

from math import exp, expm1, log
from typing import NamedTuple

from solvers.compiled import inline, kernel

# The last three are the surrogates that Billingsley et al. compare against. Only the benchmark uses them.
MODELS = ("bounded", "unbounded", "utilization", "constant_waiting", "resource_use", "path_length")
BOUNDED, UNBOUNDED, UTILIZATION, CONSTANT_WAITING, RESOURCE_USE, PATH_LENGTH = range(len(MODELS))


class Thresholds(NamedTuple):
    """Where a formula gives way to one that keeps its precision."""

    nearly_full: float = 0.999  # the load from which an unbounded queue's wait grows linearly
    near_one: float = 0.99  # a ratio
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
    """A geometric distribution on 0 to `length`, with `ratio` up to 1: the chance of each end, and the mean."""
    if ratio < _THRESHOLDS.near_one:
        tail = _power(ratio, length)
        first = (1 - ratio) / (1 - tail * ratio)
        return first, first * tail, ratio / (1 - ratio) - (length + 1) * tail * ratio / (1 - tail * ratio)
    # Near 1 those are differences of nearly equal numbers.
    decay = -log(ratio)
    first = expm1(-decay) / expm1(-decay * (length + 1)) if decay > 0 else 1 / (length + 1)
    if decay * (length + 1) < _THRESHOLDS.nearly_even:
        mean = length / 2 - decay * length * (length + 2.0) / 12
    else:
        mean = 1 / expm1(decay) - (length + 1) / expm1(decay * (length + 1))
    return first, first * exp(-decay * length), mean


@kernel
def bounded_queue(arrivals: float, rate: float, length: int) -> tuple[float, float, float]:
    """M/M/1/K. An overloaded queue is an underloaded one seen from its full end."""
    if arrivals <= rate * _THRESHOLDS.no_load:
        return 1 / rate, 0.0, 1.0
    if arrivals <= rate:
        idle, loss, mean = _geometric(arrivals / rate, length)
        return mean / (arrivals * (1 - loss)), loss, idle
    loss, idle, spaces = _geometric(rate / arrivals, length)
    return (length - spaces) / (rate * (1 - idle)), loss, idle


@inline
def queue(model: int, is_vnf: bool, arrivals: float, rate: float, length: int) -> tuple[float, float, float]:
    """The time in the system, the share lost, and the chance of being idle."""
    if model == BOUNDED:
        return bounded_queue(arrivals, rate, length)
    load = arrivals / rate
    idle = max(0.0, 1 - load)
    if model == UNBOUNDED:
        # The true wait is infinite from 1 on. Going on steeply instead shows a search the way down.
        excess = max(0.0, load - _THRESHOLDS.nearly_full)
        return (1 + excess) / (rate * (1 - min(load, _THRESHOLDS.nearly_full))), 0.0, idle
    if model == UTILIZATION or (model == RESOURCE_USE and is_vnf):
        return load, 0.0, idle
    if model == PATH_LENGTH:
        return 0.0 if is_vnf else 1.0, 0.0, 1.0
    return 1.0 if model == CONSTANT_WAITING else 0.0, 0.0, idle
