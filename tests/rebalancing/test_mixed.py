"""Rebalancing and adopting beside every other feature, on seeded networks."""

import random

import pytest

from solvers.chains import RunningPlacement, adopt
from tests.rebalancing.networks import beside, mixed_network, planned, random_options

SEEDS = range(150)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_step_is_safe_and_the_goal_does_not_get_worse(seed):
    network = mixed_network(seed)
    options = random_options(network.topology, random.Random(seed))
    plan = planned(network, seed, effort=6000, **options)
    weighted = [(weight, plan.before[name], plan.after[name]) for name, weight in options["weights"].items()]
    if plan.steps and not options["drain"]:
        assert sum(weight * (after / before - 1) for weight, before, after in weighted if before) < 0
    assert all(each.detail and "allow more time" not in each.detail for each in plan.stuck)


@pytest.mark.parametrize("seed", SEEDS)
def test_what_runs_is_adopted_however_little_is_known_of_it(seed):
    network, draw = mixed_network(seed), random.Random(seed)
    for each in network.deployments:
        problem = beside(each, network.deployments).model_copy(update={"limits": {}})
        problem.rules = problem.rules.model_copy(update={"max_server_utilization": 1})
        whole = each.placement.model_dump()
        assert adopt(problem, RunningPlacement(**whole)).placement == each.placement
        for way in (way for route in whole["routes"] for way in (route, route["backup"])):
            if way and draw.random() < 0.6:
                way["segments"] = None
        for placed in whole["network_services"]:
            placed["links"] = {name: path for name, path in placed["links"].items() if draw.random() < 0.4}
        for name in "routes", "network_services":
            whole[name] = [entry for entry in whole[name] if draw.random() < 0.6]
        adopted = adopt(problem, RunningPlacement(**whole))
        assert adopted.evaluation.violations == []
        assert adopted.placement.instances == each.placement.instances
        assert set(adopted.placement.served_keys) >= set(each.placement.served_keys)
