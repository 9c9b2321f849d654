"""Every bound and every claim of an optimum, against brute force, beside what others hold."""

import random

import numpy as np
import pytest

from solvers.chains import NoPlacementWithinLimits, SolverOptions, expand, solve
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds.counting import LowerBounds
from solvers.chains.bounds.lagrangian import LagrangianBound
from solvers.chains.bounds.proofs import granularity_of, rounded_up
from solvers.chains.exact.plain import solve_plain
from solvers.chains.objectives import objectives_of
from tests.chains.bounds.held_problems import held_in_every_way
from tests.chains.bounds.mixed_problems import at_most, weighted
from tests.chains.bounds.test_relaxation import ENOUGH_WORK, terms_of
from tests.chains.exact.brute_force import cost
from tests.chains.resilience.protecting import network

SEEDS = range(24)
PEAKS = ["max_link_utilization", "max_link_load"]


def is_complete(placement):
    return not (placement.rejected or placement.unprotected)


def nearly_at_most(value, limit):
    """Within the gap that the ILP promises."""
    return value <= limit + 1e-4 * abs(limit) + 1e-7


def some_objectives(problem, draw, count):
    """The peaks, which depend most on what others hold, and some of the rest."""
    return [*PEAKS, *draw.sample([name for name in objectives_of(problem) if name not in PEAKS], count)]


@pytest.mark.parametrize("algorithm", ["ilp", "lns"])
@pytest.mark.parametrize("ends", ["st", "ts"])
def test_traffic_the_other_way_does_not_raise_the_bound(algorithm, ends):
    """The best split puts 30 + 30 on one link, and 20 + 20 + 20 on the other."""
    source, target = ends
    links = [("st", 1, {"id": name, "capacity_mbps": 100}) for name in "pq"]
    requests = [{"source": source, "target": target, "bandwidth_mbps": each} for each in (30, 30, 20, 20, 20)]
    held = [{"link": name, "source": target, "mbps": 90} for name in "pq"]
    problem = network(links, requests, reserved={"channels": held})
    options = SolverOptions(algorithm=algorithm, objectives=["max_link_utilization"], seed=0)
    front = solve(problem, options)
    assert front.solutions[0].objectives["max_link_utilization"] == pytest.approx(0.6)
    assert front.bounds["max_link_utilization"] == pytest.approx(0.6, rel=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_placement_is_below_what_counting_gives(seed):
    """Counting includes the bounds for pairs of routes and for services."""
    problem, valid = held_in_every_way(seed)
    names = list(objectives_of(problem))
    arrays = ProblemArrays(problem, names)
    counted = LowerBounds(arrays)
    assert all(at_most(values["throughput"], counted.most_throughput()) for _, values in valid)
    complete = [values for placement, values in valid if is_complete(placement)]
    for name in names if complete else ():
        term = arrays.terms[name]
        bound = rounded_up(counted.of_term(term), granularity_of(arrays, term))
        assert at_most(bound, min(cost(name, values[name]) for values in complete)), name


@pytest.mark.parametrize("seed", SEEDS)
def test_no_placement_is_below_what_prices_give(seed):
    problem, valid = held_in_every_way(seed)
    draw = random.Random(seed)
    names = list(objectives_of(problem))
    sums = [draw.sample(some_objectives(problem, draw, 3), 3) for _ in range(4)]
    for chosen in [[name] for name in names] + sums if valid else ():
        arrays = ProblemArrays(problem, chosen)
        relaxation = LagrangianBound(arrays, LowerBounds(arrays))
        judged = np.array([terms_of(arrays, values) for _, values in valid])
        complete = np.array([is_complete(placement) for placement, _ in valid])
        weights = arrays.terms.weights(**{name: 10 ** draw.uniform(-2, 2) for name in chosen})
        for service in [None] * int(complete.any()) + [draw.choice(valid)[1]["throughput"]]:
            relaxation.set_weights(weights, judged[-1], service)
            # The target is above the optimum, or the ascent would stop before it could be wrong.
            relaxation.advance(ENOUGH_WORK // 8, 1.1 * np.abs(judged @ weights).max() + 1e-3)
            cut = relaxation.cut
            about = judged[complete] if cut.service.complete else judged
            assert at_most(cut.least, (about @ cut.weights).min()), (chosen, service)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_full_model_has_the_optimum_and_its_relaxations_no_more(seed):
    problem, valid = held_in_every_way(seed)
    complete = [values for placement, values in valid if is_complete(placement)]
    if not complete:
        assert solve_plain(problem, "max_link_utilization").value is None
        return
    for name in some_objectives(problem, random.Random(seed), 2):
        least = min(cost(name, values[name]) for values in complete)
        assert cost(name, solve_plain(problem, name).value) == pytest.approx(least, rel=1e-4, abs=1e-7), name
        for detail in ("counts", "pooled"):
            assert nearly_at_most(cost(name, solve_plain(problem, name, detail=detail).bound), least), name


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("way", [{"algorithm": "ilp"}, {"max_evaluations": 30}], ids=["ilp", "lns"])
def test_nothing_is_better_than_a_front_says(seed, way):
    problem, valid = held_in_every_way(seed)
    draw = random.Random(seed)
    names = some_objectives(problem, draw, 2)
    for chosen in [*([name] for name in names), draw.sample(names, 2)]:
        try:
            front = solve(problem, SolverOptions(objectives=chosen, seed=seed, **way))
        except NoPlacementWithinLimits:
            assert not valid or "algorithm" not in way
            continue
        rivals = rivals_of(problem, valid, front)
        cuts = [({name: 1}, weighted({name: 1}, front.bounds)) for name in front.bounds]
        for weights, least in cuts + [(cut.weights, cut.least) for cut in front.weighted_bounds]:
            assert at_most(least, min(weighted(weights, values) for values in rivals)), weights
        if front.optimality and front.optimality.status == "optimal":
            assert nearly_at_most(
                max(values["throughput"] for _, values in valid), front.solutions[0].throughput
            )
            for rival in rivals:
                assert any(is_as_good(each.objectives, rival, chosen) for each in front.solutions), chosen
        else:
            assert "algorithm" not in way, front.optimality


def is_as_good(values, rival, names):
    return all(nearly_at_most(cost(name, values[name]), cost(name, rival[name])) for name in names)


def rivals_of(problem, valid, front):
    """The values of the placements that serve as much as the front's do, and leave out no more."""
    placements = [expand(problem, solution).placement for solution in front.solutions]
    least = min(solution.throughput for solution in front.solutions)
    most_rejected = max(len(placement.rejected) for placement in placements)
    has_silent = not all(request.bandwidth_mbps for request in problem.all_requests)
    counts = not most_rejected or (has_silent and front.optimality)
    return [
        values
        for placement, values in valid
        if values["throughput"] >= least - 1e-10 and not (counts and len(placement.rejected) > most_rejected)
    ]


def test_the_problems_range_from_roomy_to_overloaded():
    complete = [any(is_complete(each) for each, _ in held_in_every_way(seed)[1]) for seed in SEEDS]
    assert 0.3 < np.mean(complete) < 0.8
