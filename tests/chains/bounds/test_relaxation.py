"""What the prices prove, against brute force and linear programs."""

import random

import networkx as nx
import numpy as np
import pytest

from benchmarks.flow_bound import throughput_bound
from benchmarks.link_bound import link_bound_problem
from solvers.chains import SolverOptions, parse_problem, solve
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds import relaxation_arrays
from solvers.chains.bounds.counting import LowerBounds
from solvers.chains.bounds.lagrangian import LagrangianBound
from solvers.chains.bounds.proofs import granularity_of, rounded_up
from solvers.chains.objectives import objectives_of
from tests.chains.bounds.mixed_problems import SEEDS, at_most, placed_in_every_way, weighted
from tests.chains.exact.brute_force import cost

ENOUGH_WORK = 2_000_000


def terms_of(arrays, values):
    vector = np.zeros(len(arrays.terms))
    for term, definition in enumerate(arrays.terms.definitions):
        vector[term] = cost(definition.name, values.get(definition.name, 0))
    return vector


def relaxations(seed):
    """One relaxation, aimed in turn at random weights and services; with the placements that each is about."""
    problem, valid = placed_in_every_way(seed)
    draw = random.Random(seed)
    names = list(objectives_of(problem))
    arrays = ProblemArrays(problem, names)
    relaxation = LagrangianBound(arrays, LowerBounds(arrays))
    judged = [(placement, terms_of(arrays, values), values["throughput"]) for placement, values in valid]
    for _ in range(12 if valid else 0):
        service = draw.choice([None, None, 0.0, draw.choice(judged)[2]])
        about = [
            (placement, terms)
            for placement, terms, served in judged
            if (not placement.rejected if service is None else served >= service)
        ]
        chosen = draw.sample(names, draw.choice([1, 1, 2, 4]))
        for _ in range(draw.choice([1, 2]) if about else 0):  # the second starts from the prices of the first
            weights = np.zeros(len(arrays.terms))
            weights[[arrays.terms[name] for name in chosen]] = [10 ** draw.uniform(-2, 2) for _ in chosen]
            scores = [weights @ terms for _, terms in about]
            relaxation.set_weights(weights, draw.choice(about)[1], service)
            # A target above the optimum, or the ascent would stop before it could be wrong.
            relaxation.advance(ENOUGH_WORK, max(scores) + 0.1 * abs(max(scores)) + 1e-3)
            yield arrays, relaxation, judged, list(zip(about, scores, strict=True))


@pytest.mark.parametrize("columns", [1, 512])
@pytest.mark.parametrize("seed", SEEDS)
def test_no_placement_is_below_a_cut(seed, columns, monkeypatch):
    monkeypatch.setattr(relaxation_arrays, "_MOST_COLUMNS", columns)
    for _, relaxation, judged, _ in relaxations(seed):
        cut = relaxation.cut
        for placement, terms, _ in judged:
            assert (cut.service.complete and placement.rejected) or at_most(cut.least, cut.weights @ terms)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bounds_for_an_instance_and_for_a_set_of_servers_hold(seed):
    problem, _ = placed_in_every_way(seed)
    servers = [server.id for server in problem.topology.servers]
    types = [vnf.id for vnf in problem.vnfs]
    draw = random.Random(seed)
    for arrays, relaxation, _, scored in relaxations(seed):
        if not relaxation.cut.service.complete:
            continue
        before = relaxation.cut.least
        some = np.array([draw.random() < 0.7 for _ in servers], bool)
        bounds = [
            relaxation.bound_sets(),
            relaxation.solve_for_set(some, max(score for _, score in scored))[1],
        ]
        assert relaxation.cut.least == before
        least_with = relaxation.fractional.least_with
        for (placement, _), score in scored:
            used = ~relaxation.has_fixed_cost
            for instance in placement.instances:
                used[servers.index(instance.server)] = True
                assert at_most(least_with[types.index(instance.vnf), servers.index(instance.server)], score)
            sites = np.unique(arrays.supply.node[used])
            for bound in bounds:
                assert at_most(bound.constant + bound.of_servers @ used + bound.of_sites[sites].sum(), score)


def test_most_cuts_are_nearly_tight():
    shares = [
        relaxation.cut.least / least
        for seed in SEEDS
        for _, relaxation, _, scored in relaxations(seed)
        if relaxation.cut.service.complete and (least := min(score for _, score in scored)) > 0
    ]
    assert len(shares) > 100
    assert np.mean(np.array(shares) > 0.97) > 0.6


@pytest.mark.parametrize("seed", SEEDS)
def test_every_value_is_a_multiple_of_its_grain(seed):
    problem, valid = placed_in_every_way(seed)
    arrays = ProblemArrays(problem, list(objectives_of(problem)))
    for name in objectives_of(problem):
        grain = granularity_of(arrays, arrays.terms[name])
        for value in {weighted({name: 1}, values) for _, values in valid}:
            assert rounded_up(value - 0.4 * grain, grain) == pytest.approx(value, rel=1e-8, abs=1e-9), name


@pytest.mark.parametrize("seed", range(4))
def test_least_utilization_is_bounded_as_by_the_flow_lp(seed):
    draw = random.Random(seed)
    graph = nx.connected_watts_strogatz_graph(12, 4, 0.4, seed=seed)
    pairs = [draw.sample(list(graph), 2) for _ in range(60)]

    def network(width):
        links = [
            {"id": f"{a}-{b}", "source": f"{a}", "target": f"{b}", "delay_ms": 1}
            | {"capacity_mbps": width * (1 + (a + b) % 3)}
            for a, b in graph.edges
        ]
        requests = [
            {"id": f"r{at}", "source": f"{a}", "target": f"{b}", "bandwidth_mbps": 1 + at % 7, "chain": []}
            for at, (a, b) in enumerate(pairs)
        ]
        topology = {"nodes": [{"id": f"{node}"} for node in graph], "servers": [], "links": links}
        return parse_problem({"topology": topology, "vnfs": [], "requests": requests})

    options = SolverOptions(objectives=["max_link_utilization"], max_evaluations=150, seed=0)
    bound = solve(network(1000), options).bounds["max_link_utilization"]
    # Split traffic just fits links that are narrowed to the LP's optimum.
    assert throughput_bound(network(1000 * bound * 1.02)) == pytest.approx(1)
    assert throughput_bound(network(1000 * bound * 0.9999)) < 1 - 1e-7


def test_throughput_on_short_links_is_bounded_as_by_the_flow_lp():
    problem = link_bound_problem("nobel-us", "low")
    front = solve(problem, SolverOptions(objectives=["throughput"], max_evaluations=60, seed=0))
    assert front.solutions[0].objectives["throughput"] <= front.bounds["throughput"]
    assert front.bounds["throughput"] <= 1.02 * throughput_bound(problem)


def test_a_request_that_is_wider_than_every_link_is_not_counted_in_part():
    problem = link_bound_problem("nobel-us", "saturated")
    front = solve(problem, SolverOptions(objectives=["throughput"], max_evaluations=60, seed=0))
    assert front.optimality.status == "optimal"
    assert front.bounds["throughput"] == pytest.approx(5 / 182)
    assert front.bounds["throughput"] < 0.3 * throughput_bound(problem)
