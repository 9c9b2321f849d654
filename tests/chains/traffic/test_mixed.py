"""The four features of traffic beside every other feature, in every algorithm that takes them."""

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
from solvers.chains.model.parts import in_parts
from solvers.chains.model.situation import Situation
from solvers.chains.objectives import objectives_of
from solvers.validation import InputError
from tests.chains.explanations.buying import check_shopping_list
from tests.chains.situations import still_running
from tests.chains.traffic.problems import flow, link, mixed_problem, placed, problem_of, served_by_priority

WAYS = (
    {"algorithm": "greedy"},
    {"algorithm": "nsga2", "population_size": 4, "max_evaluations": 12},
    {"algorithm": "moead", "population_size": 6, "max_evaluations": 12},
    {"algorithm": "nsga3", "encoding": "permutation", "population_size": 4, "max_evaluations": 12},
    {"algorithm": "rvea", "population_size": 6, "max_evaluations": 12},
    {"algorithm": "first_fit"},
)
SEEDS = range(96)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_placement_is_valid_and_only_a_higher_priority_displaces_what_runs(seed):
    problem = mixed_problem(seed)
    draw = random.Random(seed)
    is_plain = not (problem.network_services or any(each.protection for each in problem.requests))
    for way in ({"max_evaluations": 25}, WAYS[seed // 16 % len(WAYS)]):
        if not is_plain and ("encoding" in way or way.get("algorithm") == "first_fit"):
            continue
        names = draw.sample(list(objectives_of(problem)), draw.choice([1, 3, 22]))
        try:
            front = solve(problem, SolverOptions(objectives=names, seed=seed, **way))
        except NoPlacementWithinLimits:
            continue
        placements = [expand(problem, solution).placement for solution in front.solutions[:4]]
        assert len({tuple(served_by_priority(problem, each)[:-1]) for each in placements}) == 1
        for solution, placement in zip(front.solutions, placements, strict=False):
            values = evaluate(problem, placement).objectives
            claimed = {name: values[name] for name in solution.objectives}
            assert solution.objectives == pytest.approx(claimed, rel=1e-9, abs=1e-8)
            if problem.previous and not problem.limits:
                check_displacement(problem, placement)


def check_displacement(problem, placement):
    situation, served = Situation(problem), set(placement.served_keys)
    requests = {each.id: each for each in situation.problem.all_requests}
    takers = [requests[name].priority for name in served if name in situation.stranded or problem.preempt]
    for name in still_running(problem) - served - situation.changed:
        assert requests[name].priority < max(takers, default=-9999)
        assert next(each.reason for each in placement.rejected if each.key == name) == "preempted"


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_explanations_and_tables_speak_of_whole_requests(seed):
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
            assert other.changes is None or other.changes["instances"] == other.changes["throughput"] == 0
    rows = plan_tables(problem, placement).requests
    assert [row.id for row in rows] == [each.id for each in problem.all_requests]
    assert {row.id for row in rows if row.status in ("partial", "rejected")} == rejected
    asked = sum(each.total_mbps for each in problem.all_requests)
    served = asked * evaluate(problem, placement).objectives["throughput"]
    assert sum(row.rejected_mbps for row in rows) == pytest.approx(asked - served, abs=1e-8)
    for item in failures(problem, placement, repair=True).items:
        assert len(set(item.lost)) == len(item.lost)
        assert {*item.lost, *item.switched} <= set(placement.served)
        assert item.lost_mbps <= served + 1e-8
        assert item.unrecoverable_mbps <= served + 1e-8


@pytest.mark.parametrize("seed", range(40))
def test_a_request_is_rejected_only_if_the_explanation_finds_no_room(seed):
    """The explanations search for a route with code of their own, so they check the kernels, and the other way."""
    problem = mixed_problem(16 * seed + seed % 4)
    assert not [each for each in placed(problem).rejected if "left it out" in each.detail]


def test_the_mixed_problems_have_every_feature():
    problems = list(map(mixed_problem, SEEDS[:32]))
    assert sum(len(in_parts(each).requests) > len(each.requests) for each in problems) > 10
    for field in ("return_mbps", "targets", "priority"):
        assert sum(any(getattr(r, field) for r in each.requests) for each in problems) > 10


@pytest.mark.parametrize(
    ("request_", "options", "message"),
    [
        ({"priority": 1}, {"algorithm": "psa"}, "/algorithm: 'psa' can't serve requests by their priority"),
        (
            {"targets": ["a", "b"]},
            {"algorithm": "psa"},
            "/algorithm: 'psa' can't choose among a request's targets",
        ),
        (
            {"priority": 1},
            {"admission": "trade_off"},
            "/admission: 'trade_off' can't serve requests by their priority",
        ),
    ],
)
def test_what_can_not_take_a_feature_refuses_it_by_name(request_, options, message):
    problem = problem_of([link("ab")], [flow("plain", 1), flow("other", 1, **request_)])
    with pytest.raises(InputError, match=message):
        solve(problem, SolverOptions(**options))


def test_annealing_takes_return_traffic_and_parts():
    problem = problem_of(
        [link("ab", capacity_mbps=200)], [flow("r", 30, ["nat"], return_mbps=270, max_part_mbps=100)]
    )
    placement = placed(problem, algorithm="psa")
    assert (len(placement.routes), len(placement.rejected)) == (2, 1)


def test_the_ilp_refuses_more_priorities_than_it_proves():
    problem = problem_of([link("ab")], [flow(f"r{n}", 1, priority=n) for n in range(51)])
    with pytest.raises(InputError, match="'ilp' takes at most 50 different priorities, not 51"):
        solve(problem, SolverOptions(algorithm="ilp", objectives=["latency"]))


@pytest.mark.parametrize("seed", [1, 17, 50])
def test_a_search_repeats_on_any_number_of_threads(seed):
    options = SolverOptions(objectives=["latency", "total_cost"], max_evaluations=40, seed=2)
    assert solve(mixed_problem(seed), options, threads=1) == solve(mixed_problem(seed), options, threads=3)
