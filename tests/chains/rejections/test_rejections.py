import pytest

from solvers.chains import SolverOptions, expand, parse_problem, solve


def line(*, server=None, link=None, vnf=None, request=None, rules=None, twice=False):
    """Nodes a, b and c in a row, with one server at c, and an island. Traffic goes from a to b."""
    asked = {"source": "a", "target": "b", "bandwidth_mbps": 6, "chain": ["fw"]} | (request or {})
    links = [{"id": s + t, "source": s, "target": t, "delay_ms": 5} | (link or {}) for s, t in ("ab", "bc")]
    return parse_problem(
        {
            "topology": {
                "nodes": [{"id": node} for node in ("a", "b", "c", "island")],
                "servers": [{"id": "s", "node": "c", "resources": {"cpu": 4}} | (server or {})],
                "links": links,
            },
            "vnfs": [{"id": "fw", "resources": {"cpu": 4}} | (vnf or {})],
            "requests": [asked | {"id": f"r{number}"} for number in range(1 + twice)],
            "rules": rules or {},
        }
    )


CASES = [
    ("unreachable", "No path joins 'a' to 'island'", line(request={"target": "island"})),
    ("no_eligible_server", "may host 'fw'", line(server={"vnfs": []})),
    ("no_eligible_server", "large enough", line(server={"resources": {"cpu": 3}})),
    ("no_eligible_server", "within reach", line(server={"node": "island"})),
    ("delay_bound", "takes 16 ms", line(vnf={"delay_ms": 1}, request={"max_delay_ms": 15})),
    ("no_server_capacity", "6 Mbps are more", line(vnf={"capacity_mbps": 5})),
    ("no_server_capacity", "more 'ram'", line(request={"chain": [{"vnf": "fw", "resources": {"ram": 1}}]})),
    ("no_server_capacity", "no server has room for another", line(vnf={"capacity_mbps": 10}, twice=True)),
    (
        "no_server_capacity",
        "all its passes",
        line(vnf={"capacity_mbps": 10}, request={"chain": ["fw", "fw"]}),
    ),
    ("no_link_capacity", "too full", line(link={"capacity_mbps": 10}, twice=True)),
    ("no_link_capacity", "together", line(link={"capacity_mbps": 10, "duplex": "shared"})),
    ("instance_limit", "No instance of 'fw' is allowed", line(vnf={"max_instances": 0})),
    (
        "instance_limit",
        "1 is the most",
        line(vnf={"capacity_mbps": 10, "max_instances": 1, "resources": {}}, twice=True),
    ),
    ("rule_conflict", "simple_paths", line(rules={"simple_paths": True})),
    (
        "rule_conflict",
        "needs 2 instances",
        line(request={"chain": ["fw", "fw"]}, rules={"distinct_instances": True}),
    ),
]


@pytest.mark.parametrize(("reason", "words", "problem"), CASES)
def test_a_rejection_names_its_cause(reason, words, problem):
    (solution,) = solve(problem, SolverOptions(algorithm="greedy")).solutions
    (rejection,) = expand(problem, solution).placement.rejected
    assert rejection.reason == reason
    assert words in rejection.detail


def test_a_soft_bound_is_missed_at_its_price():
    problem = line(request={"max_delay_ms": 1, "slo_penalty": 7})
    (solution,) = solve(problem, SolverOptions(algorithm="greedy")).solutions
    assert (solution.objectives["slo_cost"], solution.objectives["throughput"]) == (7, 1)


@pytest.mark.parametrize(
    "options", [{"algorithm": "greedy"}, {"algorithm": "first_fit"}, {"encoding": "permutation"}]
)
def test_routing_steps_round_any_number_of_full_links(options):
    links = [
        {"id": f"l{n}", "source": "a", "target": "b", "delay_ms": n, "capacity_mbps": 0.3} for n in range(6)
    ]
    requests = [
        {"id": f"r{n}", "source": "a", "target": "b", "bandwidth_mbps": 0.1, "chain": []} for n in range(18)
    ]
    problem = parse_problem(
        {"topology": {"nodes": [{"id": "a"}, {"id": "b"}], "links": links}, "requests": requests}
    )
    front = solve(problem, SolverOptions(objectives=["latency", "throughput"], max_evaluations=5, **options))
    assert [solution.objectives for solution in front.solutions] == [{"latency": 45, "throughput": 1}]
