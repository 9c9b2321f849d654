"""Prices, ceilings, headroom and regions on networks that can be checked on paper, in every algorithm."""

import random

import pytest

from solvers.chains import NoPlacementWithinLimits, SolverOptions, evaluate, expand, parse_problem, solve
from solvers.chains.model.placement import Placement
from solvers.chains.objectives import objectives_of
from solvers.validation import InputError
from tests.chains.algorithms.test_solvers import CONFIGURATIONS, assert_checked, small
from tests.chains.constraints.test_constraints import EVERY_ALGORITHM, front_of, ring
from tests.chains.goals import limited, with_goals
from tests.chains.random_problems import random_problem
from tests.chains.situations import constrained, replanned, served
from tests.support.seeds import in_two_batches


def two_lines(requests, **more):
    """Requests of 30 Mbps, and a line of 1 ms and one of 5 ms, each of 100 Mbps."""
    line = {"source": "a", "target": "b", "capacity_mbps": 100}
    topology = {
        "nodes": [{"id": "a", "deploy_cost": 7}, {"id": "b", "deploy_cost": 1000}],
        "servers": [{"id": "s", "node": "a", "resources": {"cpu": 4}}],
        "links": [
            line | {"id": "fast", "delay_ms": 1, "deploy_cost": 300},
            line | {"id": "slow", "delay_ms": 5, "deploy_cost": 20},
        ],
    }
    request = {"source": "a", "target": "b", "bandwidth_mbps": 30, "chain": ["fw"]}
    asked = [request | {"id": f"r{number}"} for number in range(requests)]
    vnfs = [{"id": "fw", "resources": {"cpu": 2}}]
    return parse_problem({"topology": topology, "vnfs": vnfs, "requests": asked} | more)


def on_lines(*lines):
    routes = [
        {"request": f"r{number}", "instances": ["i"], "segments": [[], [line]]}
        for number, line in enumerate(lines)
    ]
    return Placement.model_validate(
        {"instances": [{"id": "i", "vnf": "fw", "server": "s"}], "routes": routes}
    )


def codes(problem, placement):
    return [violation.code for violation in evaluate(problem, placement).violations]


def test_leases_and_sites_are_charged_once_and_not_if_others_keep_them_in_use():
    placement = on_lines("fast", "fast", "slow")
    values = evaluate(two_lines(3), placement).objectives
    assert (values["installation_cost"], values["total_cost"], values["max_latency"]) == (327, 327, 5)
    reserved = {"servers": {"s": {}}, "channels": [{"link": "fast", "source": "b", "mbps": 0}]}
    assert evaluate(two_lines(3, reserved=reserved), placement).objectives["installation_cost"] == 20


def test_a_route_without_traffic_still_needs_its_line():
    problem = two_lines(1)
    problem.requests[0].bandwidth_mbps = 0.0
    assert evaluate(problem, on_lines("fast")).objectives["installation_cost"] == 307


def test_sums_may_name_maxima_and_each_other_in_any_order():
    sums = {"all": {"pain": 2, "instances": 1}, "pain": {"max_latency": 10, "latency": 0.5, "power": 0}}
    problem = two_lines(2, custom_objectives=sums)
    values = evaluate(problem, on_lines("fast", "slow")).objectives
    assert (values["pain"], values["all"]) == (53, 107)
    assert objectives_of(problem)["all"].description == "2 * pain + instances"


def test_the_evaluator_reports_limits_and_headroom():
    placement = on_lines("fast", "fast", "fast")
    assert codes(two_lines(3, limits={"latency": {"max": 3}}), placement) == []
    assert codes(two_lines(3, limits={"latency": {"max": 2.9}}), placement) == ["objective_limit"]
    assert codes(two_lines(3, rules={"max_link_utilization": 0.9}), placement) == []
    assert codes(two_lines(3, rules={"max_link_utilization": 0.89}), placement) == ["link_capacity"]
    held = {"servers": {"s": {"cpu": 0.5}}}
    assert codes(two_lines(3, rules={"max_server_utilization": 0.5}), placement) == []
    (violation,) = evaluate(
        two_lines(3, rules={"max_server_utilization": 0.5}, reserved=held), placement
    ).violations
    assert violation.code == "server_capacity"
    assert "headroom lets 50% be taken" in violation.detail


@pytest.mark.parametrize(
    ("more", "pointer", "cause"),
    [
        ({"custom_objectives": {"power": {"cpu": 1}}}, "/custom_objectives/power", "built-in"),
        ({"custom_objectives": {"migrations": {"cpu": 1}}}, "/custom_objectives/migrations", "built-in"),
        ({"custom_objectives": {"a/b": {"latncy": 1}}}, "/custom_objectives/a~1b/latncy", "'latency'?"),
        ({"custom_objectives": {"a": {"throughput": 1}}}, "/custom_objectives/a/throughput", "maximised"),
        ({"custom_objectives": {"a": {"migrations": 1}}}, "/custom_objectives/a/migrations", "replaced"),
        ({"custom_objectives": {"a": {"a": 1}}}, "/custom_objectives/a/a", "circular"),
        (
            {"custom_objectives": {"a": {"b": 1}, "b": {"c": 1}, "c": {"a": 0}}},
            "/custom_objectives/a/b",
            "circular",
        ),
        ({"custom_objectives": {"a": {"cpu": -1}}}, "/custom_objectives/a/cpu", "0"),
        ({"custom_objectives": {"a": {}}}, "/custom_objectives/a", "empty"),
        (
            {"custom_objectives": {name: {"cpu": 1} for name in "abcdefghi"}},
            "/custom_objectives",
            "at most 8",
        ),
        ({"limits": {"cost": {"max": 1}}}, "/limits/cost", "unknown objective"),
        ({"limits": {"throughput": {"max": 1}}}, "/limits/throughput", "maximised"),
        ({"limits": {"slo_cost": {"max": 1}}}, "/limits/slo_cost", "rejecting"),
        ({"limits": {"latency": {"max": 2, "min": 1}}}, "/limits/latency/min", "unknown field"),
        ({"limits": {"latency": {"max": -1}}}, "/limits/latency/max", "0"),
        ({"rules": {"max_link_utilization": 0}}, "/rules/max_link_utilization", "0"),
        ({"rules": {"max_server_utilization": 70}}, "/rules/max_server_utilization", "1"),
    ],
)
def test_a_bad_goal_is_named_with_its_place(more, pointer, cause):
    with pytest.raises(InputError) as refusal:
        two_lines(1, **more)
    (error,) = refusal.value.errors
    assert error.pointer == pointer
    assert cause in error.detail


@pytest.mark.parametrize("configuration", EVERY_ALGORITHM)
@pytest.mark.parametrize(
    ("requests", "more", "routed", "latency"),
    [
        (3, {"rules": {"max_link_utilization": 0.7}}, 3, 7),
        (5, {"rules": {"max_link_utilization": 0.7}}, 4, 12),
        (2, {"rules": {"max_server_utilization": 0.49}}, 0, 0),
        (5, {"limits": {"max_latency": {"max": 2}}}, 3, 3),
        (5, {"limits": {"max_link_load": {"max": 30}}}, 2, 6),
        (5, {"limits": {"latency": {"max": 9}}}, 4, 8),
        (5, {"limits": {"total_cost": {"max": 100}}}, 3, 15),
        (
            5,
            {"limits": {"mix": {"max": 7}}, "custom_objectives": {"mix": {"max_latency": 1, "hops": 1}}},
            3,
            3,
        ),
    ],
)
def test_the_most_is_served_that_limits_and_headroom_allow(configuration, requests, more, routed, latency):
    (best,) = front_of(two_lines(requests, **more), configuration)
    assert (len(best.placement.routes), best.objectives["latency"]) == (routed, latency)


@pytest.mark.parametrize("configuration", EVERY_ALGORITHM)
def test_a_route_keeps_to_its_region_but_for_its_ends(configuration):
    trip = {"source": "a", "target": "c", "chain": []}
    problem = ring(trip | {"route_where": {"zone": "south"}}, trip)
    (best,) = front_of(problem, configuration)
    assert [route.nodes for route in best.placement.routes] == [["a", "c"], ["a", "b", "c"]]
    best.placement.routes[0].segments = [["ab", "bc"]]
    assert codes(problem, best.placement) == ["route_where"]


@pytest.mark.parametrize("configuration", EVERY_ALGORITHM)
def test_a_limit_that_counts_penalties_is_met_by_serving_or_else_refused(configuration):
    """Serving both costs 27, and rejecting both 40. Serving one alone costs 47."""
    problem = two_lines(2, limits={"total_cost": {"max": 30}})
    for request in problem.requests:
        request.slo_penalty = 20.0
    (best,) = front_of(problem, configuration)
    assert (best.objectives["total_cost"], best.objectives["latency"]) == (27, 10)
    problem.limits["total_cost"].max = 26.0
    with pytest.raises(NoPlacementWithinLimits, match=r"/limits/total_cost: .* the least found is 27"):
        front_of(problem, configuration)


@pytest.mark.parametrize("configuration", EVERY_ALGORITHM)
def test_a_re_plan_under_a_limit_drops_nothing_that_runs_within_it(configuration):
    problem = two_lines(
        3, limits={"bandwidth": {"max": 100}}, previous={"placement": on_lines("slow", "slow").model_dump()}
    )
    problem.requests[2].bandwidth_mbps = 90.0
    for each in front_of(problem, configuration):
        assert served(each.placement) == {"r0", "r1"}


def test_a_re_plan_moves_what_runs_to_meet_a_new_limit():
    running = {"placement": on_lines("fast", "fast", "fast").model_dump()}
    (best,) = front_of(two_lines(3, limits={"total_cost": {"max": 100}}, previous=running))
    assert (best.objectives["throughput"], best.objectives["total_cost"]) == (1, 27)


@pytest.mark.parametrize("configuration", [*CONFIGURATIONS, {"algorithm": "lns", "admission": "trade_off"}])
@pytest.mark.parametrize("seeds", in_two_batches(24), ids=str)
def test_every_solver_keeps_every_goal_with_every_other_feature(configuration, seeds):
    solved = 0
    for seed in seeds:
        draw = random.Random(f"{configuration} {seed}")
        problem = random_problem(draw.getrandbits(32))
        problem = with_goals(constrained(problem, draw) if seed % 3 else problem, draw)
        problem = limited(replanned(problem, draw) if seed % 2 else problem, draw)
        names = list(objectives_of(problem))
        weights = {name: draw.random() for name in draw.sample(names, 2)} if seed % 4 > 1 else None
        options = small(configuration, objectives=names, weights=weights)
        try:
            front = solve(problem, options)
        except NoPlacementWithinLimits:
            assert problem.previous or any(request.slo_penalty for request in problem.requests), seed
            continue
        solved += 1
        assert_checked(problem, front, seed)
    assert solved >= len(seeds) / 2


def test_results_under_limits_repeat_on_any_number_of_threads():
    draw = random.Random(1)
    problem = limited(with_goals(random_problem(5, nodes=8, requests=20), draw), draw, ["installation_cost"])
    options = SolverOptions(weights={"total_cost": 2, "max_latency": 1}, seed=3, max_evaluations=60)
    assert solve(problem, options, threads=1) == solve(problem, options, threads=3)


@pytest.mark.parametrize("price", ["deploy_cost", "cost_per_mbps"])
def test_a_delay_bound_gets_the_cheapest_line_in_time_and_not_just_the_fastest(price):
    data = two_lines(2, limits={"max_latency": {"max": 10}}).model_dump()
    data["topology"]["links"] = [
        {"id": f"{ms} ms", "source": "a", "target": "b", "delay_ms": ms, price: amount}
        for ms, amount in ((1, 900), (4, 500), (9, 200), (15, 120), (40, 10))
    ]
    problem = parse_problem(data)
    (best,) = solve(problem, SolverOptions(objectives=["total_cost"], max_evaluations=30, seed=0)).solutions
    assert expand(problem, best).objectives["max_latency"] == 9


@pytest.mark.parametrize("configuration", EVERY_ALGORITHM)
def test_a_limit_that_allows_the_line_or_the_instance_but_not_both(configuration):
    data = two_lines(1, limits={"installation_cost": {"max": 1030}}).model_dump()
    data["topology"]["servers"][0]["node"] = "b"
    data["vnfs"][0]["deploy_cost"] = 1020
    data["topology"]["nodes"][1]["deploy_cost"] = 0
    (best,) = front_of(parse_problem(data), configuration)
    assert [each.reason for each in best.placement.rejected] == ["objective_limit"]
