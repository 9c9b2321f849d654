"""Placement and routing of service function chains. Importing this compiles nothing."""

from solvers.chains.algorithms import ALGORITHMS
from solvers.chains.checks import parse_problem
from solvers.chains.evaluate import evaluate
from solvers.chains.expand import Expanded, expand
from solvers.chains.model import Problem, Topology
from solvers.chains.objectives import MIGRATIONS, OBJECTIVES
from solvers.chains.options import SolverOptions, resolve_options
from solvers.chains.placement import Placement
from solvers.chains.solve import solve, warm_up

__all__ = [
    "ALGORITHMS",
    "MIGRATIONS",
    "OBJECTIVES",
    "Expanded",
    "Placement",
    "Problem",
    "SolverOptions",
    "Topology",
    "evaluate",
    "expand",
    "parse_problem",
    "resolve_options",
    "solve",
    "warm_up",
]
