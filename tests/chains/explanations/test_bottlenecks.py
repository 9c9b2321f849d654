"""What a planner reads to decide what to buy: on paper, and by buying it."""

from collections import Counter

import pytest

from solvers.chains import Placement, bottlenecks
from solvers.chains.model.placement import Rejection
from solvers.validation import InputError
from tests.chains.partial_placements import changed, fits, partly_served, rejected
from tests.chains.rejections.test_rejections import line
from tests.chains.test_goals import on_lines, two_lines


def listed(problem, placement=None):
    placement = placement or Placement()
    routed = {route.request for route in placement.routes}
    placement.rejected = [
        Rejection(request=r.id, reason="unreachable") for r in problem.requests if r.id not in routed
    ]
    return [
        (item.kind, item.id, pytest.approx(item.utilization), item.blocks)
        for item in bottlenecks(problem, placement)
    ]


def test_either_of_two_full_lines_would_do_and_what_others_hold_counts():
    reserved = {"channels": [{"link": "slow", "source": "b", "mbps": 95}], "servers": {"s": {"cpu": 1}}}
    assert listed(two_lines(7, reserved=reserved), on_lines(*["fast"] * 3, *["slow"] * 3)) == [
        ("link", "slow", 0.95, ["r6"]),
        ("link", "fast", 0.9, ["r6"]),
        ("server", "s", 0.75, []),
    ]


def test_utilization_is_of_the_whole_capacity_under_headroom():
    problem = two_lines(3, rules={"max_link_utilization": 0.5})
    assert listed(problem, on_lines("fast", "slow"))[1:] == [
        ("link", name, 0.3, ["r2"]) for name in ("fast", "slow")
    ]


def test_empty_items_that_block_together_are_all_listed():
    problem = line(link={"capacity_mbps": 5}, server={"resources": {"cpu": 1}}, vnf={"max_instances": 0})
    assert listed(problem) == [
        ("instance_limit", "fw", 1, ["r0"]),
        ("link", "ab", 0, ["r0"]),
        ("link", "bc", 0, ["r0"]),
        ("server", "s", 0, ["r0"]),
    ]


def test_a_full_line_blocks_a_request_for_which_the_other_is_too_slow():
    problem = two_lines(4)
    problem.requests[3].max_delay_ms = 2.0
    assert listed(problem, on_lines(*["fast"] * 3))[0] == ("link", "fast", 0.9, ["r3"])


def test_under_an_igp_a_line_that_it_never_takes_blocks_nothing():
    problem = two_lines(4, rules={"routing": "igp"})
    problem.topology.links[1].metric = 5
    assert listed(problem, on_lines(*["fast"] * 3))[0] == ("link", "fast", 0.9, ["r3"])


def test_a_limit_blocks_and_the_full_line_beside_it_does_not():
    problem = two_lines(4, limits={"hops": {"max": 3}, "cpu": {"max": 8}})
    assert listed(problem, on_lines(*["fast"] * 3)) == [
        ("objective_limit", "hops", 1, ["r3"]),
        ("link", "fast", 0.9, []),
        ("server", "s", 0.5, []),
        ("objective_limit", "cpu", 0.25, []),
    ]


def test_nothing_blocks_a_request_that_no_purchase_would_help():
    assert listed(line(link={"capacity_mbps": 5}, request={"max_delay_ms": 1})) == []


def test_a_placement_of_another_problem_is_refused():
    with pytest.raises(InputError) as refusal:
        bottlenecks(two_lines(1), on_lines("other"))
    assert refusal.value.errors[0].pointer == "/routes/0/segments/1/0"


def relieved(problem, items):
    data = problem.model_dump()
    for kind, name in items:
        if kind == "objective_limit":
            del data["limits"][name]
        elif kind == "instance_limit":
            _named(data["vnfs"], name)["max_instances"] = None
        elif kind == "link":
            _named(data["topology"]["links"], name)["capacity_mbps"] = None
        else:
            needed = {"pods", *(resource for vnf in problem.vnfs for resource in vnf.resources)}
            _named(data["topology"]["servers"], name)["resources"] |= dict.fromkeys(needed, 1e6)
    return changed(problem, **data)


def everything_in(problem):
    return [
        *(("link", link.id) for link in problem.topology.links),
        *(("server", server.id) for server in problem.topology.servers),
        *(("instance_limit", vnf.id) for vnf in problem.vnfs),
        *(("objective_limit", name) for name in problem.limits),
    ]


def _named(items, name):
    return next(item for item in items if item["id"] == name)


def test_relieving_what_blocks_a_request_lets_it_in():
    seen = Counter()
    for seed in range(120):
        problem, placement = partly_served(seed)
        # A larger server or link changes these, and so would move the limits.
        moving = {
            "fragmentation",
            "power",
            "energy_cost",
            "total_cost",
            "max_link_utilization",
            "mix",
            "mix/of~mixes",
        }
        problem = changed(
            problem, limits={n: {"max": c.max} for n, c in problem.limits.items() if n not in moving}
        )
        items = bottlenecks(problem, placement)
        everything = everything_in(problem)
        for request in rejected(problem, placement):
            where = seed, request.id
            blocking = [(item.kind, item.id) for item in items if request.id in item.blocks]
            if fits(problem, placement, request) or not fits(
                relieved(problem, everything), placement, request
            ):
                assert blocking == [], where
                continue
            assert fits(relieved(problem, blocking), placement, request), where
            enough = [each for each in everything if fits(relieved(problem, [each]), placement, request)]
            assert not enough or set(blocking) <= set(enough), where
            seen.update(kind for kind, _ in blocking)
    assert len(seen) == 4, seen
