"""What the ILP does when it can't finish, and what it refuses."""

import time

import pytest

from benchmarks.scale import large_problem
from solvers.chains import SolverOptions, expand, resolve_options, solve, warm_up
from solvers.chains.exact.mps import full_model_mps
from solvers.chains.generator import generate_problem
from solvers.validation import InputError
from tests.chains.exact.tiny_problems import tiny_problem

# The promise is 2 s. The rest is for a busy machine, and far less than these problems would take.
GRACE_S = 8


@pytest.fixture(scope="module")
def hard():
    warm_up()
    return generate_problem("nobel-us", "benitez", 60, seed=0)


def ilp(*objectives, **options):
    return SolverOptions(algorithm="ilp", objectives=list(objectives), seed=0, **options)


def assert_unproved_with_its_gap(problem, front, name):
    (solution,) = front.solutions
    value = expand(problem, solution).objectives[name]
    proof = front.optimality
    assert proof.status == "feasible"
    assert 0 <= proof.bound < value
    assert proof.gap == pytest.approx((value - proof.bound) / value)


def test_the_time_limit_ends_a_hard_run(hard):
    start = time.monotonic()
    front = solve(hard, ilp("fragmentation", time_limit_s=2))
    assert time.monotonic() - start < 2 + GRACE_S
    assert front.stop_reason == "time_limit"
    assert_unproved_with_its_gap(hard, front, "fragmentation")


@pytest.mark.parametrize("after_s", [0, 3])
def test_cancelling_ends_a_hard_run(hard, after_s):
    cancel_at = time.monotonic() + after_s
    options = ilp("fragmentation", time_limit_s=60)
    front = solve(hard, options, should_stop=lambda: time.monotonic() >= cancel_at)
    assert time.monotonic() < cancel_at + GRACE_S
    assert front.stop_reason == "cancelled"
    assert_unproved_with_its_gap(hard, front, "fragmentation")


def test_a_front_that_is_cut_short_says_that_it_is_incomplete(hard):
    front = solve(hard, ilp("fragmentation", "latency", time_limit_s=1))
    assert (front.optimality.status, front.optimality.front_complete) == ("feasible", False)
    assert all(expand(hard, solution).placement.routes for solution in front.solutions)


def test_a_model_too_big_to_build_gives_the_heuristic_placement_and_says_so():
    problem = large_problem(200, 800)
    front = solve(problem, ilp("energy_cost", time_limit_s=3))
    assert_unproved_with_its_gap(problem, front, "energy_cost")
    assert front.optimality.bound > 0
    assert "too big" in front.optimality.detail
    with pytest.raises(InputError, match="too big"):
        full_model_mps(problem, "energy_cost")


@pytest.mark.parametrize(
    ("options", "pointer", "hint"),
    [
        (ilp("latency", "hops", "cpu", "power"), "/objectives", "auto"),
        (ilp("latency", admission="trade_off"), "/admission", "ilp"),
        (ilp("latency", max_evaluations=10), "/max_evaluations", "ilp"),
    ],
)
def test_options_that_it_cannot_honour_are_refused(options, pointer, hint):
    with pytest.raises(InputError) as refusal:
        resolve_options(tiny_problem(0), options)
    (error,) = refusal.value.errors
    assert error.pointer == pointer
    assert hint in error.detail
