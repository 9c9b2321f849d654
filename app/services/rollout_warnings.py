"""Warns of what a re-plan takes from running requests, and of the violations that it leaves."""

from collections.abc import Iterator

from solvers.chains import Placement, Problem
from solvers.chains.replanning.violations import RunningViolations
from solvers.search.notice import Notice

_MOST_NAMED = 10


def rollout_warnings(problem: Problem, placement: Placement) -> list[Notice]:
    return list(_warnings(problem, placement))


def _warnings(problem: Problem, placement: Placement) -> Iterator[Notice]:
    if (previous := problem.previous) is None:
        return
    has_run = set(previous.placement.served)
    for rejection in placement.rejected:
        if rejection.request in has_run:
            detail = f"{rejection.request!r} was running, and is withdrawn: {rejection.detail}"
            yield Notice(code="traffic_withdrawn", detail=detail)
    had_none = set(previous.placement.unprotected)
    for name in placement.unprotected:
        if name not in had_none:
            detail = f"{name!r} is served without a backup; each later re-plan looks for one"
            yield Notice(code="backup_lost", detail=detail)
    for names, cause in RunningViolations(problem, placement).described() if previous.tolerated else ():
        more = f" and {len(names) - _MOST_NAMED:,} more" if names[_MOST_NAMED:] else ""
        subject = f"{', '.join(map(repr, names[:_MOST_NAMED]))}{more} {'are' if names[1:] else 'is'}"
        yield Notice(code="violation_tolerated", detail=f"{subject} served although {cause}")
