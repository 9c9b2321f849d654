"""The verdict on a placement: its violations and its objectives."""

import math

from solvers.chains.evaluation.capacities import broken_limits
from solvers.chains.evaluation.protection import broken_protection
from solvers.chains.model.placement import Placement
from solvers.chains.model.problem import Problem
from solvers.chains.objectives import definitions_of
from solvers.chains.tracing.trace import trace
from solvers.chains.tracing.usage import exceeds
from solvers.chains.tracing.violation import Violation, Violations
from solvers.search.front import Solution, SolverError
from solvers.validation import Model

__all__ = ["Evaluation", "Violation", "describe", "evaluate"]


class Evaluation(Model):
    """The verdict on a placement."""

    valid: bool
    """True if there are no violations."""
    violations: list[Violation]
    """Everything that is wrong with it."""
    objectives: dict[str, float]
    """The value of every objective. A route that can't be followed counts as a rejected request."""

    def confirming(self, solution: Solution) -> dict[str, float]:
        """The objectives, if they are those that a solver claims for a valid solution. Else raises SolverError."""
        if not self.valid:
            raise SolverError(f"the solver's answer is invalid: {self.violations[0].detail}")
        for name, claimed in solution.objectives.items():
            if not math.isclose(claimed, self.objectives[name], rel_tol=1e-6, abs_tol=1e-9):
                raise SolverError(f"the solver claims {name} {claimed}, but it is {self.objectives[name]}")
        return self.objectives


def evaluate(problem: Problem, placement: Placement) -> Evaluation:
    """Judge any placement for a checked problem. Faults are listed, never raised."""
    usage, faults = trace(problem, placement)
    definitions = [definition(usage.situation) for definition in definitions_of(problem).values()]
    objectives = {definition.name: float(definition.formula(usage)) for definition in definitions}
    violations = [
        *faults,
        *broken_limits(usage),
        *broken_protection(usage, placement),
        *_passed_ceilings(problem, objectives),
    ]
    return Evaluation(valid=not violations, violations=violations, objectives=objectives)


def _passed_ceilings(problem: Problem, objectives: dict[str, float]) -> Violations:
    for name, ceiling in problem.limits.items():
        if exceeds(objectives[name], ceiling.max):
            detail = f"{name!r} is {objectives[name]:.12g}, but its limit is {ceiling.max:.12g}"
            yield Violation(code="objective_limit", pointer="", detail=detail)


def describe(problem: Problem, placement: Placement) -> Placement:
    """A copy in which each route and backup has its `nodes` and `delay_ms`, or None if it can't be followed."""
    usage, _ = trace(problem, placement)
    by_pointer = {traced.pointer: traced for traced in usage.routes_and_backups()}

    def derived(pointer: str) -> dict[str, object]:
        traced = by_pointer.get(pointer)
        return {"nodes": traced and traced.nodes, "delay_ms": traced and traced.delay_ms}

    routes = []
    for index, route in enumerate(placement.routes):
        backup = route.backup and route.backup.model_copy(update=derived(f"/routes/{index}/backup"))
        routes.append(route.model_copy(update=derived(f"/routes/{index}") | {"backup": backup}))
    return placement.model_copy(update={"routes": routes})
