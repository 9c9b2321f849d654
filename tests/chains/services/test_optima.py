"""Optima and bounds for services, against brute force and against each other."""

import random

import networkx as nx
import pytest

from solvers.chains import NoPlacementWithinLimits, SolverOptions, expand, parse_problem, solve
from solvers.chains.exact.plain import solve_plain
from solvers.chains.objectives import objectives_of
from tests.chains.bounds.mixed_problems import at_most, weighted
from tests.chains.exact.brute_force import cost, valid_placements
from tests.chains.services.graphs import tiny_truth
from tests.chains.situations import still_running

SEEDS = range(64)
WITHOUT_REPLANS = [seed for seed in SEEDS if not seed & 4]


def objective_for(problem, seed):
    """Not the one that waste would lower."""
    return random.Random(seed).choice(
        [name for name in objectives_of(problem) if name != "fragmentation"] + ["total_cost"] * 5
    )


@pytest.mark.parametrize("seed", WITHOUT_REPLANS)
@pytest.mark.parametrize("way", [{"algorithm": "ilp"}, {"max_evaluations": 60}], ids=["ilp", "lns"])
def test_the_optimum_is_that_of_brute_force(seed, way):
    truth = tiny_truth(seed)
    name = objective_for(truth.problem, seed)
    try:
        front = solve(truth.problem, SolverOptions(objectives=[name], seed=seed, **way))
    except NoPlacementWithinLimits:
        assert not truth.points
        return
    found = expand(truth.problem, front.solutions[0]).objectives
    if truth.complete or "algorithm" in way:
        assert cost(name, found[name]) == pytest.approx(truth.least(name), rel=1e-4, abs=1e-8)
        assert found["throughput"] == pytest.approx(truth.points[0]["throughput"])


@pytest.mark.parametrize("seed", SEEDS)
def test_the_full_model_alone_has_that_optimum_and_its_relaxations_no_more(seed):
    truth = tiny_truth(seed)
    for turn in range(3):
        name = objective_for(truth.problem, 100 * turn + seed)
        plain = solve_plain(truth.problem, name)
        assert (plain.value is not None) == truth.complete
        if truth.complete:
            assert cost(name, plain.value) == pytest.approx(truth.least(name), rel=1e-4, abs=1e-7)
            relaxed = solve_plain(truth.problem, name, detail=("counts", "pooled")[turn % 2])
            assert cost(name, relaxed.bound) <= truth.least(name) + 1e-6 * (1 + abs(truth.least(name)))


@pytest.mark.parametrize("seed", SEEDS)
def test_no_bound_is_wrong(seed):
    problem = tiny_truth(seed).problem
    valid = valid_placements(problem)
    draw = random.Random(seed)
    running = still_running(problem) if problem.previous else set()
    for count, way in (
        (22, {"algorithm": "greedy"}),
        (1, {"max_evaluations": 30}),
        (2, {"max_evaluations": 40}),
    ):
        try:
            front = solve(
                problem,
                SolverOptions(objectives=draw.sample(list(objectives_of(problem)), count), seed=0, **way),
            )
        except NoPlacementWithinLimits:
            continue
        is_complete = not expand(problem, front.solutions[0]).placement.rejected
        least_served = min(solution.throughput for solution in front.solutions) - 1e-10
        rivals = [
            values
            for placement, values in valid
            if values["throughput"] >= least_served and not (is_complete and placement.rejected)
            if problem.limits or running <= set(placement.served)
        ]
        cuts = [({name: 1}, weighted({name: 1}, front.bounds)) for name in front.bounds]
        for weights, least in cuts + [(cut.weights, cut.least) for cut in front.weighted_bounds]:
            assert at_most(least, min(weighted(weights, values) for values in rivals)), (way, weights)


def tree_on_a_network(seed):
    """Servers hold two functions at most and cost something to switch on, so the tree's own bound is not enough."""
    draw = random.Random(seed)
    graph = nx.connected_watts_strogatz_graph(10, 4, 0.4, seed=seed)
    types = [f"t{at}" for at in range(5)]
    servers = [
        {"id": f"s{node}", "node": f"n{node}", "resources": {"cpu": 2}, "deploy_cost": draw.randint(0, 15)}
        | {"vnf_prices": {name: draw.randint(0, 60) for name in types}}
        for node in graph
    ]
    links = [
        {"id": f"l{a}-{b}", "source": f"n{a}", "target": f"n{b}", "delay_ms": draw.randint(1, 5)}
        | {
            "jitter_ms": draw.randint(0, 3),
            "cost_per_route": draw.randint(0, 9),
            "cost_per_mbps": draw.randint(0, 5) / 10,
        }
        for a, b in graph.edges
    ]
    ends = [[draw.choice(types[:at]), name] for at, name in enumerate(types) if at] + [
        [{"node": "n0"}, draw.choice(types)]
    ]
    asked = [
        {
            "id": f"v{at}",
            "ends": pair,
            "bandwidth_mbps": draw.choice([0, 3, 30]),
            "max_delay_ms": draw.randint(4, 9),
        }
        | {"max_jitter_ms": draw.randint(2, 5), "max_hops": draw.randint(1, 3)}
        for at, pair in enumerate(ends)
    ]
    return parse_problem(
        {
            "topology": {"nodes": [{"id": f"n{node}"} for node in graph], "servers": servers, "links": links},
            "vnfs": [{"id": name, "resources": {"cpu": 1}} for name in types],
            "network_services": [
                {"id": "tree", "functions": [{"id": t, "vnf": t} for t in types], "links": asked}
            ],
        }
    )


@pytest.mark.parametrize("seed", range(8))
def test_one_insertion_places_a_tree_optimally_on_an_empty_network(seed):
    problem = tree_on_a_network(seed)
    front = solve(problem, SolverOptions(algorithm="greedy", objectives=["total_cost"]))
    optimum = solve_plain(problem, "total_cost").value
    assert front.solutions[0].objectives["total_cost"] == pytest.approx(optimum)
    assert 0.4 * optimum < front.bounds["total_cost"] <= optimum
