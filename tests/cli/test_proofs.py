"""What `chainplace solve` says of proofs and bounds."""

from dataclasses import asdict

import pytest

from app.cli.printing import print_front
from solvers.search.front import Optimality


def test_it_shows_the_proof_and_the_bound(solve, saved, problem):
    shown = " ".join(solve(saved(problem), "--algorithm", "ilp", "--objectives", "latency").stdout.split())
    assert "It is proved optimal." in shown
    assert "Bound Best Worst" in shown
    assert "latency ms 6 6 6 6 1" in shown


@pytest.mark.parametrize(
    ("status", "gap", "throughput_proved", "front_complete", "verdict"),
    [
        ("feasible", 0.125, True, None, "It is not proved optimal: the gap to the bound is 12.50%."),
        (
            "feasible",
            None,
            False,
            None,
            "It is not proved optimal. A placement that serves more traffic may exist.",
        ),
        ("feasible", None, True, False, "It is not proved complete."),
        ("optimal", None, True, True, "It is proved complete."),
    ],
)
def test_it_claims_no_more_than_is_proved(capsys, status, gap, throughput_proved, front_complete, verdict):
    proof = Optimality(status, None, gap, throughput_proved, front_complete, "[b]Why.")
    job = {"solver": {"algorithm": "ilp"}, "stop_reason": "time_limit", "progress": {"evaluations": 1}}
    front = {"objectives": [], "solutions": []}
    print_front(job | {"optimality": asdict(proof)}, front, None)
    assert capsys.readouterr().out.splitlines()[2:4] == [verdict, "[b]Why."]
