"""The objective `reassignments`, and the preference for few of them between equal plans."""

import random

import pytest

from solvers.chains import Placement, SolverOptions, evaluate, expand, parse_problem, solve
from solvers.validation import InputError
from tests.chains import situations
from tests.chains.random_problems import random_problem

ALGORITHMS = ["lns", "greedy", "first_fit", "nsga2", "psa"]


def spread(count, cpu=100, **fields):
    """Each request has a firewall of its own on one server, although one firewall could serve all."""
    names = [f"r{number}" for number in range(count)]
    placement = {
        "instances": [{"id": f"fw-{name}", "vnf": "fw", "server": "s"} for name in names],
        "routes": [
            {"request": name, "instances": [f"fw-{name}"], "segments": [[], ["ab"]]} for name in names
        ],
    }
    topology = {
        "nodes": [{"id": "a"}, {"id": "b"}],
        "servers": [{"id": "s", "node": "a", "resources": {"cpu": cpu}}],
        "links": [{"id": "ab", "source": "a", "target": "b", "delay_ms": 1}],
    }
    requests = [
        {"id": name, "source": "a", "target": "b", "bandwidth_mbps": 1, "chain": ["fw"]} for name in names
    ]
    problem = {"topology": topology, "vnfs": [{"id": "fw", "resources": {"cpu": 1}}], "requests": requests}
    return parse_problem(problem | {"previous": {"placement": placement}} | fields)


def front_of(problem, algorithm="lns", **options):
    budget = {} if algorithm in ("greedy", "first_fit") else {"max_evaluations": 300}
    front = solve(problem, SolverOptions(algorithm=algorithm, seed=1, **budget, **options))
    return [expand(problem, each).objectives for each in front.solutions]


def test_a_step_counts_if_it_changes_instance_or_loses_its_route():
    problem = spread(4)
    before = problem.previous.placement
    merged = before.routes[1].model_copy(update={"instances": ["fw-r0"]})
    after = Placement(
        instances=[before.instances[0], before.instances[2]],
        routes=[before.routes[0], merged, before.routes[2]],
        rejected=[{"request": "r3", "reason": "no_server_capacity"}],
    )
    objectives = evaluate(problem, after).objectives
    assert (objectives["migrations"], objectives["reassignments"]) == (1, 2)


def test_the_front_trades_each_instance_for_one_reassignment():
    front = front_of(spread(4), objectives=["instances", "reassignments"])
    assert sorted((each["instances"], each["reassignments"]) for each in front) == [
        (1, 3),
        (2, 2),
        (3, 1),
        (4, 0),
    ]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("most", [0, 2])
def test_a_limit_holds(algorithm, most):
    front = front_of(spread(6, limits={"reassignments": {"max": most}}), algorithm, objectives=["instances"])
    assert all(each["reassignments"] <= most and each["throughput"] == 1 for each in front)
    assert algorithm != "lns" or min(each["instances"] for each in front) == 6 - most


@pytest.mark.parametrize("algorithm", [*ALGORITHMS, "ilp"])
def test_of_equal_plans_the_one_with_fewer_is_taken(algorithm):
    problem = spread(20, limits={"migrations": {"max": 0}})
    options = SolverOptions(algorithm=algorithm, objectives=["latency"], seed=1, time_limit_s=0.3)
    (solution,) = solve(problem, options).solutions
    assert expand(problem, solution).objectives["reassignments"] == 0


def test_the_ilp_and_a_first_plan_refuse_it_by_name():
    with pytest.raises(InputError, match="'ilp' can't count 'reassignments'"):
        solve(spread(2), SolverOptions(algorithm="ilp", objectives=["reassignments"]))
    with pytest.raises(InputError, match="'reassignments' needs a placement that is being replaced"):
        solve(spread(2, previous=None), SolverOptions(weights={"reassignments": 1}))


def test_a_sum_that_has_the_name_already_keeps_its_meaning():
    problem = spread(3, custom_objectives={"reassignments": {"instances": 10}})
    assert [each["reassignments"] for each in front_of(problem, objectives=["reassignments"])] == [10]


@pytest.mark.parametrize("seed", range(60))
def test_the_search_counts_as_the_evaluator_does(seed):
    draw = random.Random(seed)
    problem = situations.constrained(random_problem(seed), draw)
    for feature in draw.sample([situations.with_traffic, situations.with_hosts], 2)[: seed % 2]:
        problem = feature(problem, draw)
    problem = situations.replanned(problem, draw)
    options = SolverOptions(
        algorithm=draw.choice(["lns", "lns", "nsga2"]),
        objectives=["reassignments", "instances", "latency"],
        max_evaluations=120,
        seed=seed,
    )
    for solution in solve(problem, options).solutions:
        objectives = expand(problem, solution).objectives
        assert solution.objectives["reassignments"] == objectives["reassignments"] >= objectives["migrations"]
