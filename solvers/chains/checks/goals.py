"""Checks that custom objectives and limits name only objectives that can be added up or limited."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from solvers.chains.model.problem import Problem
from solvers.chains.objectives import MIGRATIONS, OBJECTIVES, REPLAN_OBJECTIVES
from solvers.chains.objectives.entries import SloCost
from solvers.chains.objectives.quotas import quota_ceilings
from solvers.chains.objectives.steering import Rejections
from solvers.search.front import Objective
from solvers.validation import FieldError, InputError, pointer_to, unknown

Errors = Iterator[FieldError]

# `reassignments` is not among them, as problems from earlier releases may have a sum of that name.
_TAKEN_NAMES = {*OBJECTIVES, MIGRATIONS.name, Rejections.name}


class NoPlacementWithinLimits(InputError):  # noqa: N818
    """Raised when a limit can't be met even by rejecting requests, because it counts penalties or migrations."""


def can_be_limited(objective: Objective) -> bool:
    return objective.sense == "min" and objective.name != SloCost.name


def goal_errors(problem: Problem) -> Errors:
    taken = _TAKEN_NAMES.union(each.name for each in quota_ceilings(problem))
    for name, factors in problem.custom_objectives.items():
        if name in taken:
            yield FieldError(
                pointer_to("custom_objectives", name), f"{name!r} is a built-in name; choose another"
            )
        for part in factors:
            yield from _minimised(problem, part, pointer_to("custom_objectives", name, part), "part of a sum")
    yield from _circles(problem)
    for name in problem.limits:
        yield from _minimised(problem, name, pointer_to("limits", name), "given a ceiling")
        if name == SloCost.name:
            detail = f"{name!r} can't be limited, as rejecting makes it worse; make it an objective instead"
            yield FieldError(pointer_to("limits", name), detail)


def _minimised(problem: Problem, name: str, at: str, use: str) -> Errors:
    if name in OBJECTIVES:
        if OBJECTIVES[name].sense == "max":
            yield FieldError(at, f"{name!r} is maximised, and only a minimised objective can be {use}")
    elif name in REPLAN_OBJECTIVES and name not in problem.custom_objectives:
        if problem.previous is None:
            yield FieldError(at, f"{name!r} needs a placement that is being replaced")
    elif name not in problem.custom_objectives:
        yield FieldError(at, unknown("objective", name, [*OBJECTIVES, *problem.custom_objectives]))


def _circles(problem: Problem) -> Errors:
    sums = {name: parts for name, parts in problem.custom_objectives.items() if name not in _TAKEN_NAMES}
    try:
        TopologicalSorter(sums).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        detail = f"the sum is circular: {' names '.join(map(repr, circle))}"
        yield FieldError(pointer_to("custom_objectives", *circle[:2]), detail)
