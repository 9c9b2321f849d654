import pytest

from solvers.scheduling import expand, parse_problem, solve
from solvers.scheduling.options import ScheduleOptions


def on_one_vm(chains, capacity_mbit=None):
    return parse_problem(
        {
            "vms": [{"id": "vm", "capacity_mbit": capacity_mbit}],
            "requests": [{"id": f"r{number}", "chain": chain} for number, chain in enumerate(chains)],
        }
    )


@pytest.mark.parametrize(("left", "spare"), [(0, 0), (3e-8, 0), (1e-5, 0), (1, 1)])
def test_the_solver_and_the_validator_agree_on_when_a_large_vm_is_full(left, spare):
    problem = on_one_vm([[{"vnf": "nat", "duration_ms": 1, "size_mbit": 1e8 - left}]], 1e8)
    (solution,) = solve(problem, ScheduleOptions(algorithm="first_fit")).solutions
    assert solution.objectives["spare_capacity"] == spare
    assert expand(problem, solution).objectives["spare_capacity"] == spare


def test_a_tabu_search_of_a_crowded_vm_can_be_stopped():
    problem = on_one_vm([[{"vnf": "nat", "duration_ms": 2}] * 5] * 1000)
    front = solve(problem, ScheduleOptions(objectives=["makespan"]), should_stop=lambda: True)
    assert front.stop_reason == "cancelled"
    assert front.solutions[0].objectives == {"makespan": 10_000}
