"""A plan's tables agree with the evaluator's objectives and with the books."""

import pytest

from solvers import chains
from solvers.chains.examples import EXAMPLES
from solvers.chains.tracing.trace import reservation_of


@pytest.mark.parametrize("name", ["worked-example", "nsf", "5g-core", "protected", "eon-overloaded"])
def test_the_tables_add_up(name):
    problem = EXAMPLES[name].problem()
    [solution, *_] = chains.solve(problem, chains.SolverOptions(algorithm="greedy", seed=1)).solutions
    solved = chains.expand(problem, solution)
    plan = chains.plan_tables(problem, solved.placement)
    summary, held = plan.summary, reservation_of(problem, solved.placement)
    assert (summary.instances, summary.servers_used) == (
        solved.objectives["instances"],
        solved.objectives["servers"],
    )
    assert summary.instances == sum(site.instances for site in plan.sites)
    assert summary.worst_delay_ms == pytest.approx(solved.objectives["max_latency"])
    assert [row.id for row in plan.requests if row.route] == solved.placement.served
    assert {row.id: row.reason for row in plan.requests if row.reason} == {
        r.request: r.reason for r in solved.placement.rejected
    }
    for server in plan.servers:
        assert server.taken == pytest.approx(
            dict.fromkeys(server.capacity, 0) | held.servers.get(server.id, {})
        )
    for link in plan.links:
        assert link.mbps == pytest.approx(
            max((c.mbps for c in held.channels if c.link == link.id), default=0)
        )
