"""What `chainplace solve` says of proofs and bounds."""

import re
from dataclasses import asdict

import pytest

from app.cli.solve.report import print_front
from solvers.search.front import Optimality


def test_it_shows_the_proof_and_the_bound(solve, saved, problem):
    shown = " ".join(solve(saved(problem), "--algorithm", "ilp", "--objectives", "latency").stdout.split())
    assert "Proved optimal." in shown
    assert "gap" not in shown
    assert "Bound Best Worst" in shown
    assert "latency ms 6 6 6 6 1" in shown


def test_the_default_search_says_what_it_has_proved_of_the_choice(solve, saved, problem):
    proved = " ".join(solve(saved(problem), "--algorithm", "lns", "--objectives", "latency").stdout.split())
    assert "stopped early" in proved
    assert "It is proved to be the best for these weights." in proved
    shown = " ".join(
        solve("nsf", "--objectives", "latency,instances", "--max-evaluations", 50).stdout.split()
    )
    assert re.search(r"It is proved to be within \d+\.\d\d% of the best for these weights", shown)


@pytest.mark.parametrize(("gap", "more"), [(0.125, ["The gap to the bound is 12.50%."]), (None, [])])
def test_without_a_proof_it_says_why_and_gives_any_gap(capsys, gap, more):
    proof = Optimality("feasible", None, gap, True, None, "Out of time.")
    job = {"solver": {"algorithm": "ilp"}, "stop_reason": "time_limit", "progress": {"evaluations": 1}}
    print_front(job | {"optimality": asdict(proof)}, {"objectives": [], "solutions": []}, None)
    sentences = [line for line in capsys.readouterr().out.splitlines() if line.endswith(".")]
    assert sentences[2:] == ["Out of time.", *more]
