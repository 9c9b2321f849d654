"""Seeded tiny problems with every feature, each with a placement that rejects some, and every way to serve those."""

import random
from functools import cache

from solvers.chains import Placement, evaluate, parse_problem
from solvers.chains.model.placement import Rejection
from tests.chains.exact.brute_force import serving, simple_paths
from tests.chains.exact.tiny_problems import tiny_problem
from tests.chains.goals import minimised, with_goals
from tests.chains.situations import constrained


@cache
def partly_served(seed):
    """The limits, if any, are at the placement's own values or a little above."""
    draw = random.Random(seed)
    problem = tiny_problem(seed)
    if draw.random() < 0.3:
        problem = constrained(problem, draw)
    features = [name for name in ("regions", "headroom") if draw.random() < 0.5]
    problem = with_goals(problem, draw, ["leases", "sites", "sums", *features])
    if draw.random() < 0.25:
        problem = changed(problem, previous={"placement": _random_placement(problem, draw, 1).model_dump()})
    placement = _random_placement(problem, draw, 0.6)
    reached = evaluate(problem, placement).objectives
    names = draw.sample(
        [name for name in minimised(problem) if name != "slo_cost"], draw.choice([0, 1, 1, 2, 3])
    )
    limits = {
        name: {"max": reached[name] * draw.choice([1, 1.2, 2]) + draw.choice([0, 1, 9])} for name in names
    }
    return changed(problem, limits=limits), placement


def changed(problem, **fields):
    return parse_problem(problem.model_dump() | fields)


def rejected(problem, placement):
    names = {rejection.request for rejection in placement.rejected}
    return [request for request in problem.requests if request.id in names]


def extensions(problem, placement, request):
    """The valid placements that also serve the request, with their objectives."""
    for wider in serving(problem, simple_paths(problem), placement, request):
        if (verdict := evaluate(problem, wider)).valid:
            yield wider, verdict.objectives


def fits(problem, placement, request):
    return any(extensions(problem, placement, request))


def _random_placement(problem, draw, chance):
    placement = Placement(rejected=[Rejection(request=r.id, reason="unreachable") for r in problem.requests])
    for request in problem.requests:
        if draw.random() < chance and (wider := list(extensions(problem, placement, request))):
            placement, _ = draw.choice(wider)
    return placement
