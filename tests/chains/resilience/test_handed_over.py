"""Whatever a problem mixes, its tables, its workbook and its exports agree with the evaluator."""

import io
from collections import Counter

import openpyxl
import pytest

from app.exports import to_kubernetes, to_osm
from app.exports.workbook import to_workbook
from solvers.chains import NoPlacementWithinLimits, SolverOptions, expand, plan_tables, solve
from solvers.chains.model.changes import changes
from tests.chains.resilience.protecting import mixed_problem

VIM = "00000000-0000-4000-8000-000000000001"


@pytest.mark.parametrize("seed", range(0, 96, 3))
def test_a_mixed_plan_is_tabulated_and_exported(seed):
    problem = mixed_problem(seed)
    for server in problem.topology.servers:
        server.labels = server.labels | {"vim_account_id": VIM}
    try:
        solved = expand(problem, solve(problem, SolverOptions(algorithm="greedy")).solutions[0])
    except NoPlacementWithinLimits:
        return
    placement = solved.placement
    plan = plan_tables(problem, placement)
    assert {row.id for row in plan.requests if row.route} == set(placement.served)
    assert (plan.summary.worst_delay_ms or 0) == pytest.approx(solved.objectives["max_latency"])
    assert max(plan.summary.fullest_server, plan.summary.fullest_link or 0) <= 1 + 1e-9
    work = changes(problem.previous and problem.previous.placement, placement)
    book = openpyxl.load_workbook(io.BytesIO(to_workbook(plan, solved.objectives, work)), read_only=True)
    assert [row[0] for row in book["Requests"].values][1:] == [each.id for each in problem.all_requests]

    pods = to_kubernetes(problem, placement, "d").manifest["items"]
    hosts = Counter(pod["metadata"]["annotations"]["chainplace/server"] for pod in pods)
    assert hosts == {server.id: server.instances for server in plan.servers if server.instances}
    osm = to_osm(problem, placement, "d")
    assert {each.request for each in osm.services} == {
        row.id for row in plan.requests if row.route and row.chain
    }
    assert not {each.ns_name for each in osm.terminate} & {
        each.body["nsName"] for each in osm.services if each.change != "changed"
    }
