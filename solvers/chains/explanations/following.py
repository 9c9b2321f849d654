"""The usage of a placement that is to be explained."""

from solvers.chains.model.placement import Placement
from solvers.chains.model.problem import Problem
from solvers.chains.tracing.trace import trace
from solvers.chains.tracing.usage import Usage
from solvers.validation import FieldError, refuse


def follow(problem: Problem, placement: Placement) -> Usage:
    """Raises InputError, with pointers into the placement, if it does not belong to the problem."""
    usage, faults = trace(problem, placement)
    refuse(FieldError(fault.pointer, fault.detail) for fault in faults)
    return usage
