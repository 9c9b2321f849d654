"""Rejections for limits, headroom and regions: on paper, and against every way to add the request."""

from collections import Counter

import pytest

from solvers.chains import Placement
from solvers.chains.objectives import objectives_of
from solvers.chains.rejections.explain import explain_rejections
from solvers.chains.rejections.room import Room
from solvers.chains.tracing.trace import trace
from tests.chains.partial_placements import changed, extensions, fits, partly_served, rejected
from tests.chains.rejections.test_rejections import line
from tests.chains.test_goals import on_lines, two_lines

SEEDS = range(120)
NO_HEADROOM = {"max_link_utilization": 1, "max_server_utilization": 1}


def why(problem, placement=None):
    (rejection,) = explain_rejections(problem, placement or Placement())
    return rejection.reason, rejection.detail


def ceilings(**most):
    return {name: {"max": value} for name, value in most.items()}


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        (ceilings(latency=7, hops=9), "'latency', which is at 3 of at most 7 and would reach 8."),
        (ceilings(max_latency=4), "'max_latency', which is at 1 of at most 4 and would reach 5."),
        (ceilings(bill=630), "'bill', which is at 617 of at most 630 and would reach 662."),
        (ceilings(hops=3, bandwidth=100), "would reach 4, and that on 'bandwidth', which is at 90"),
    ],
)
def test_a_rejection_names_the_limit_and_how_near_it_is(limits, words):
    problem = two_lines(4, limits=limits, custom_objectives={"bill": {"total_cost": 2, "latency": 1}})
    reason, detail = why(problem, on_lines("fast", "fast", "fast"))
    assert reason == "objective_limit"
    assert words in detail
    assert detail.count("which is at") == len(limits) - ("latency" in limits)


def test_limits_that_keep_a_request_out_only_together_are_all_named():
    problem = two_lines(2, limits=ceilings(max_link_load=30, max_latency=1, hops=2))
    assert why(problem, on_lines("fast")) == (
        "objective_limit",
        "It would fit but for the limit on 'max_link_load', which is at 30 of at most 30,"
        " and that on 'max_latency', which is at 1 of at most 1. Every way found passes one of them.",
    )


def test_a_request_that_would_not_fit_anyway_keeps_its_reason():
    full = on_lines(*["fast"] * 3, *["slow"] * 3)
    problem = two_lines(7, limits=ceilings(hops=6), rules={"max_link_utilization": 0.9})
    assert why(problem, full) == (
        "no_link_capacity",
        "Every route through servers with room crosses a link that is too full.",
    )


@pytest.mark.parametrize(
    ("reason", "words", "problem"),
    [
        (
            "no_link_capacity",
            "max_link_utilization 0.5 on link 'ab'",
            line(link={"capacity_mbps": 10}, rules={"max_link_utilization": 0.5}),
        ),
        (
            "no_server_capacity",
            "max_server_utilization 0.9 on server 's'",
            line(rules={"max_server_utilization": 0.9}),
        ),
    ],
)
def test_headroom_is_named(reason, words, problem):
    found, detail = why(problem)
    assert found == reason
    assert detail.startswith(f"The headroom is the cause: it would fit but for {words}.")


def by_way_of(inside, **request):
    """From a to b through `eu`, which has the link `inside`, or through `us`, which has the only server."""
    links = [{"id": s + t, "source": s, "target": t, "delay_ms": 1} for s, t in (("a", "us"), ("us", "b"))]
    links.append({"id": "to-eu", "source": "a", "target": "eu", "delay_ms": 1})
    if inside is not None:
        links.append({"id": "inside", "source": "eu", "target": "b", "delay_ms": 9} | inside)
    nodes = [{"id": "a"}, {"id": "b"}, *({"id": zone, "labels": {"zone": zone}} for zone in ("eu", "us"))]
    topology = {
        "nodes": nodes,
        "links": links,
        "servers": [{"id": "s", "node": "us", "resources": {"cpu": 4}}],
    }
    return changed(line(request={"chain": [], "route_where": {"zone": "eu"}} | request), topology=topology)


@pytest.mark.parametrize(
    ("words", "problem"),
    [
        ("no path joins 'a' to 'b'", by_way_of(None)),
        ("no server within reach", by_way_of({}, chain=["fw"])),
        ("its fastest possible route takes 10 ms", by_way_of({}, max_delay_ms=5)),
        ("every route through servers with room crosses a link", by_way_of({"capacity_mbps": 5})),
    ],
)
def test_a_region_is_named(words, problem):
    reason, detail = why(problem)
    assert reason == "rule_conflict"
    assert detail.startswith(f"Under route_where zone='eu', {words}")


def test_a_region_is_not_blamed_for_what_fails_everywhere():
    assert why(by_way_of({}, max_delay_ms=1))[0] == "delay_bound"


def test_reasons_agree_with_brute_force():
    seen = Counter()
    for seed in SEEDS:
        problem, placement = partly_served(seed)
        unlimited = changed(problem, limits={})
        roomy = changed(problem, rules=problem.rules.model_dump() | NO_HEADROOM)
        for request, found in zip(
            rejected(problem, placement), explain_rejections(problem, placement), strict=True
        ):
            where = seed, found
            ways = [objectives for _, objectives in extensions(unlimited, placement, request)]
            is_possible = fits(problem, placement, request)
            assert (found.reason == "objective_limit") == (bool(ways) and not is_possible), where
            is_headroom = not ways and fits(roomy, placement, request)
            assert ("headroom is the cause" in found.detail) == is_headroom, where
            assert not is_headroom or found.reason in ("no_link_capacity", "no_server_capacity"), where
            assert "route_where" not in found.detail or not ways, where
            if not ways and not is_headroom and request.route_where:
                unconfined = unlimited.model_copy(deep=True)
                unconfined.requests[problem.requests.index(request)].route_where = {}
                if fits(unconfined, placement, request):
                    assert (found.reason, "route_where" in found.detail) == ("rule_conflict", True), where
                    seen["region"] += 1
            for name, ceiling in problem.limits.items() if found.reason == "objective_limit" else ():
                if all(way[name] > ceiling.max + 1e-6 for way in ways):
                    assert repr(name) in found.detail, where
            seen["headroom" if is_headroom else found.reason] += 1
    assert min(seen[cause] for cause in ("objective_limit", "headroom", "region")) >= 3, seen


def test_a_way_is_valid_and_adds_to_each_objective_what_the_evaluator_says():
    """A way names servers and not instances, so it does not settle `reassignments`."""
    checked = 0
    for seed in SEEDS:
        problem, placement = partly_served(seed)
        names = [
            name
            for name, each in objectives_of(problem).items()
            if each.sense == "min" and name not in ("slo_cost", "reassignments")
        ]
        problem = changed(problem, limits=ceilings(**dict.fromkeys(names, 1e15)))
        room = Room(trace(problem, placement)[0])
        for request in room.rejected:
            if way := room.finder.find(room.demand(request)):
                expected = pytest.approx(
                    {limit_usage.name: limit_usage.value_with(way) for limit_usage in room.limit_usages}
                )
                alike = (
                    {name: objectives[name] for name in names}
                    for wider, objectives in extensions(problem, placement, request)
                    if _follows(wider, way, room)
                )
                assert expected in list(alike), seed
                checked += 1
    assert checked > 40


def _follows(placement, way, room):
    servers = {instance.id: instance.server for instance in placement.instances}
    route = placement.routes[-1]
    hosts = [room.usage.problem.topology.servers[number].id for number in way.servers]
    segments = [[room.arcs.links[arc].id for arc in path] for path in way.segments]
    return [servers[name] for name in route.instances] == hosts and route.segments == segments
