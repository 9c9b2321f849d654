"""The guide's figures are what the solver finds."""

import json
import re

import pytest

from solvers import chains, decision
from tests.docs.manual import code, read

PAGE = "guides/goals.md"
JOB, OWN_SUM, WEIGHTS = map(json.loads, code(PAGE, "json"))


def picked(job):
    problem = chains.parse_problem({name: part for name, part in job.items() if name != "solver"})
    front = chains.solve(problem, chains.SolverOptions(**job["solver"], max_evaluations=60, seed=0))
    return chains.expand(problem, decision.choose(front))


@pytest.mark.parametrize(
    ("row", "left_out"),
    [("neither", ["limits", "rules"]), ("the limit", ["rules"]), ("the limit and the rule", [])],
)
def test_the_table(row, left_out):
    best = picked(JOB | {name: {} for name in left_out})
    values = best.objectives
    leases = ", ".join(best.placement.routes[0].segments[1])
    figures = f"{values['total_cost']:g} | {values['max_latency']:g} | {values['max_link_utilization']:.0%}"
    assert re.search(rf"^\| {row} \| (.*) \|$", read(PAGE), re.MULTILINE)[1] == f"{leases} | {figures}"


def test_the_budget_serves_the_head_office():
    placement = picked(JOB | {"limits": JOB["limits"] | {"total_cost": {"max": 1000}}}).placement
    assert [route.nodes for route in placement.routes] == [["oslo", "stavanger", "bergen"]]
    assert [(each.request, each.reason) for each in placement.rejected] == [("depot", "objective_limit")]


def test_the_sum_and_the_weights():
    assert picked(JOB | OWN_SUM).objectives["monthly_cost"] == pytest.approx(1200 + 50 + 0.11 * 200)
    assert picked(JOB | WEIGHTS).objectives["total_cost"] == 1250
