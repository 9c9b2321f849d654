"""Weights given beforehand, and what a front keeps for the choice that follows."""

import numpy as np
import pytest

from solvers import decision
from solvers.chains import SolverOptions, expand, resolve_options, solve
from solvers.chains.generator import generate_problem
from solvers.validation import InputError
from tests.chains.algorithms.test_solvers import CONFIGURATIONS, small
from tests.chains.test_goals import two_lines

TRADE = ["latency", "total_cost"]


@pytest.fixture(scope="module")
def nsf():
    return generate_problem("nobel-us", "benitez", 30, seed=0)


def test_the_weighted_objectives_are_the_default():
    options = resolve_options(two_lines(1), SolverOptions(weights={"hops": 1, "cpu": 0, "latency": 3}))
    assert (options.objectives, options.weights) == (["hops", "latency"], {"hops": 1, "latency": 3})


@pytest.mark.parametrize(
    ("options", "pointer", "cause"),
    [
        ({"weights": {"hopz": 1}}, "/weights/hopz", "'hops'?"),
        ({"weights": {"hops": 1}, "objectives": ["cpu"]}, "/weights/hops", "not among the objectives"),
        ({"weights": {"migrations": 1}}, "/weights/migrations", "replaced"),
        ({"weights": {"hops": 0}}, "/weights", "above 0"),
        ({"weights": {}}, "/weights", "above 0"),
    ],
)
def test_bad_weights_are_named(options, pointer, cause):
    with pytest.raises(InputError) as refusal:
        resolve_options(two_lines(1), SolverOptions(**options))
    assert [(error.pointer, cause in error.detail) for error in refusal.value.errors] == [(pointer, True)]


@pytest.mark.parametrize(("weighted", "line"), [("latency", "fast"), ("total_cost", "slow")])
@pytest.mark.parametrize(
    "configuration", [c for c in CONFIGURATIONS if "first_fit" not in c.id] + [{"algorithm": "ilp"}]
)
def test_even_a_front_of_one_is_what_the_weights_pick(configuration, weighted, line):
    asked = {"objectives": TRADE, "weights": {weighted: 1}, "max_front_size": 1}
    exact = configuration["algorithm"] == "ilp"
    options = SolverOptions(**configuration, **asked) if exact else small(configuration, **asked)
    (solution,) = solve(two_lines(2), options).solutions
    assert [route.segments[1] for route in expand(two_lines(2), solution).placement.routes] == [[line]] * 2


def test_weights_buy_a_better_pick_from_the_same_budget_and_leave_a_front_around_it(nsf):
    weights = {"max_link_load": 1, "instances": 1}
    objectives = resolve_options(nsf, SolverOptions()).objectives

    def product_of_pick(seed, **options):
        front = solve(nsf, SolverOptions(objectives=objectives, seed=seed, max_evaluations=120, **options))
        assert len(front.solutions) > 15
        pick = decision.choose(front, decision.Preferences(weights=weights))
        return pick.objectives["max_link_load"] * pick.objectives["instances"]

    assert np.mean([product_of_pick(seed, weights=weights) / product_of_pick(seed) for seed in range(3)]) < 1


def test_a_front_does_not_reject_a_small_request_to_save_its_cost():
    """The last request is 3% of the traffic, and only fits if a second line is leased."""
    problem = two_lines(5)
    for request, mbps in zip(problem.requests, [33, 33, 34, 3, 101], strict=True):
        request.bandwidth_mbps = float(mbps)
    (solution,) = solve(
        problem, SolverOptions(objectives=["total_cost"], max_evaluations=60, seed=0)
    ).solutions
    assert solution.throughput == pytest.approx(103 / 204)
