"""The bounds, gaps and early stops that users see, against brute force, the ILP and textbook models."""

import random
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.site_problems import capacitated_sites, edge_network, medians
from benchmarks.textbook import plain_highs
from solvers.chains import NoPlacementWithinLimits, SolverOptions, evaluate, expand, solve
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.exact import prover, search
from solvers.chains.exact.plain import solve_plain
from solvers.chains.objectives import objectives_of
from solvers.decision import Preferences, rank_front
from solvers.validation import InputError
from tests.chains.bounds.mixed_problems import SEEDS, at_most, mixed, placed_in_every_way, weighted
from tests.chains.random_problems import random_problem
from tests.chains.situations import served, still_running

WAYS = (
    {"max_evaluations": 40},
    {"max_evaluations": 40, "admission": "trade_off"},
    {"max_evaluations": 3},
    {"max_evaluations": 60, "algorithm": "nsga2", "population_size": 6},
    {"max_evaluations": 300, "algorithm": "psa", "population_size": 4},
    {"algorithm": "ilp"},
    {"algorithm": "greedy"},
)


def has_silent(problem, front):
    is_exact = front.optimality and front.optimality.front_complete
    return is_exact and not all(request.bandwidth_mbps for request in problem.requests)


def rivals_of(problem, valid, front):
    """The values of the placements that serve as much as the front's, and drop nothing that runs."""
    placements = [expand(problem, solution).placement for solution in front.solutions]
    least = min(solution.throughput for solution in front.solutions)
    is_complete = not any(placement.rejected for placement in placements)
    # Throughput is blind to requests of 0 Mbps, so a complete front is also the best in rejections.
    most_rejected = len(placements[0].rejected) if is_complete or has_silent(problem, front) else np.inf
    running = still_running(problem) if problem.previous else set()
    return [
        values
        for placement, values in valid
        if values["throughput"] >= least - 1e-10
        and len(placement.rejected) <= most_rejected
        and running <= served(placement)
    ]


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_is_better_than_a_front_says(seed):
    problem, valid = placed_in_every_way(seed)
    draw = random.Random(seed)
    for way in (WAYS[0], WAYS[seed % len(WAYS)], draw.choice(WAYS[:5])):
        names = draw.sample(list(objectives_of(problem)), draw.choice([1, 2, 2]))
        try:
            front = solve(problem, SolverOptions(objectives=names, seed=seed, **way))
        except NoPlacementWithinLimits:
            continue
        except InputError as refusal:
            if "'ilp' can't count 'reassignments'" in str(refusal):
                continue
            raise
        rivals = rivals_of(problem, valid, front)
        cuts = [({name: 1}, weighted({name: 1}, front.bounds)) for name in front.bounds]
        for weights, least in cuts + [(cut.weights, cut.least) for cut in front.weighted_bounds]:
            assert at_most(least, min(weighted(weights, values) for values in rivals)), (way, weights)
        prices = {each.name: 10 ** draw.uniform(-2, 2) for each in front.objectives}
        ranking = rank_front(front, Preferences(weights=prices, normalization="none"))
        chosen = front.solutions[ranking.order[0]].objectives
        saving = weighted(prices, chosen) - min(weighted(prices, values) for values in rivals)
        size = sum(prices[name] * chosen[name] for name in prices)
        assert ranking.gap is None or at_most(saving, (ranking.gap + 1e-6) * size)
        if front.optimality and way.get("algorithm") != "ilp":
            assert (front.stop_reason, len(front.solutions)) == ("completed", 1)
            assert at_most(saving, 1e-6 * size)


@pytest.mark.parametrize("seed", range(48))
def test_bounds_on_larger_problems_are_under_the_plain_models_optimum(seed):
    problem = mixed(random_problem(seed, nodes=6, requests=5), seed & ~4)
    name = random.Random(seed).choice(["latency", "total_cost", "power", "bandwidth", "max_link_load"])
    optimum = solve_plain(problem, name).value
    if optimum is not None:
        front = solve(problem, SolverOptions(objectives=[name], max_evaluations=60, seed=0))
        assert front.bounds.get(name, 0) <= optimum * (1 + 1e-6) + 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_medians_are_found_and_proved(seed):
    location = medians(120, 30, seed)
    optimum, _ = plain_highs(location)
    front = solve(location.problem, SolverOptions(objectives=["latency"], max_evaluations=200, seed=0))
    assert front.solutions[0].objectives["latency"] == pytest.approx(optimum)
    assert 0.995 * optimum <= front.bounds["latency"] <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_capacitated_sites_are_nearly_optimal(seed):
    location = capacitated_sites(10, 30, seed)
    optimum, _ = plain_highs(location)
    front = solve(location.problem, SolverOptions(objectives=["cost"], max_evaluations=120, seed=0))
    assert optimum * (1 - 1e-9) <= front.solutions[0].objectives["cost"] <= 1.005 * optimum
    assert 0.93 * optimum <= front.bounds["cost"] <= optimum


def test_a_search_that_meets_its_bound_stops_and_says_so():
    front = solve(
        medians(40, 10).problem, SolverOptions(objectives=["latency"], max_evaluations=10_000, seed=0)
    )
    value = front.solutions[0].objectives["latency"]
    assert (front.stop_reason, front.optimality.status) == ("completed", "optimal")
    assert (front.optimality.bound, front.optimality.gap, front.bounds["latency"]) == (value, 0, value)
    assert "stopped early" in front.optimality.detail
    assert front.evaluations < 200
    assert rank_front(front).gap == 0


def test_prices_make_the_gap_of_a_pick_from_a_front_small():
    problem = edge_network(120, 600)
    front = solve(
        problem, SolverOptions(objectives=["latency", "installation_cost"], max_evaluations=300, seed=0)
    )
    preferences = Preferences(method="weighted_sum")
    gap = rank_front(front, preferences).gap
    assert 0 < gap < 0.12  # it is 0.06 to 0.10, by the seed
    assert rank_front(replace(front, weighted_bounds=()), preferences).gap > 2 * gap
    assert all(evaluate(problem, expand(problem, each).placement).valid for each in front.solutions)


@pytest.mark.parametrize("names", [["cost"], ["cost", "servers"]])
def test_a_guided_search_repeats_on_any_number_of_threads(names):
    problem = capacitated_sites(20, 60).problem
    options = SolverOptions(objectives=names, max_evaluations=90, seed=3)
    assert solve(problem, options, threads=1) == solve(problem, options, threads=3)


@pytest.mark.parametrize("algorithm", ["nsga2", "psa"])
def test_other_searches_get_bounds_from_prices(algorithm):
    problem = medians(60, 12).problem
    options = {"objectives": ["latency"], "seed": 0}
    best = solve(problem, SolverOptions(max_evaluations=100, **options)).solutions[0].objectives["latency"]
    front = solve(problem, SolverOptions(algorithm=algorithm, max_evaluations=600, **options))
    assert 0.95 * best <= front.bounds["latency"] <= best


def test_prices_close_the_ilps_proof_where_no_model_is_built(monkeypatch):
    for module in (prover, search):
        monkeypatch.setattr(module, "MAX_VARIABLES", 0)
    location = medians(40, 10)
    front = solve(location.problem, SolverOptions(algorithm="ilp", objectives=["latency"], seed=0))
    assert front.optimality.status == "optimal"
    assert front.bounds["latency"] == pytest.approx(plain_highs(location)[0])


def test_thinning_a_dense_network_keeps_its_shortest_paths():
    location = medians(400, 40)
    arrays = ProblemArrays(location.problem, ["latency"])
    assert np.array_equal(2 * arrays.fastest.least_delay, location.costs)
    solution = solve(
        location.problem, SolverOptions(objectives=["latency"], max_evaluations=1, seed=0)
    ).solutions[0]
    hubs = [int(each.server[1:]) for each in expand(location.problem, solution).placement.instances]
    assert solution.objectives["latency"] <= 1.2 * location.costs[:, hubs].min(axis=1).sum()
