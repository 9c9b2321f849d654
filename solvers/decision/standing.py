"""Computes how much a chosen solution gives up in each objective, compared with the best on its front."""

from collections.abc import Sequence

from solvers.decision.report import Report
from solvers.decision.table import Rows, as_table, regrets, signs
from solvers.search.front import Objective


class Standing(Report):
    """A solution's value in one objective, compared with the best and the worst on its front."""

    name: str
    value: float
    best: float
    worst: float
    regret: float
    """The value's position between the best (0) and the worst (1). It is 0 if the best and the worst are equal."""


def compare_with_best(objectives: Sequence[Objective], values: Rows, row: int) -> list[Standing]:
    """Compares one row of `values` with the best and the worst of all rows, in each objective."""
    table = as_table(objectives, values)
    costs = table * signs(objectives)
    best = costs.argmin(axis=0)
    worst = costs.argmax(axis=0)
    regret = regrets(costs, "minmax")[row]
    return [
        Standing(
            name=objective.name,
            value=column[row],
            best=column[best[index]],
            worst=column[worst[index]],
            regret=regret[index],
        )
        for index, (objective, column) in enumerate(zip(objectives, table.T, strict=True))
    ]
