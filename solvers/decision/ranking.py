"""Orders solutions by preference. A method is a file, a line in `_METHODS` and a name in `Preferences`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from solvers.decision.entropy import entropy_weights
from solvers.decision.gap import Proved, proven_gap
from solvers.decision.intent import Intent, serving_more, serving_most
from solvers.decision.limits import within_limits
from solvers.decision.normalization import regrets, unit_worths
from solvers.decision.preferences import Preferences
from solvers.decision.table import Floats, Mask, Rows, as_table, signs
from solvers.decision.topsis import topsis
from solvers.decision.vikor import vikor
from solvers.decision.weighted_product import log_regrets, weighted_product
from solvers.decision.weighted_sum import weighted_sum
from solvers.search.front import Front, Objective, Solution
from solvers.validation import FieldError, pointer_to, refuse, unknown

# From normalised regrets, and weights that sum to 1, to scores between 0 and 1 (the best).
_METHODS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "topsis": topsis,
    "weighted_sum": weighted_sum,
    "weighted_product": weighted_product,
    "vikor": vikor,
}


@dataclass(frozen=True)
class Ranking:
    """The rows within the limits, best first; their scores, in that order; the weights, summing to 1.

    `serves_more` is the row that serves most, if the first falls short of it by more than `SERVICE_TOLERANCE`.
    No solution that exists betters the first's weighted sum by more than the share `gap`; None if that is not known.
    """

    order: list[int]
    scores: list[float]
    weights: dict[str, float]
    serves_more: int | None = None
    gap: float | None = None


def choose(front: Front, preferences: Preferences | None = None) -> Solution:
    """The solution of a front that ranks first."""
    return front.solutions[rank_front(front, preferences).order[0]]


def rank_front(front: Front, preferences: Preferences | None = None) -> Ranking:
    """Rank a front's solutions. Preferences without weights follow what its search was asked for."""
    values = [[solution.objectives[o.name] for o in front.objectives] for solution in front.solutions]
    return rank(front.objectives, values, preferences, Intent.of(front), Proved.of(front))


def rank(
    objectives: Sequence[Objective],
    values: Rows,
    preferences: Preferences | None = None,
    intent: Intent | None = None,
    proved: Proved | None = None,
) -> Ranking:
    """Rank rows of `values`, which have one column for each objective. Ties keep their order.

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
    prices = weights * _unit_worths(preferences, table[rows], table[order[0]])
    return Ranking(
        order=order,
        scores=scores[best_first].tolist() + [0.0] * len(passed_over),
        weights=dict(zip(names, weights.tolist(), strict=True)),
        serves_more=serving_more(intent.throughputs, order[0]),
        gap=proven_gap(objectives, table[order], prices, proved, preferences.limits) if proved else None,
    )


def _candidates(allowed: Mask, preferences: Preferences, intent: Intent) -> tuple[list[int], list[int]]:
    """The allowed rows to choose among, and those that serve too little for that, by falling throughput."""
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


def _unit_worths(preferences: Preferences, table: Floats, chosen: Floats) -> Floats:
    if preferences.method == "weighted_product":  # equal percentages count equally
        return unit_worths(np.where(chosen != 0, chosen, np.abs(table).max(axis=0))[None], "vector")
    return unit_worths(table, str(preferences.normalization))


def _weights(preferences: Preferences, names: Sequence[str], table: Floats) -> Floats:
    if isinstance(preferences.weights, str):
        weights = entropy_weights(table)
    else:
        given = preferences.weights or dict.fromkeys(names, 1.0)
        weights = np.array([given.get(name, 0.0) for name in names], dtype=np.float64)
    weights /= weights.max()  # so that the sum can't overflow
    weights /= weights.sum()
    return weights
