import pytest

from benchmarks.flow_bound import throughput_bound
from benchmarks.link_bound import link_bound_problem
from solvers.chains import SolverOptions, expand, parse_problem, solve
from tests.chains.small_problem import edited, small_problem

AB = "/topology/links/0/capacity_mbps"
BC = "/topology/links/1/capacity_mbps"
BACK = {"id": "back", "source": "c", "target": "a", "bandwidth_mbps": 10, "chain": []}
BYPASS = {"id": "ab2", "source": "a", "target": "b", "delay_ms": 1, "capacity_mbps": 3}


@pytest.mark.parametrize(
    ("edits", "bound"),
    [
        pytest.param({}, 1, id="no limits"),
        pytest.param({AB: 4}, 0.4, id="before the firewall"),
        pytest.param({BC: 4}, 0.8, id="after the firewall has halved it"),
        pytest.param({BC: 4, "/topology/servers/0/vnfs": ["nat"]}, 0.4, id="firewall at the far end"),
        pytest.param({AB: 4, "/topology/servers/0/node": "a"}, 0.8, id="firewall at the source"),
        pytest.param({AB: 4, "/topology/links/-": BYPASS}, 0.7, id="split"),
        pytest.param({AB: 4, "/requests/-": BACK}, 0.4, id="full duplex"),
        pytest.param({AB: 4, "/requests/-": BACK, "/topology/links/0/duplex": "shared"}, 0.2, id="shared"),
        pytest.param({"/topology/servers": []}, 0, id="no server"),
        pytest.param(
            {BC: 4, "/topology/servers/0/vnfs": ["nat"], "/topology/servers/1/vnfs": ["fw"]},
            4 / 15,
            id="there, back and there again",
        ),
    ],
)
def test_the_bound_is_that_worked_out_by_hand(edits, bound):
    assert throughput_bound(parse_problem(edited(small_problem(), edits))) == pytest.approx(bound)


def test_only_links_block_the_scenario_and_the_bound_holds():
    problem = link_bound_problem("nobel-us", "medium")
    found = expand(problem, solve(problem, SolverOptions(algorithm="greedy", seed=0)).solutions[0])
    assert {rejection.reason for rejection in found.placement.rejected} == {"no_link_capacity"}
    assert 0 < found.objectives["throughput"] <= throughput_bound(problem) < 1
