"""Cells, cards, taints and groups beside every other feature, in every algorithm."""

import random

import pytest

from solvers.chains import (
    NoPlacementWithinLimits,
    SolverOptions,
    alternatives,
    bottlenecks,
    evaluate,
    expand,
    failures,
    plan_tables,
    solve,
)
from solvers.chains.objectives import objectives_of
from solvers.validation import InputError
from tests.chains.explanations.buying import check_shopping_list
from tests.chains.hosts.problems import mixed_problem
from tests.chains.traffic.problems import placed
from tests.chains.traffic.test_mixed import WAYS, check_displacement

SEEDS = range(112)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_placement_is_valid_and_what_runs_is_kept(seed):
    problem = mixed_problem(seed)
    draw = random.Random(seed)
    for way in ({"max_evaluations": 25}, (*WAYS, {"algorithm": "psa", "max_evaluations": 50})[seed // 16]):
        names = draw.sample(list(objectives_of(problem)), draw.choice([1, 3, 22]))
        try:
            front = solve(problem, SolverOptions(objectives=names, seed=seed, **way))
        except (
            NoPlacementWithinLimits,
            InputError,
        ):  # some algorithms refuse services, protection or priorities
            assert "algorithm" in way or problem.limits
            continue
        for solution in front.solutions[:4]:
            placement = expand(problem, solution).placement
            assert evaluate(problem, placement).valid
            if problem.previous and not problem.limits:
                check_displacement(problem, placement)
                check_cells_are_kept(problem, placement)


def check_cells_are_kept(problem, placement):
    before = {each.id: each for each in problem.previous.placement.instances}
    assert all(before.get(each.id, each) == each for each in placement.instances)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_explanations_tables_and_repairs_take_them(seed):
    problem = mixed_problem(seed + seed // 16 % 2)
    try:
        placement = placed(problem, algorithm="greedy")
    except NoPlacementWithinLimits:
        return
    rejected = {each.request for each in placement.rejected}
    assert all(set(item.blocks) <= rejected for item in bottlenecks(problem, placement))
    check_shopping_list(problem, placement)
    for instance in placement.instances[:3]:
        for other in alternatives(problem, placement, instance.id, 3):
            assert not [each for each in other.violations if each.pointer.endswith("/numa")]
    tables = plan_tables(problem, placement)
    assert [row.numa for row in tables.instances] == [each.numa for each in placement.instances]
    for item in failures(problem, placement, repair=True).items:
        assert item.unrecoverable_mbps is not None


@pytest.mark.parametrize("seed", range(60))
def test_a_request_is_rejected_only_if_the_explanation_finds_no_room(seed):
    problem = mixed_problem(16 * seed + seed % 4)
    assert not [each for each in placed(problem).rejected if "left it out" in each.detail]


def test_rejections_name_each_of_the_four():
    rejections = (
        each for seed in range(40) for each in placed(mixed_problem(16 * seed), algorithm="greedy").rejected
    )
    details = " ".join(each.detail for each in rejections)
    for words in ("the NUMA cells of", "the network cards of", "the taint", "placement group"):
        assert f"would fit but for {words}" in details
