"""Analyses fronts: chooses a solution, correlates objectives, and compares runs. Importing this package is quick."""

from solvers.decision.comparison import Comparison, Run, compare
from solvers.decision.correlation import Correlations, correlations
from solvers.decision.gap import Proved
from solvers.decision.limits import NoSolutionWithinLimits
from solvers.decision.preferences import Limit, Preferences
from solvers.decision.ranking import Intent, Ranking, choose, rank, rank_front
from solvers.decision.standing import Standing, compare_with_best

__all__ = [
    "Comparison",
    "Correlations",
    "Intent",
    "Limit",
    "NoSolutionWithinLimits",
    "Preferences",
    "Proved",
    "Ranking",
    "Run",
    "Standing",
    "choose",
    "compare",
    "compare_with_best",
    "correlations",
    "rank",
    "rank_front",
]
