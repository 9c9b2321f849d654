"""Choosing one solution from a front."""

from solvers.decision.limits import NoSolutionWithinLimits
from solvers.decision.preferences import Limit, Preferences
from solvers.decision.ranking import Ranking, choose, rank

__all__ = ["Limit", "NoSolutionWithinLimits", "Preferences", "Ranking", "choose", "rank"]
