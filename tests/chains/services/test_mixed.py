"""Services beside every other feature, in every algorithm that takes them, against the evaluator."""

import random

import pytest

from solvers.chains import (
    NoPlacementWithinLimits,
    SolverOptions,
    alternatives,
    bottlenecks,
    evaluate,
    expand,
    parse_problem,
    solve,
)
from solvers.chains.objectives import objectives_of
from solvers.validation import InputError
from tests.chains.explanations.buying import check_shopping_list
from tests.chains.random_problems import random_problem
from tests.chains.services.graphs import bounds_on_a_path, mixed_problem, with_services
from tests.chains.situations import still_running

WAYS = (
    {"algorithm": "greedy"},
    {"algorithm": "nsga2", "population_size": 4, "max_evaluations": 12},
    {"algorithm": "moead", "population_size": 6, "max_evaluations": 12},
    {"max_evaluations": 20, "admission": "trade_off"},
)


@pytest.mark.parametrize("seed", range(96))
def test_every_placement_is_valid_has_the_values_claimed_and_keeps_what_runs(seed):
    problem = mixed_problem(seed)
    draw = random.Random(seed)
    for way in ({"max_evaluations": 25}, WAYS[seed // 16 % len(WAYS)]):
        names = draw.sample(list(objectives_of(problem)), draw.choice([1, 3, 22]))
        try:
            front = solve(problem, SolverOptions(objectives=names, seed=seed, **way))
        except NoPlacementWithinLimits:
            continue
        for solution in front.solutions[:4]:
            placement = expand(problem, solution).placement
            values = evaluate(problem, placement).objectives
            assert solution.objectives == pytest.approx(
                {name: values[name] for name in solution.objectives}, rel=1e-9, abs=1e-8
            )
            assert all(rejection.detail for rejection in placement.rejected)
            if problem.previous and not problem.limits and "admission" not in way:
                assert still_running(problem) <= set(placement.served)


@pytest.mark.parametrize("seed", range(0, 96, 4))
def test_a_moved_function_is_judged_and_a_bottleneck_blocks_only_the_rejected(seed):
    problem = mixed_problem(seed + seed // 4 % 4)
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


@pytest.mark.parametrize("seed", range(24))
def test_chains_keep_their_jitter_and_hops_in_the_algorithms_that_take_no_services(seed):
    draw = random.Random(seed)
    data = with_services(random_problem(seed), draw, keeps_chains=1).model_dump() | {"network_services": []}
    for request in data["requests"]:
        request |= bounds_on_a_path(draw, 0.5)
    problem = parse_problem(data)
    for way in ({"algorithm": "first_fit"}, {"algorithm": "psa"}, {"encoding": "permutation"}):
        budget = {} if way == {"algorithm": "first_fit"} else {"max_evaluations": 24, "population_size": 4}
        for solution in solve(
            problem, SolverOptions(objectives=["total_cost"], seed=seed, **way, **budget)
        ).solutions:
            assert evaluate(problem, expand(problem, solution).placement).valid


@pytest.mark.parametrize(
    ("options", "pointer"),
    [
        ({"algorithm": "psa"}, "/algorithm"),
        ({"algorithm": "first_fit"}, "/algorithm"),
        ({"encoding": "permutation"}, "/encoding"),
    ],
)
def test_an_algorithm_that_can_not_take_services_says_so(options, pointer):
    with pytest.raises(InputError, match="can't place network services") as refusal:
        solve(mixed_problem(0), SolverOptions(**options))
    assert refusal.value.errors[0].pointer == pointer


def test_a_search_with_services_repeats_on_any_number_of_threads():
    problem = with_services(
        random_problem(3, nodes=8, requests=8), random.Random(1), services=8, keeps_chains=1
    )
    options = SolverOptions(objectives=["latency", "total_cost"], max_evaluations=40, seed=2)
    assert solve(problem, options, threads=1) == solve(problem, options, threads=3)
