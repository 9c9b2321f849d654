"""Amounts many powers of ten apart: the ILP's claims against brute force, from the worst possible start."""

import highspy
import pytest

from solvers.chains import SolverOptions, parse_problem, solve
from solvers.chains.exact import prover, search
from solvers.chains.exact.incumbents import Incumbents
from solvers.chains.exact.mps import full_model_mps
from solvers.chains.exact.plain import solve_plain
from tests.chains.exact.brute_force import valid_placements
from tests.chains.exact.wide_problems import false_claims, wide_case, with_a_dear_detour, worst_start


@pytest.fixture
def solved(monkeypatch):
    """Solves, and checks that nothing false is claimed."""

    def run(problem, valid, *names):
        monkeypatch.setattr(Incumbents, "improve", worst_start(problem, valid, names[0]))
        monkeypatch.setattr(search, "_TIE_SECONDS", 30)
        front = solve(
            problem, SolverOptions(algorithm="ilp", objectives=list(names), seed=0, time_limit_s=60)
        )
        assert not false_claims(problem, valid, front)
        return front

    return run


def assert_proved(front):
    assert (front.stop_reason, front.optimality.status) == ("completed", "optimal"), front.optimality


@pytest.mark.parametrize("seed", [0, 2, 6, 10, 15, 19, 43])
def test_an_optimum_far_below_the_start_is_found_and_proved(solved, seed):
    assert_proved(solved(*wide_case(seed, with_a_dear_detour), "link_cost"))


@pytest.mark.parametrize("seed", [11, 30, 33, 35, 36, 39, 41, 47])
def test_widely_scaled_problems_are_proved(solved, monkeypatch, seed):
    monkeypatch.setattr(prover, "SMALL_MODEL", 0)
    for names in (["latency"], ["distance"], ["max_link_utilization"], ["link_cost", "license_cost"]):
        assert_proved(solved(*wide_case(seed), *names))


def test_what_no_scale_resolves_is_not_proved_and_says_why(solved):
    front = solved(*wide_case(144), "fragmentation")
    assert (front.stop_reason, front.optimality.status) == ("solver_failed", "feasible")
    assert "precision" in front.optimality.detail


def three_links(first, reserved_mbps=0):
    """Two requests that don't fit on one link together. The cheapest way avoids the first link, and costs 8."""
    link = {"source": "a", "target": "b", "delay_ms": 1, "capacity_mbps": 4}
    links = [link | {"id": f"l{n}", "cost_per_mbps": cost} for n, cost in enumerate([9, 1, 2.5])]
    request = {"source": "a", "target": "b", "chain": [], "max_delay_ms": 5}
    return parse_problem(
        {
            "topology": {"nodes": [{"id": "a"}, {"id": "b"}], "links": [links[0] | first, *links[1:]]},
            "requests": [request | {"id": f"r{mbps}", "bandwidth_mbps": mbps} for mbps in (2, 3)],
            "reserved": {"channels": [{"link": "l0", "mbps": reserved_mbps}]},
        }
    )


@pytest.mark.parametrize(
    "problem",
    [
        three_links({"cost_per_mbps": 1e15}),
        three_links({"cost_per_mbps": 0, "capacity_mbps": 1e-9}),
        three_links({"cost_per_mbps": 0, "delay_ms": 1e15}),
        three_links({"cost_per_mbps": 0}, reserved_mbps=5),
    ],
)
def test_the_extremes_of_legal_input_are_solved_and_exported(solved, problem, tmp_path):
    front = solved(problem, valid_placements(problem), "link_cost")
    assert_proved(front)
    assert front.solutions[0].objectives == {"link_cost": 8}
    assert solve_plain(problem, "link_cost").bound <= 8
    (tmp_path / "model.mps").write_bytes(full_model_mps(problem, "link_cost"))
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(tmp_path / "model.mps")) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(8)
