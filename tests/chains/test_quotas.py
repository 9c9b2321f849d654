"""A quota beside every other feature, in every algorithm, and against enumeration."""

import itertools
import random

import pytest

from solvers.chains import (
    NoPlacementWithinLimits,
    SolverOptions,
    bottlenecks,
    evaluate,
    expand,
    parse_problem,
    solve,
)
from solvers.chains.model.parts import in_parts
from solvers.chains.model.running import QuotaLeft
from solvers.chains.model.situation import Situation
from solvers.chains.objectives.quotas import reachable_part
from solvers.validation import InputError
from tests.chains.explanations.buying import check_shopping_list
from tests.chains.hosts.problems import mixed_problem
from tests.chains.traffic.problems import placed
from tests.chains.traffic.test_mixed import WAYS


def taken(problem, placement):
    sizes, served = {vnf.id: vnf.resources.get("cpu", 0) for vnf in problem.vnfs}, set(placement.served_keys)
    mbps = sum(each.total_mbps for each in in_parts(problem).all_requests if each.id in served)
    return sum(sizes.get(each.vnf, 0) for each in placement.instances), mbps


@pytest.mark.parametrize("seed", range(96))
def test_every_algorithm_keeps_it_unless_a_failure_has_stranded_traffic(seed):
    problem, draw = mixed_problem(seed), random.Random(seed)
    problem.limits = {}
    cpu, mbps = taken(problem, placed(problem, algorithm="greedy"))
    own = taken(problem, problem.previous.placement) if problem.previous else (0, 0)
    most = [
        max(amount * draw.choice([0.3, 0.7, 2]), had) for amount, had in zip((cpu, mbps), own, strict=True)
    ]
    assert (
        reachable_part(QuotaLeft(resources={"cpu": cpu * 0.99}), problem.all_requests, problem.vnfs)
        or not cpu
    )
    problem.quota = QuotaLeft(resources={"cpu": most[0], "pods": 100}, mbps=most[1])
    for way in {"max_evaluations": 25}, WAYS[seed // 16]:
        try:
            front = solve(problem, SolverOptions(objectives=["latency", "total_cost"], seed=seed, **way))
        except (
            NoPlacementWithinLimits,
            InputError,
        ):  # some algorithms refuse services, protection or priorities
            assert "algorithm" in way
            continue
        for solution in front.solutions[:3]:
            placement = expand(problem, solution).placement
            if not Situation(in_parts(problem)).stranded:
                assert all(
                    amount <= bound + 1e-6
                    for amount, bound in zip(taken(problem, placement), most, strict=True)
                )
        bottlenecks(problem, placement)
        check_shopping_list(problem, placement)


@pytest.mark.parametrize("algorithm", ["lns", "ilp"])
@pytest.mark.parametrize("seed", range(5))
def test_the_most_traffic_that_the_quota_allows_is_served(seed, algorithm):
    draw = random.Random(seed)
    asked = [(draw.randint(1, 8), draw.randint(1, 50)) for _ in range(7)]
    request = {"source": "a", "target": "a"}
    problem = parse_problem(
        {
            "topology": {
                "nodes": [{"id": "a"}],
                "servers": [{"id": "s", "node": "a", "resources": {"cpu": 99}}],
            },
            "vnfs": [{"id": f"v{n}", "resources": {"cpu": cpu}} for n, (cpu, _) in enumerate(asked)],
            "requests": [
                request | {"id": f"r{n}", "bandwidth_mbps": mbps, "chain": [f"v{n}"]}
                for n, (_, mbps) in enumerate(asked)
            ],
            "quota": {"resources": {"cpu": 14}, "mbps": 100},
        }
    )
    subsets = (subset for size in range(1, 8) for subset in itertools.combinations(asked, size))
    sums = (tuple(map(sum, zip(*subset, strict=True))) for subset in subsets)
    budget = {"max_evaluations": 300} if algorithm == "lns" else {}
    front = solve(problem, SolverOptions(algorithm=algorithm, objectives=["instances"], seed=seed, **budget))
    placement = expand(problem, front.solutions[0]).placement
    assert taken(problem, placement)[1] == max(mbps for cpu, mbps in sums if cpu <= 14 and mbps <= 100)
    assert {each.reason for each in placement.rejected} == {"quota"}
    problem.quota = QuotaLeft(mbps=1)
    assert [each.code for each in evaluate(problem, placement).violations] == ["quota"]
