"""The shopping list: on paper, against brute force, and by buying it and planning again."""

from collections import Counter

import pytest

from solvers.chains import Placement, evaluate, parse_problem, shopping_list
from solvers.chains.evaluation.evaluate import describe
from solvers.chains.examples import EXAMPLES
from solvers.chains.explanations.shopping_list import _Effort
from solvers.validation import InputError
from tests.chains.explanations.buying import bought, check_shopping_list
from tests.chains.explanations.test_bottlenecks import everything_in, relieved
from tests.chains.partial_placements import changed, fits, partly_served, rejected
from tests.chains.rejections.test_rejections import line
from tests.chains.test_goals import on_lines, two_lines
from tests.chains.traffic.problems import placed


def row_of_servers(cpus, requests, **request):
    """Each request needs a firewall of 4 cpu to itself, anywhere on its way from `a` to `c`."""
    asked = {"source": "a", "target": "c", "bandwidth_mbps": 10, "chain": ["fw"]} | request
    servers = [
        {"id": f"s{n}", "node": n, "resources": {"cpu": cpu}} for n, cpu in zip("abc", cpus, strict=True)
    ]
    links = [{"id": s + t, "source": s, "target": t, "delay_ms": 1} for s, t in ("ab", "bc")]
    return parse_problem(
        {
            "topology": {"nodes": [{"id": n} for n in "abc"], "servers": servers, "links": links},
            "vnfs": [{"id": "fw", "resources": {"cpu": 4}, "capacity_mbps": 10}],
            "requests": [asked | {"id": f"r{number}"} for number in range(requests)],
        }
    )


def items_for(problem):
    """What to buy for a greedy plan. Planning again after buying it must serve everything."""
    found = check_shopping_list(problem, placed(problem, algorithm="greedy"))
    assert placed(bought(problem, found.items), max_evaluations=50).rejected == []
    return [
        (each.kind, each.id, each.resource, each.numa, each.more, len(each.admits)) for each in found.items
    ]


def test_one_of_three_full_servers_grows_and_not_all():
    [(kind, _, *rest)] = items_for(row_of_servers((4, 4, 4), 4))
    assert (kind, rest) == ("server", ["cpu", None, 4, 1])


def test_the_server_that_lacks_least_grows_and_then_grows_further():
    assert items_for(row_of_servers((4, 7, 4), 4)) == [("server", "sb", "cpu", None, 1, 1)]
    assert items_for(row_of_servers((4, 7, 4), 6)) == [("server", "sb", "cpu", None, 9, 3)]


def test_the_parts_of_a_request_are_bought_for_together():
    problem = row_of_servers((4, 7, 4), 1, bandwidth_mbps=50, max_part_mbps=10)
    assert items_for(problem) == [("server", "sb", "cpu", None, 5, 1)]


@pytest.mark.parametrize(
    ("problem", "items"),
    [
        (line(link={"capacity_mbps": 5}), [("link", "ab", None, None, 1), ("link", "bc", None, None, 1)]),
        (line(vnf={"resources": {"gpu": 1}}), [("server", "s", "gpu", None, 1)]),
        (line(vnf={"capacity_mbps": 5}), [("instance_capacity", "fw", None, None, 1)]),
        (line(vnf={"max_instances": 0}), [("instance_limit", "fw", None, None, 1)]),
        (line(server={"capacity_mbps": 2}), [("network_card", "s", None, None, 4)]),
        (line(rules={"max_server_utilization": 0.7}), [("server", "s", "cpu", None, 1.72)]),
        (changed(line(), limits={"hops": {"max": 1}}), [("objective_limit", "hops", None, None, 2)]),
        (changed(line(), quota={"resources": {"cpu": 1}}), [("quota", "quota for cpu", "cpu", None, 3)]),
        (
            line(server={"numa": [{"cpu": 1}, {"cpu": 3}]}, vnf={"single_numa": True}),
            [("server", "s", "cpu", 1, 1), ("server", "s", "cpu", None, 1)],
        ),
        (
            changed(line(link={"capacity_mbps": 10}), limits={"max_link_utilization": {"max": 0.5}}),
            [("link", "ab", None, None, 2), ("link", "bc", None, None, 2)],
        ),
    ],
)
def test_each_kind_of_item_has_its_amount(problem, items):
    assert [item[:-1] for item in items_for(problem)] == items


def test_under_an_igp_the_link_that_it_takes_grows():
    problem = two_lines(4, rules={"routing": "igp"})
    problem.topology.links[1].metric = 5
    assert items_for(problem) == [("link", "fast", None, None, 20, 1)]


def test_a_request_that_a_search_left_out_needs_nothing_and_a_hopeless_one_gets_nothing():
    problem = two_lines(3)
    problem.requests[2].max_delay_ms = 0.1
    placement = describe(problem, on_lines("fast"))
    placement = Placement(
        **dict(placement)
        | {"rejected": [{"request": name, "reason": "unreachable"} for name in ("r1", "r2")]}
    )
    found = check_shopping_list(problem, placement)
    assert (found.items, found.admitted, found.not_helped) == ([], ["r1"], ["r2"])


def test_a_drained_server_is_not_enlarged():
    problem = changed(row_of_servers((4, 7, 4), 3), draining={"servers": {"sb": []}})
    assert [item[1] for item in items_for(problem)] in (["sa"], ["sc"])


def test_when_there_are_too_many_the_highest_priority_is_examined(monkeypatch):
    monkeypatch.setattr(_Effort, "WORK", 0)
    monkeypatch.setattr(_Effort, "FEWEST_REQUESTS", 1)
    problem = row_of_servers((1, 1, 1), 3)
    problem.requests[1].priority = 5
    found = check_shopping_list(problem, placed(problem, algorithm="greedy"))
    assert (found.admitted, found.not_examined) == (["r1"], ["r0", "r2"])


def test_a_placement_that_is_not_valid_is_refused():
    with pytest.raises(InputError, match="carries 120 Mbps"):
        shopping_list(two_lines(4), on_lines(*["fast"] * 4))


def test_only_a_request_that_brute_force_cannot_fit_is_not_helped():
    seen = Counter()
    for seed in range(120):
        problem, placement = partly_served(seed)
        found = check_shopping_list(problem, describe(problem, placement))
        unlimited = relieved(problem, everything_in(problem))
        for request in rejected(problem, placement):
            if request.id in found.not_helped:
                assert not fits(unlimited, placement, request), (seed, request.id)
        if len(placement.rejected) == 1 and fits(problem, placement, *rejected(problem, placement)):
            assert found.items == [], seed
        seen.update(item.kind for item in found.items)
    assert seen.keys() >= {"server", "link", "instance_limit", "objective_limit"}


def test_an_overloaded_network_serves_all_once_the_list_is_bought():
    problem = EXAMPLES["nsf"].problem()
    for server in problem.topology.servers:
        server.resources["cpu"] /= 3
    for link in problem.topology.links:
        link.capacity_mbps = 40
    placement = placed(problem, algorithm="greedy")
    found = check_shopping_list(problem, placement)
    assert len(found.admitted) == len(placement.rejected) > 10
    before = evaluate(problem, placement).objectives["throughput"]
    larger = bought(problem, found.items)
    after = evaluate(larger, placed(larger, max_evaluations=300)).objectives
    assert before < after["throughput"] == 1


@pytest.mark.parametrize("divisor", [4, 8])
def test_protected_requests_with_tight_bounds_get_both_routes(divisor):
    problem = EXAMPLES["protected"].problem()
    for server in problem.topology.servers:
        server.resources = {name: amount / divisor for name, amount in server.resources.items()}
    found = check_shopping_list(problem, placed(problem, algorithm="greedy"))
    assert (bool(found.admitted), found.not_helped) == (True, [])
