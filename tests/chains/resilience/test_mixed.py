"""Protection beside every other feature, in every algorithm that takes it, against the evaluator."""

import random

import pytest

from solvers.chains import (
    NoPlacementWithinLimits,
    SolverOptions,
    alternatives,
    bottlenecks,
    evaluate,
    expand,
    solve,
)
from solvers.chains.objectives import objectives_of
from solvers.validation import InputError
from tests.chains.explanations.buying import check_shopping_list
from tests.chains.random_problems import random_problem
from tests.chains.resilience.protecting import mixed_problem, protected
from tests.chains.situations import still_running

WAYS = (
    {"algorithm": "greedy"},
    {"algorithm": "nsga2", "population_size": 4, "max_evaluations": 12},
    {"algorithm": "moead", "population_size": 6, "max_evaluations": 12},
    {"max_evaluations": 20, "admission": "trade_off"},
    {"algorithm": "nsga2", "encoding": "permutation", "population_size": 4, "max_evaluations": 12},
    {"algorithm": "rvea", "population_size": 6, "max_evaluations": 12},
)
SEEDS = range(96)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_placement_is_valid_has_the_values_claimed_and_keeps_what_runs(seed):
    problem = mixed_problem(seed)
    draw = random.Random(seed)
    for way in ({"max_evaluations": 25}, WAYS[seed // 16 % len(WAYS)]):
        if problem.network_services and "encoding" in way:
            continue
        names = draw.sample(list(objectives_of(problem)), draw.choice([1, 3, 22]))
        try:
            front = solve(problem, SolverOptions(objectives=names, seed=seed, **way))
        except NoPlacementWithinLimits:
            continue
        for solution in front.solutions[:4]:
            placement = expand(problem, solution).placement
            values = evaluate(problem, placement).objectives
            claimed = {name: values[name] for name in solution.objectives}
            assert solution.objectives == pytest.approx(claimed, rel=1e-9, abs=1e-8)
            assert all(rejection.detail for rejection in placement.rejected)
            if problem.previous and not problem.limits and "admission" not in way:
                assert still_running(problem) <= set(placement.served)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_a_moved_instance_is_judged_and_a_bottleneck_blocks_only_the_rejected(seed):
    problem = mixed_problem(seed + seed // 16 % 2)
    try:
        placement = expand(problem, solve(problem, SolverOptions(algorithm="greedy")).solutions[0]).placement
    except NoPlacementWithinLimits:
        return
    rejected = {each.request for each in placement.rejected}
    assert all(set(item.blocks) <= rejected for item in bottlenecks(problem, placement))
    check_shopping_list(problem, placement)
    for instance in placement.instances[:3]:
        for other in alternatives(problem, placement, instance.id, 3):
            assert (other.changes is None) == bool(other.violations)
            assert other.changes is None or other.changes["instances"] == other.changes["throughput"] == 0


@pytest.mark.parametrize("algorithm", ["psa", "first_fit"])
def test_an_algorithm_that_can_not_protect_says_so(algorithm):
    problem = protected(random_problem(1), random.Random(1), chance=1)
    with pytest.raises(InputError, match=f"/algorithm: '{algorithm}' can't give requests protection"):
        solve(problem, SolverOptions(algorithm=algorithm))


def test_a_search_with_protection_repeats_on_any_number_of_threads():
    problem = protected(random_problem(3, nodes=8, requests=10), random.Random(1))
    options = SolverOptions(objectives=["latency", "total_cost"], max_evaluations=40, seed=2)
    assert solve(problem, options, threads=1) == solve(problem, options, threads=3)
