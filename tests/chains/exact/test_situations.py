"""The ILP under operators' constraints, reservations and re-plans, against brute force."""

import random

import pytest

from solvers.chains import SolverOptions, solve
from solvers.chains.exact.plain import solve_plain
from tests.chains.exact.brute_force import brute_force, cost, valid_placements
from tests.chains.exact.tiny_problems import tiny_problem
from tests.chains.situations import constrained, replanned, served, still_running

NAMES = ["latency", "power", "instances", "servers", "fragmentation", "max_link_utilization", "license_cost"]


@pytest.mark.parametrize("seed", range(40))
def test_the_optimum_under_constraints(seed):
    problem = constrained(tiny_problem(seed), random.Random(seed))
    name = NAMES[seed % len(NAMES)]
    truth = brute_force(problem)
    front = solve(problem, SolverOptions(algorithm="ilp", objectives=[name], seed=1))
    assert front.optimality.status == "optimal"
    assert front.solutions[0].objectives[name] == pytest.approx(truth.least(name), rel=1e-4, abs=1e-9)
    alone = solve_plain(problem, name).value
    assert alone == (pytest.approx(truth.least(name), rel=1e-4, abs=1e-6) if truth.complete else None)


def serving_most(problem):
    """The objectives of the placements that serve the most, among those that keep what runs."""
    running = still_running(problem)
    mixed = len({request.bandwidth_mbps == 0 for request in problem.requests}) == 2
    ranked = [
        ((cost("throughput", values["throughput"]), len(placement.rejected) * mixed), values)
        for placement, values in valid_placements(problem)
        if running <= served(placement)
    ]
    best = min(rank for rank, _ in ranked)
    return [values for rank, values in ranked if rank == best]


@pytest.mark.parametrize("seed", range(40, 80))
def test_the_front_of_a_re_plan(seed):
    draw = random.Random(seed)
    problem = replanned(constrained(tiny_problem(seed), draw), draw)
    free = problem.model_copy(update={"keep_existing": False})
    points = {(point["migrations"], round(point["hops"])) for point in serving_most(free)}
    exact = sorted(p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points))
    options = SolverOptions(algorithm="ilp", objectives=["hops"], seed=1)
    assert [tuple(each.objectives.values()) for each in solve(free, options).solutions] == exact
    assert solve(problem, options).optimality.status == "optimal"
