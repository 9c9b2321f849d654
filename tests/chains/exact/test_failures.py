"""A HiGHS that dies or gives no answer proves nothing, and the result says why."""

import os
import signal
import sys

import pytest

from solvers.chains import SolverOptions, expand, solve
from solvers.chains.exact import search
from solvers.chains.exact.incumbents import Incumbents
from solvers.chains.exact.plain import solve_plain
from solvers.chains.generator import generate_problem
from solvers.milp import highs
from tests.chains.exact.dying_highs import end_highs
from tests.chains.exact.wide_problems import false_claims, wide_case, worst_start

SEED = 32


def ilp(*objectives):
    return SolverOptions(algorithm="ilp", objectives=list(objectives), seed=0, time_limit_s=60)


@pytest.fixture
def case(monkeypatch):
    """A problem that takes HiGHS to solve."""
    problem, valid = wide_case(SEED)
    monkeypatch.setattr(Incumbents, "improve", worst_start(problem, valid, "hops"))
    monkeypatch.setattr(search, "_TIE_SECONDS", 30)
    return problem, valid


@pytest.mark.parametrize("objectives", [["hops"], ["hops", "power"]])
@pytest.mark.parametrize(("how", "cause"), [(signal.SIGKILL, "killed"), (signal.SIGSEGV, "signal 11")])
def test_a_highs_that_dies_is_named_and_the_next_job_is_proved(case, monkeypatch, objectives, how, cause):
    problem, valid = case
    with monkeypatch.context() as patch:
        end_highs(patch, how)
        front = solve(problem, ilp(*objectives))
    assert (front.stop_reason, front.optimality.status) == ("solver_failed", "feasible")
    assert cause in front.optimality.detail
    assert not front.optimality.front_complete
    assert expand(problem, front.solutions[0]).placement.routes
    assert not false_claims(problem, valid, front)
    again = solve(problem, ilp(*objectives))
    assert (again.stop_reason, again.optimality.status) == ("completed", "optimal")


def test_a_highs_that_cannot_start_is_named(case, monkeypatch, tmp_path):
    monkeypatch.setattr(highs, "_idle", [])
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    front = solve(case[0], ilp("hops"))
    assert front.stop_reason == "solver_failed"
    assert "could not be started" in front.optimality.detail


def test_a_cancel_stays_a_cancel_when_highs_has_died_too(case, monkeypatch):
    deaths = end_highs(monkeypatch, signal.SIGKILL)
    front = solve(case[0], ilp("hops"), should_stop=lambda: bool(deaths))
    assert (front.stop_reason, front.optimality.status) == ("cancelled", "feasible")


def test_a_death_while_a_tie_is_broken_leaves_the_proof_and_is_named(case, monkeypatch):
    break_tie = search._break_tie

    def dying(*arguments):
        end_highs(monkeypatch, signal.SIGKILL)
        break_tie(*arguments)

    monkeypatch.setattr(search, "_break_tie", dying)
    front = solve(case[0], ilp("servers"))
    assert (front.stop_reason, front.optimality.status) == ("completed", "optimal")
    assert "tie" in front.optimality.detail
    assert "killed" in front.optimality.detail


def test_the_bounds_of_a_run_that_dies_are_taken_back(monkeypatch):
    take_child = highs._take_child
    solve_program = highs.solve
    children = []
    bounds = []

    def killed_after_a_bound(*arguments):
        for outcome in solve_program(*arguments):
            if outcome.bound > 0 and not bounds:
                bounds.append(outcome.bound)
                os.kill(children[-1].process.pid, signal.SIGKILL)
            yield outcome

    monkeypatch.setattr(highs, "_take_child", lambda: children.append(take_child()) or children[-1])
    monkeypatch.setattr(highs, "solve", killed_after_a_bound)
    plain = solve_plain(generate_problem("nobel-us", "benitez", 8, seed=0), "fragmentation")
    assert bounds
    assert (plain.bound, plain.proved) == (None, False)
    assert "killed" in plain.failure
