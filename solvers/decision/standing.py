"""What a choice gives up in each objective."""

from collections.abc import Sequence

from solvers.decision.normalization import regrets
from solvers.decision.report import Report
from solvers.decision.table import Rows, as_table, signs
from solvers.search.front import Objective


class Standing(Report):
    """Where a solution stands on its front in one objective."""

    name: str
    value: float
    best: float
    worst: float
    regret: float
    """How far the value is along the way from the best (0) to the worst (1); 0 if they are equal."""


def compare_with_best(objectives: Sequence[Objective], values: Rows, row: int) -> list[Standing]:
    """How one row of `values` stands among all of them, objective by objective."""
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
