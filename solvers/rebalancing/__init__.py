"""Improves or drains all deployments of a topology together, in steps that are each make before break.

Importing this package compiles nothing. `solve.py` has the course of a rebalancing.
"""

from solvers.rebalancing.model import (
    RebalancingOptions,
    RebalancingPlan,
    RebalancingProblem,
    RebalancingStep,
    RunningDeployment,
    Stuck,
)
from solvers.rebalancing.solve import rebalance

__all__ = [
    "RebalancingOptions",
    "RebalancingPlan",
    "RebalancingProblem",
    "RebalancingStep",
    "RunningDeployment",
    "Stuck",
    "rebalance",
]
