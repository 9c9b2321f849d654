"""Ranks the solutions of a front by a user's preferences, and by the defaults that its search passes on."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from solvers.decision.gap import Proved, proven_gap
from solvers.decision.limits import within_limits
from solvers.decision.methods import (
    entropy_weights,
    log_regrets,
    topsis,
    vikor,
    weighted_product,
    weighted_sum,
)
from solvers.decision.preferences import Preferences
from solvers.decision.table import ROUNDING, Floats, Mask, Rows, as_table, regrets, signs, unit_scales
from solvers.search.front import SERVICE_TOLERANCE, Front, Objective, Solution
from solvers.validation import FieldError, pointer_to, refuse, unknown

# Each turns normalised regrets, and weights that sum to 1, into scores from 0 to 1 (the best).
# A new method also needs its name in `Preferences.method`.
_METHODS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "topsis": topsis,
    "weighted_sum": weighted_sum,
    "weighted_product": weighted_product,
    "vikor": vikor,
}


@dataclass(frozen=True)
class Intent:
    """The settings of a search that a selection from its front inherits. The fields mean the same as in `Front`.

    `throughputs` has a value for each solution, or is None if they are not known.
    """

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
    """Marks the allowed rows whose throughput is near the front's best.

    If there are none, it marks those whose throughput is near the best among the allowed rows.
    """
    served = np.asarray(throughputs)
    near_best: Mask = allowed & (served >= _enough(served.max()))
    return near_best if near_best.any() else allowed & (served >= _enough(served[allowed].max()))


def serving_more(throughputs: Sequence[float] | None, row: int) -> int | None:
    """Returns the row with the highest throughput, or None if `row` is within the tolerance of it."""
    if throughputs is None or throughputs[row] >= _enough(max(throughputs)):
        return None
    return int(np.argmax(throughputs))


def _enough(best: float) -> float:
    return (1 - SERVICE_TOLERANCE - ROUNDING) * best


@dataclass(frozen=True)
class Ranking:
    """A ranked front: the rows within the limits, best first, their scores, and the weights, which sum to 1.

    `serves_more` is the row that serves most, if the first falls short of it by more than `SERVICE_TOLERANCE`. No
    possible solution beats the first row's weighted sum by more than the share `gap`, which is None if not known.
    """

    order: list[int]
    scores: list[float]
    weights: dict[str, float]
    serves_more: int | None = None
    gap: float | None = None


def choose(front: Front, preferences: Preferences | None = None) -> Solution:
    """Returns the solution of a front that ranks first under the preferences."""
    return front.solutions[rank_front(front, preferences).order[0]]


def rank_front(front: Front, preferences: Preferences | None = None) -> Ranking:
    """Ranks a front's solutions. If the preferences have no weights, those of the front's search are used."""
    values = [[solution.objectives[o.name] for o in front.objectives] for solution in front.solutions]
    return rank(front.objectives, values, preferences, Intent.of(front), Proved.of(front))


def rank(
    objectives: Sequence[Objective],
    values: Rows,
    preferences: Preferences | None = None,
    intent: Intent | None = None,
    proved: Proved | None = None,
) -> Ranking:
    """Ranks the rows of `values`, which has one column for each objective. Ties keep their order.

    Raises InputError, with pointers into the preferences, or its subclass NoSolutionWithinLimits.
    """
    preferences = preferences or Preferences()
    intent = intent or Intent()
    if preferences.weights is None and intent.weights:
        preferences = preferences.model_copy(update={"weights": dict(intent.weights)})
    names = [objective.name for objective in objectives]
    refuse(_preference_errors(preferences, names))
    table = as_table(objectives, values)
    allowed = within_limits(dict(zip(names, table.T, strict=True)), preferences.limits, intent.limitable)
    rows, passed_over = _candidates(allowed, preferences, intent)
    weights = _weights(preferences, names, table[rows])
    scores = _METHODS[preferences.method](_regrets(preferences, table[rows], signs(objectives)), weights)
    best_first = np.argsort(-scores, kind="stable")
    order = [rows[index] for index in best_first] + passed_over
    unit_weights = weights * _unit_scales(preferences, table[rows], table[order[0]])
    return Ranking(
        order=order,
        scores=scores[best_first].tolist() + [0.0] * len(passed_over),
        weights=dict(zip(names, weights.tolist(), strict=True)),
        serves_more=serving_more(intent.throughputs, order[0]),
        gap=proven_gap(objectives, table[order], unit_weights, proved, preferences.limits)
        if proved
        else None,
    )


def _candidates(allowed: Mask, preferences: Preferences, intent: Intent) -> tuple[list[int], list[int]]:
    """Splits the allowed rows into those to rank, and those that serve too little, sorted by falling throughput."""
    throughputs = intent.throughputs
    if preferences.weights is not None or not intent.serve_most or throughputs is None:
        return np.flatnonzero(allowed).tolist(), []
    kept = serving_most(throughputs, allowed)
    passed_over = np.flatnonzero(allowed & ~kept).tolist()
    return np.flatnonzero(kept).tolist(), sorted(passed_over, key=lambda row: -throughputs[row])


def _preference_errors(preferences: Preferences, names: Sequence[str]) -> Iterator[FieldError]:
    weights = preferences.weights if isinstance(preferences.weights, dict) else None
    for field, given in (("weights", weights or {}), ("limits", preferences.limits)):
        for name in given:
            if name not in names:
                detail = f"{unknown('objective', name, names)} (this front has {', '.join(names)})"
                yield FieldError(pointer_to(field, name), detail)
    if weights is not None and not any(weights.values()):
        yield FieldError("/weights", "at least one weight must be above 0; leave them out to weigh equally")


def _regrets(preferences: Preferences, table: Floats, signs: Floats) -> Floats:
    if preferences.method == "weighted_product":
        return log_regrets(table, signs)
    return regrets(table * signs, str(preferences.normalization))


def _unit_scales(preferences: Preferences, table: Floats, chosen: Floats) -> Floats:
    if preferences.method == "weighted_product":  # equal percentages count equally
        return unit_scales(np.where(chosen != 0, chosen, np.abs(table).max(axis=0))[None], "vector")
    return unit_scales(table, str(preferences.normalization))


def _weights(preferences: Preferences, names: Sequence[str], table: Floats) -> Floats:
    if isinstance(preferences.weights, str):
        weights = entropy_weights(table)
    else:
        given = preferences.weights or dict.fromkeys(names, 1.0)
        weights = np.array([given.get(name, 0.0) for name in names], dtype=np.float64)
    weights /= weights.max()  # so that the sum can't overflow
    weights /= weights.sum()
    return weights
