"""What the search for a front was asked for, as far as a choice from that front takes it over."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from solvers.decision.table import ROUNDING, Mask
from solvers.search.front import SERVICE_TOLERANCE, Front


@dataclass(frozen=True)
class Intent:
    """The fields are those of `Front`. `throughputs` has one for each row, or is None if they are not known."""

    weights: Mapping[str, float] | None = None
    serve_most: bool = False
    throughputs: Sequence[float] | None = None
    limitable: Collection[str] = ()

    @classmethod
    def of(cls, front: Front) -> Self:
        known = [each.throughput for each in front.solutions if each.throughput is not None]
        throughputs = known if len(known) == len(front.solutions) else None
        return cls(front.weights, front.serve_most, throughputs, front.limitable)


def serving_most(throughputs: Sequence[float], allowed: Mask) -> Mask:
    """The allowed rows near the front's best throughput; if there are none, those near the best allowed."""
    served = np.asarray(throughputs)
    near_best: Mask = allowed & (served >= _enough(served.max()))
    return near_best if near_best.any() else allowed & (served >= _enough(served[allowed].max()))


def serving_more(throughputs: Sequence[float] | None, row: int) -> int | None:
    """The row that serves most, if `row` is not near it."""
    if throughputs is None or throughputs[row] >= _enough(max(throughputs)):
        return None
    return int(np.argmax(throughputs))


def _enough(best: float) -> float:
    return (1 - SERVICE_TOLERANCE - ROUNDING) * best
