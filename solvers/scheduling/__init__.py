"""Decides which VM runs each step of each request, and when. Importing this compiles nothing."""

from solvers.scheduling.checks import parse_problem
from solvers.scheduling.evaluate import evaluate
from solvers.scheduling.expand import Expanded, expand
from solvers.scheduling.model import OBJECTIVES, Problem, Schedule
from solvers.scheduling.options import ALGORITHMS, ScheduleOptions, resolve_options
from solvers.scheduling.solve import solve, warm_up

__all__ = [
    "ALGORITHMS",
    "OBJECTIVES",
    "Expanded",
    "Problem",
    "Schedule",
    "ScheduleOptions",
    "evaluate",
    "expand",
    "parse_problem",
    "resolve_options",
    "solve",
    "warm_up",
]
