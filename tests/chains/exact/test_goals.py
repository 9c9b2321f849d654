"""Leases, sites, regions, headroom, sums and limits, against brute force: in the ILP and in the default search."""

import random

import pytest

from solvers.chains import OBJECTIVES, NoPlacementWithinLimits, SolverOptions, expand, solve
from solvers.chains.exact.plain import solve_plain
from tests.chains.exact.brute_force import brute_force, costs
from tests.chains.exact.tiny_problems import tiny_problem
from tests.chains.goals import FEATURES, limited, minimised, with_goals
from tests.chains.situations import constrained, replanned

SHOWN_BY = {
    "leases": ["installation_cost", "total_cost"],
    "sites": ["installation_cost", "total_cost"],
    "regions": ["latency", "max_latency", "total_cost"],
    "headroom": ["latency", "servers", "max_link_utilization"],
    "sums": ["mix", "mix/of~mixes"],
}
LIMITABLE = [name for name, each in OBJECTIVES.items() if each.sense == "min" and name != "slo_cost"]


def best(problem, name, **options):
    front = solve(problem, SolverOptions(objectives=[name], seed=1, **options))
    return front, expand(problem, front.solutions[0]).objectives


def assert_optimal(problem, name):
    truth = brute_force(problem)
    if not truth.points:
        for options in ({"algorithm": "ilp"}, {"max_evaluations": 10}):
            with pytest.raises(NoPlacementWithinLimits):
                best(problem, name, **options)
        return
    front, proved = best(problem, name, algorithm="ilp")
    assert front.optimality.status == "optimal"
    assert proved["throughput"] == pytest.approx(truth.points[0]["throughput"])
    assert proved[name] == pytest.approx(truth.least(name), rel=1e-4, abs=1e-9)
    assert front.bounds.get(name, 0) <= truth.least(name) * (1 + 1e-9) + 1e-9
    alone = solve_plain(problem, name).value
    assert alone == (pytest.approx(truth.least(name), rel=1e-4, abs=1e-6) if truth.complete else None)
    _, found = best(problem, name, max_evaluations=150)
    assert found["throughput"] == pytest.approx(proved["throughput"])
    assert found[name] == pytest.approx(proved[name], rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_alone(feature, seed):
    draw = random.Random(f"{feature} {seed}")
    problem = with_goals(tiny_problem(draw.randrange(10_000)), draw, [feature])
    assert_optimal(problem, draw.choice(SHOWN_BY[feature]))


@pytest.mark.parametrize("name", LIMITABLE)
def test_a_limit_on_each_objective(name):
    draw = random.Random(name)
    problem = limited(with_goals(tiny_problem(draw.randrange(10_000)), draw, ["leases"]), draw, [name])
    assert_optimal(problem, draw.choice(["latency", "total_cost", "instances"]))


@pytest.mark.parametrize("seed", range(30))
def test_all_together(seed):
    draw = random.Random(seed)
    problem = constrained(tiny_problem(seed), draw) if seed % 2 else tiny_problem(seed)
    problem = limited(with_goals(problem, draw), draw)
    assert_optimal(problem, draw.choice([name for name in minimised(problem) if name != "fragmentation"]))


@pytest.mark.parametrize("seed", range(10))
def test_the_exact_front_under_a_limit(seed):
    draw = random.Random(seed)
    problem = limited(with_goals(tiny_problem(seed), draw, ["leases", "sites"]), draw, ["hops"])
    names = ["installation_cost", "max_latency"]
    front = solve(problem, SolverOptions(algorithm="ilp", objectives=names, seed=1))
    assert [costs(names, each.objectives) for each in front.solutions] == brute_force(problem).front(names)


@pytest.mark.parametrize("seed", range(15))
def test_a_re_plan_keeps_a_limit_on_migrations_whenever_that_can_be_done(seed):
    draw = random.Random(seed)
    problem = replanned(tiny_problem(seed), draw).model_copy(update={"keep_existing": False})
    problem = limited(problem, draw, ["migrations"])
    options = SolverOptions(objectives=["latency"], max_evaluations=50, seed=1)
    if not brute_force(problem).points:
        with pytest.raises(NoPlacementWithinLimits, match="/limits/migrations"):
            solve(problem, options)
        return
    for solution in solve(problem, options).solutions:
        assert expand(problem, solution).objectives["migrations"] <= problem.limits["migrations"].max
