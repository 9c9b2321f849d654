"""The ILP's optima, fronts and bounds against brute force."""

import random
from functools import cache

import highspy
import numpy as np
import pytest

from solvers.chains import OBJECTIVES, SolverOptions, evaluate, expand, solve
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds.counting import LowerBounds
from solvers.chains.bounds.proofs import ANY, EVERY_REQUEST, Proofs
from solvers.chains.exact import prover, search
from solvers.chains.exact.incumbents import Incumbents
from solvers.chains.exact.mps import full_model_mps
from solvers.chains.exact.plain import solve_plain
from solvers.search import packing
from tests.chains.exact.brute_force import cost, costs
from tests.chains.exact.tiny_problems import SEEDS, UNITS, in_other_units, tiny_truth

NAMES = list(OBJECTIVES)
GAP = 1e-4
FRONT_SEEDS = [*SEEDS[:80], 127]  # only the last has the prover ask a model again


@pytest.fixture(autouse=True)
def time_for_ties(monkeypatch):
    """On a busy machine, starting HiGHS can take all the time that a tie is given."""
    monkeypatch.setattr(search, "_TIE_SECONDS", 30)


def and_more_outside(seeds, total):
    """The other seeds reach no more of our code, but try HiGHS on more programs."""
    return [seed if seed in seeds else pytest.param(seed, marks=pytest.mark.outside) for seed in range(total)]


def near(value):
    return pytest.approx(value, rel=GAP, abs=1e-8)


def at_most(value, limit, rel=1e-6):
    return value <= limit + rel * abs(limit) + 1e-8


def objective_for(seed, turn=0):
    return NAMES[(seed + turn) % len(NAMES)]


@cache
def objectives_in_conflict(seed, count):
    """Of a few random choices, that with the largest front."""
    draw = random.Random(seed)
    return max((draw.sample(NAMES, count) for _ in range(30)), key=lambda n: len(tiny_truth(seed).front(n)))


def solve_exactly(truth, names):
    """The proved front, and all values of its placements."""
    front = solve(truth.problem, SolverOptions(algorithm="ilp", objectives=names, seed=0, time_limit_s=60))
    assert (front.optimality.status, front.stop_reason) == ("optimal", "completed"), front.optimality
    assert front.optimality.throughput_proved is True
    found = [expand(truth.problem, solution) for solution in front.solutions]
    for one in found:
        assert -one.objectives["throughput"] == near(truth.least("throughput"))
        assert bool(one.placement.rejected) != truth.complete
    assert_bounds_hold(truth, front.bounds)
    return front.optimality, [one.objectives for one in found]


def assert_bounds_hold(truth, bounds):
    for name, bound in bounds.items():
        assert at_most(cost(name, bound), truth.least(name)), name


@pytest.fixture
def no_head_start(monkeypatch):
    """The heuristic would solve most of these at once. This one rejects everything, and every model is asked."""

    def reject_all(incumbents, *_, **__):
        incumbents.adopt(packing.pack(np.zeros(1 + incumbents._search.arrays.requests, np.int64)))

    monkeypatch.setattr(Incumbents, "improve", reject_all)
    monkeypatch.setattr(prover, "SMALL_MODEL", 0)


@pytest.mark.usefixtures("no_head_start")
@pytest.mark.parametrize("seed", SEEDS[:60])
def test_the_models_need_no_good_start(seed):
    assert_optimum(tiny_truth(seed), objective_for(seed, 5))
    if seed % 3 == 0:
        assert_front(tiny_truth(seed), objectives_in_conflict(seed, 2 + seed % 2))


@pytest.mark.parametrize("seed", SEEDS[:80])
def test_the_optimum_is_the_same_in_any_units(seed):
    truth = tiny_truth(seed)
    draw = random.Random(seed)
    name = objective_for(seed, 10)
    problem = in_other_units(truth.problem, {unit: 2.0 ** draw.choice([-22, 22]) for unit in UNITS})
    front = solve(problem, SolverOptions(algorithm="ilp", objectives=[name], seed=0, time_limit_s=60))
    assert (front.optimality.status, front.optimality.gap <= GAP) == ("optimal", True)
    found = evaluate(truth.problem, expand(problem, front.solutions[0]).placement)
    assert found.valid
    assert cost(name, found.objectives[name]) == near(truth.least(name))


@pytest.mark.parametrize("seed", and_more_outside(SEEDS, 300))
def test_the_optimum_is_that_of_brute_force_and_has_the_least_latency(seed):
    assert_optimum(tiny_truth(seed), objective_for(seed))


def assert_optimum(truth, name):
    proof, (found,) = solve_exactly(truth, [name])
    assert cost(name, found[name]) == near(truth.least(name))
    assert at_most(found["latency"], truth.least_latency_at([name], (truth.least(name),)), GAP)
    assert_bounds_hold(truth, {name: proof.bound})
    assert proof.bound == near(found[name])
    assert 0 <= proof.gap <= GAP


@pytest.mark.parametrize("seed", and_more_outside(FRONT_SEEDS, 200))
def test_the_front_is_that_of_brute_force(seed):
    assert_front(tiny_truth(seed), objectives_in_conflict(seed, 2 + seed % 2))


def assert_front(truth, names):
    proof, found = solve_exactly(truth, names)
    assert proof.front_complete is True
    rows = [costs(names, point) for point in found]
    front = truth.front(names)
    assert len(set(rows)) == len(rows)
    for row in front:  # points nearer than the gap may stand for each other
        assert any(all(at_most(a, b, GAP) for a, b in zip(other, row, strict=True)) for other in rows), row
    for row, point in zip(rows, found, strict=True):
        assert row in map(near, front)
        assert at_most(point["latency"], truth.least_latency_at(names, row), GAP)


def test_many_of_those_fronts_have_several_points():
    sizes = [len(tiny_truth(seed).front(objectives_in_conflict(seed, 2 + seed % 2))) for seed in FRONT_SEEDS]
    assert sum(size >= 2 for size in sizes) > len(sizes) / 2
    assert sum(size >= 4 for size in sizes) > len(sizes) / 10


@pytest.mark.parametrize("seed", and_more_outside(SEEDS, 300))
def test_the_full_model_alone_gives_the_optimum_and_its_relaxations_no_more(seed):
    truth = tiny_truth(seed)
    for name in [objective_for(seed, turn) for turn in (0, 7, 13)][: 3 if truth.complete else 1]:
        full = solve_plain(truth.problem, name)
        assert full.proved
        if not truth.complete:
            assert full.value is None
            continue
        assert cost(name, full.value) == near(truth.least(name)), name
        for detail in ("counts", "pooled"):
            relaxed = solve_plain(truth.problem, name, detail=detail)
            assert relaxed.proved
            assert at_most(cost(name, relaxed.bound), truth.least(name)), (name, detail)


def test_cheap_bounds_hold_and_are_often_not_tight():
    loose = []
    for truth in map(tiny_truth, SEEDS):
        arrays = ProblemArrays(truth.problem, NAMES)
        proofs = Proofs(arrays, LowerBounds(arrays))
        proofs.count([arrays.terms[name] for name in NAMES])
        bounds = proofs.bounds(NAMES, EVERY_REQUEST if truth.complete else ANY)
        assert_bounds_hold(truth, bounds)
        if truth.complete:
            loose += [cost(name, bound) != near(truth.least(name)) for name, bound in bounds.items()]
    assert 0.1 < sum(loose) / len(loose) < 0.9


@pytest.mark.parametrize("seed", SEEDS[:100])
def test_the_bounds_of_a_heuristic_front_hold(seed):
    truth = tiny_truth(seed)
    front = solve(truth.problem, SolverOptions(algorithm="greedy", objectives=NAMES, seed=0))
    assert front.optimality is None
    assert_bounds_hold(truth, front.bounds)
    if not expand(truth.problem, front.solutions[0]).placement.rejected:
        assert {"throughput", "instances", "servers"} <= set(front.bounds)


@pytest.mark.parametrize("seed", SEEDS[:100])
def test_the_mps_file_gives_the_optimum(seed, tmp_path):
    truth = tiny_truth(seed)
    name = objective_for(seed)
    path = tmp_path / "model.mps"
    if not truth.complete:
        name = "throughput"
    path.write_bytes(full_model_mps(truth.problem, name, serve_all=truth.complete))
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    assert cost(name, highs.getObjectiveValue()) == near(truth.least(name))
