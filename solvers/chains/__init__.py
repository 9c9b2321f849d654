"""Places and routes service function chains. Importing this package compiles nothing."""

from solvers.chains.adoption.adopt import Adopted, adopt
from solvers.chains.adoption.model import RunningPlacement
from solvers.chains.checks import parse_problem
from solvers.chains.checks.goals import NoPlacementWithinLimits
from solvers.chains.evaluation.evaluate import evaluate
from solvers.chains.explanations.alternatives import Alternative, alternatives
from solvers.chains.explanations.bottlenecks import Bottleneck, bottlenecks
from solvers.chains.explanations.shopping_list import Purchase, ShoppingList, shopping_list
from solvers.chains.failure_report import FailureImpact, FailureReport, failures
from solvers.chains.model.placement import Placement
from solvers.chains.model.problem import Problem, Topology
from solvers.chains.model.services import ServiceGraph
from solvers.chains.objectives import MIGRATIONS, OBJECTIVES
from solvers.chains.options import ALGORITHMS, SolverOptions, resolve_options
from solvers.chains.plan_tables import PlanTables, plan_tables
from solvers.chains.solutions.expand import Expanded, expand
from solvers.chains.solve import solve, warm_up
from solvers.chains.warnings import warnings_for

__all__ = [
    "ALGORITHMS",
    "MIGRATIONS",
    "OBJECTIVES",
    "Adopted",
    "Alternative",
    "Bottleneck",
    "Expanded",
    "FailureImpact",
    "FailureReport",
    "NoPlacementWithinLimits",
    "Placement",
    "PlanTables",
    "Problem",
    "Purchase",
    "RunningPlacement",
    "ServiceGraph",
    "ShoppingList",
    "SolverOptions",
    "Topology",
    "adopt",
    "alternatives",
    "bottlenecks",
    "evaluate",
    "expand",
    "failures",
    "parse_problem",
    "plan_tables",
    "resolve_options",
    "shopping_list",
    "solve",
    "warm_up",
    "warnings_for",
]
