"""Decides how many replicas of each service run in a data centre, and where. Importing this compiles nothing."""

from solvers.datacenter.checks import parse_problem
from solvers.datacenter.expand import Expanded, expand
from solvers.datacenter.model import OBJECTIVES, DatacenterPlacement, Problem
from solvers.datacenter.options import ALGORITHMS, DatacenterOptions, resolve_options
from solvers.datacenter.solve import solve, warm_up

__all__ = [
    "ALGORITHMS",
    "OBJECTIVES",
    "DatacenterOptions",
    "DatacenterPlacement",
    "Expanded",
    "Problem",
    "expand",
    "parse_problem",
    "resolve_options",
    "solve",
    "warm_up",
]
