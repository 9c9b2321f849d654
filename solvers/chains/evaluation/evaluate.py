"""Evaluates a placement: finds its violations and computes its objectives."""

import math
from dataclasses import replace

from solvers.chains.evaluation.violations import backup_violations, constraint_violations
from solvers.chains.model.placement import Placement, footprints
from solvers.chains.model.problem import Problem
from solvers.chains.objectives import definitions_of
from solvers.chains.objectives.quotas import excused_from_quota, quota_ceilings
from solvers.chains.tracing.trace import Violation, Violations, trace
from solvers.chains.tracing.usage import Usage, exceeds
from solvers.search.front import Solution, SolverError
from solvers.validation import Model

__all__ = ["Evaluation", "Violation", "describe", "evaluate"]


class Evaluation(Model):
    """The result of checking a placement: whether it is valid, its violations, and its objective values."""

    valid: bool
    """True if there are no violations."""
    violations: list[Violation]
    """Everything that is wrong with the placement."""
    objectives: dict[str, float]
    """The value of every objective. A route that can't be followed counts as a rejected request."""

    def confirming(self, solution: Solution) -> dict[str, float]:
        """Returns the objectives. Raises SolverError if the placement is invalid or the solver's values differ."""
        if not self.valid:
            raise SolverError(f"the solver's answer is invalid: {self.violations[0].detail}")
        for name, claimed in solution.objectives.items():
            if not math.isclose(claimed, self.objectives[name], rel_tol=1e-6, abs_tol=1e-9):
                raise SolverError(f"the solver claims {name} {claimed}, but it is {self.objectives[name]}")
        return self.objectives


def evaluate(problem: Problem, placement: Placement) -> Evaluation:
    """Evaluates any placement for a checked problem. The placement's faults are listed, and never raised."""
    problem = problem.with_previous(withheld=None)  # it only guides the search, and is no constraint
    usage, faults = trace(problem, placement)
    definitions = [definition(usage.situation) for definition in definitions_of(problem).values()]
    objectives = {definition.name: float(definition.formula(usage)) for definition in definitions}
    binding = _without_tolerated(usage, placement)
    violations = [
        *faults,
        *constraint_violations(usage, binding),
        *backup_violations(usage, placement),
        *_passed_ceilings(binding, objectives),
        *_passed_quotas(usage),
    ]
    return Evaluation(valid=not violations, violations=violations, objectives=objectives)


def _without_tolerated(usage: Usage, placement: Placement) -> Usage:
    """Returns the usage without tolerated routes that have not moved, or channels within their tolerated load."""
    situation = usage.situation
    if not (situation.tolerated.requests or situation.tolerated.loads.channels):
        return usage
    now = footprints(placement)
    kept = {
        name
        for name in situation.tolerated.requests
        if now.get(name) == situation.footprints_before.get(name)
    }
    return replace(
        usage,
        routes={name: each for name, each in usage.routes.items() if name not in kept},
        services={name: each for name, each in usage.services.items() if name not in kept},
        channels={
            key: each
            for key, each in usage.channels.items()
            if exceeds(each.mbps, situation.tolerated_mbps(each.link, each.origin))
        },
    )


def _passed_ceilings(binding: Usage, objectives: dict[str, float]) -> Violations:
    for name, ceiling in binding.problem.limits.items():
        if exceeds(objectives[name], ceiling.max) and not _is_tolerated(binding, name, objectives[name]):
            detail = f"{name!r} is {objectives[name]:.12g}, but its limit is {ceiling.max:.12g}"
            yield Violation(code="objective_limit", pointer="", detail=detail)


def _passed_quotas(usage: Usage) -> Violations:
    for definition, most in quota_ceilings(usage.problem).items():
        value = definition(usage.situation).formula(usage)
        if exceeds(value, most) and not excused_from_quota(usage.situation):
            detail = f"the placement takes {value:.12g} of the {definition.name}, but {most:.12g} is left"
            yield Violation(code="quota", pointer="", detail=detail)


def _is_tolerated(binding: Usage, name: str, value: float) -> bool:
    """Tells whether a re-plan may leave an objective over its limit, at this value."""
    situation = binding.situation
    definition = definitions_of(binding.problem)[name]
    if definition.is_one_maximum():
        return not exceeds(definition(situation).formula(binding), binding.problem.limits[name].max)
    reached = situation.tolerated.limits.get(name)
    return reached is not None and (
        not exceeds(value, reached) or bool(situation.stranded or situation.withdrawn)
    )


def describe(problem: Problem, placement: Placement) -> Placement:
    """Returns a copy in which each route and backup has its `nodes` and `delay_ms`, or None for a broken route."""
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
