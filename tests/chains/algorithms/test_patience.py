from solvers.chains import SolverOptions, solve
from solvers.chains.examples import EXAMPLES


def test_patience_ends_a_search_that_gains_nothing_and_no_other():
    options = SolverOptions(objectives=["latency", "cpu"], max_evaluations=2000, seed=1, patience=10)
    front = solve(EXAMPLES["worked-example"].problem(), options)
    assert (front.stop_reason, 10 <= front.evaluations < 200) == ("no_gain", True)
    assert front == solve(EXAMPLES["worked-example"].problem(), options, threads=1)
    many = SolverOptions(max_evaluations=40, seed=1, patience=10)
    assert solve(EXAMPLES["nsf"].problem(), many).stop_reason == "max_evaluations"
