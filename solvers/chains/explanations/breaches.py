"""Measures what a running placement breaks, so that two states of its network can be compared."""

from collections import Counter
from collections.abc import Hashable

from solvers.chains.evaluation.violations import backup_violations, find_breaches
from solvers.chains.model.placement import Placement
from solvers.chains.model.problem import Problem
from solvers.chains.model.running import Previous
from solvers.chains.objectives import definitions_of
from solvers.chains.tracing.trace import trace
from solvers.chains.tracing.usage import exceeds

Breaches = dict[tuple[str, Hashable], float]
"""The size of each breach, by a violation's code and a place."""


def breaches(problem: Problem, placement: Placement) -> Breaches:
    """Every violation is counted at its pointer, and those that can grow there are measured as well."""
    # The placement follows itself, so it has no migrations, and what runs without a backup may go on.
    problem = problem.model_copy(update={"previous": Previous(placement=placement)})
    usage, faults = trace(problem, placement)
    others = [*faults, *backup_violations(usage, placement)]
    found = Counter[tuple[str, Hashable]]((each.code, each.pointer) for each in others)
    sizes: Breaches = {}
    for constraint, breach in find_breaches(usage, usage):
        found[constraint.code, breach.pointer] += 1
        for part, size in ({breach.detail: 1.0} if breach.sizes is None else breach.sizes).items():
            sizes[f"{constraint.code}_excess", (breach.pointer, part)] = size
    definitions = definitions_of(problem) if problem.limits else {}
    for name, ceiling in problem.limits.items():
        if exceeds(value := definitions[name](usage.situation).formula(usage), ceiling.max):
            sizes["objective_limit_excess", name] = value - ceiling.max
    return {**found, **sizes}


def is_worse(after: Breaches, before: Breaches) -> bool:
    return any(exceeds(size, before.get(place, 0.0)) for place, size in after.items())
