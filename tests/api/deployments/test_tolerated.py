"""A request that a failure did not hit runs on, whatever has changed under it, and does not stop the failover."""

import pytest

from tests.api.deployments.calling import PATH, patch
from tests.api.deployments.lines import (
    choose_by_job,
    deploy,
    down,
    flow,
    link,
    network,
    paths,
    replan,
    server,
    warned,
)

FIREWALL = [{"id": "fw", "resources": {"cpu": 2}}]
Y = flow("y", ends="ac")
TOLERATED = [("violation_tolerated", "x")]


@pytest.fixture
def api(start_api):
    return start_api()


def two_ways_to_c(api, *more, **of_ab):
    """`y` can fail over from ac1 to ac2. Nothing about it concerns the link ab, or the server."""
    links = link("ab", **of_ab), link("ac1", "ac"), link("ac2", "ac", 2), *more
    return network(api, *links, servers=[server("s", "b", 10)])


def link_headroom_taken(api):
    topology = two_ways_to_c(api, capacity_mbps=100)
    mine = deploy(api, topology, flow("x"), Y, rules={"max_link_utilization": 0.7})
    deploy(api, topology, flow("other", 80))
    return mine


def server_headroom_taken(api):
    topology = two_ways_to_c(api)
    mine = deploy(
        api, topology, flow("x", chain=["fw"]), Y, vnfs=FIREWALL, rules={"max_server_utilization": 0.5}
    )
    deploy(api, topology, flow("other", chain=["fw"]), vnfs=[FIREWALL[0] | {"resources": {"cpu": 7}}])
    return mine


def utilization_raised_by_others(api):
    topology = two_ways_to_c(api, capacity_mbps=100)
    mine = deploy(api, topology, flow("x"), Y, limits={"max_link_utilization": {"max": 0.2}})
    deploy(api, topology, flow("other", 80))
    return mine


def lease_left_by_a_neighbour(api):
    topology = two_ways_to_c(api, deploy_cost=100)
    neighbour = deploy(api, topology, flow("other"))
    mine = deploy(api, topology, flow("x"), Y, limits={"total_cost": {"max": 10}})
    api.call("DELETE", f"{PATH}/{neighbour['id']}", status=204)
    return mine


def patched(x, edits, **plan):
    def prepare(api):
        lists = {"network_services": [x]} if "functions" in x else {"requests": [x, Y]}
        mine = deploy(api, two_ways_to_c(api), Y, vnfs=FIREWALL, **lists, **plan)
        patch(api, mine, **edits)
        return mine

    return prepare


SLOWER = {"links": [link("ab", delay_ms=50, jitter_ms=5)]}
MOVED = {"nodes": [{"id": "b", "labels": {"zone": "us"}}]}
SERVICE = {
    "id": "x",
    "functions": [{"id": "f", "vnf": "fw", "where": {"zone": "eu"}}],
    "links": [{"id": "v", "ends": ["f", {"node": "a"}], "max_delay_ms": 3}],
}
PINNED = SERVICE | {"functions": [SERVICE["functions"][0] | {"server": "s"}]}
CAUSES = {
    "link headroom": link_headroom_taken,
    "server headroom": server_headroom_taken,
    "utilization": utilization_raised_by_others,
    "lease": lease_left_by_a_neighbour,
    "delay": patched(flow("x", max_delay_ms=3), SLOWER),
    "jitter": patched(flow("x", max_jitter_ms=1), SLOWER),
    "limit on a sum": patched(flow("x"), SLOWER, limits={"latency": {"max": 2}}),
    "limit on the slowest": patched(flow("x"), SLOWER, limits={"max_latency": {"max": 2}}),
    "label": patched(flow("x", chain=[{"vnf": "fw", "where": {"zone": "eu"}}]), MOVED),
    "delay of a service": patched(SERVICE, SLOWER),
    "label of a service": patched(SERVICE, MOVED),
    "label under a pin": patched(PINNED, MOVED),
}


@pytest.mark.parametrize("keep_existing", [True, False])
@pytest.mark.parametrize("cause", CAUSES)
def test_a_failover_and_a_removal_succeed_with_a_warning(working, cause, keep_existing):
    mine = CAUSES[cause](working)
    after = replan(working, mine, keep_existing=keep_existing, **down("ac1"))
    assert (paths(after)["y"], warned(after)) == ("ac2", TOLERATED)
    assert [each["request"] for each in after["changes"]["switch"]] == ["y"]
    assert after["changes"]["withdraw"] == after["changes"]["switch_services"] == []
    assert working.read(f"{PATH}/{after['id']}") == after
    assert warned(replan(working, after, keep_existing=keep_existing, removed_requests=["y"])) == TOLERATED


@pytest.mark.parametrize("algorithm", ["greedy", "first_fit", "psa", "nsga3", "ilp"])
@pytest.mark.parametrize("cause", ["link headroom", "lease", "delay", "label"])
def test_every_algorithm_does_so_in_a_job_of_its_own(working, cause, algorithm):
    budget = {"max_evaluations": 60} if algorithm in ("psa", "nsga3") else {}
    solver = {"algorithm": algorithm, "objectives": ["latency"]} | budget
    choice = choose_by_job(working, CAUSES[cause](working), keep_existing=False, solver=solver, **down("ac1"))
    after = working.call("POST", PATH, {"selection_id": choice["id"]}, 201)
    assert (paths(after), warned(after)) == ({"x": "ab", "y": "ac2"}, TOLERATED)


@pytest.mark.parametrize("cause", ["link headroom", "utilization", "limit on a sum", "limit on the slowest"])
def test_no_newcomer_and_no_growth_makes_a_violation_worse(working, cause):
    mine = CAUSES[cause](working)
    replan(working, mine, 409, added_requests=[flow("new", 1)])
    if "limit on" not in cause:
        replan(working, mine, 409, changed_requests=[flow("x", 11)])
        assert warned(replan(working, mine, changed_requests=[flow("x", 9)])) == TOLERATED


def test_what_the_call_itself_tightens_is_refused_and_an_evaluation_tolerates_nothing(working):
    mine = link_headroom_taken(working)
    assert replan(working, mine, 409, rules={"max_link_utilization": 0.6})["code"] == "does_not_fit"
    verdict = working.call(
        "POST", "/v1/evaluations", {"replaces": mine["id"], "placement": mine["placement"]}
    )
    assert [each["code"] for each in verdict["violations"]] == ["link_capacity"]


@pytest.mark.parametrize(
    ("cause", "keep_existing", "path"),
    [
        ("delay", True, "spare"),
        ("limit on the slowest", True, "spare"),
        ("link headroom", True, "ab"),
        ("link headroom", False, "spare"),
        ("lease", True, "ab"),
        ("lease", False, "spare"),
    ],
)
def test_a_violation_is_mended_where_the_route_may_move(working, cause, keep_existing, path):
    mine = CAUSES[cause](working)
    patch(working, mine, links=[link("spare", delay_ms=2)])
    after = replan(working, mine, keep_existing=keep_existing)
    assert (paths(after)["x"], warned(after)) == (path, TOLERATED * (path == "ab"))


def test_a_late_route_is_not_mended_with_the_room_that_a_stranded_request_needs(working):
    topology = network(
        working, *(link(name, delay_ms=ms, capacity_mbps=10) for ms, name in enumerate("pq", 1))
    )
    mine = deploy(working, topology, flow("x", 5, max_delay_ms=1), flow("y", 10))
    patch(working, mine, links=[link("p", delay_ms=9, capacity_mbps=5), link("r", capacity_mbps=10)])
    after = replan(working, mine, **down("q"))
    assert (paths(after), warned(after)) == ({"x": "p", "y": "r"}, TOLERATED)


def test_a_stranded_request_keeps_its_own_share_of_a_link_whose_headroom_is_gone(working):
    topology = network(working, link("ab", capacity_mbps=100), link("bc1", "bc"), link("bc2", "bc", 2))
    mine = deploy(working, topology, flow("x", ends="ac"), rules={"max_link_utilization": 0.7})
    deploy(working, topology, flow("other", 80))
    assert paths(replan(working, mine, **down("bc1"))) == {"x": "ab bc2"}


def test_a_backup_takes_over_although_it_passes_a_limit_but_a_new_route_keeps_it(working):
    topology = network(working, link("p"), link("q", delay_ms=9), link("ac", "ac"))
    limits = {"latency": {"max": 9.5}}
    protected = deploy(working, topology, flow("x", protection="link"), Y, limits=limits)
    after = replan(working, protected, **down("p"))
    assert (paths(after), warned(after)) == ({"x": "q", "y": "ac"}, [("backup_lost", "x"), *TOLERATED])
    after = replan(working, deploy(working, topology, flow("x"), Y, limits=limits), **down("p"))
    assert (paths(after), warned(after)) == ({"y": "ac"}, [("traffic_withdrawn", "x")])


def test_a_failover_is_not_refused_for_a_type_or_a_pin_that_nothing_running_needs(working):
    topology = two_ways_to_c(working)
    too_late = PINNED | {"links": [SERVICE["links"][0] | {"max_delay_ms": 0.5}]}
    mine = deploy(working, topology, Y, partial=True, vnfs=FIREWALL, network_services=[too_late])
    patch(working, mine, servers=[server("s", "b", 10, vnfs=["dpi"])])
    after = replan(working, mine, **down("ac1"))
    assert (paths(after), after["warnings"]) == ({"y": "ac2"}, [])
    after = replan(working, after, added_requests=[flow("z")])
    assert [each["reason"] for each in after["placement"]["rejected"]] == ["no_eligible_server"]


def test_a_removal_that_raises_a_limited_sum_is_made(working):
    topology = network(working, link("ab", capacity_mbps=100))
    goals = {"idle_prices": {"bandwidth": 1}, "limits": {"fragmentation": {"max": 50}}}
    mine = deploy(working, topology, flow("x", 10), flow("y", 60), **goals)
    assert warned(replan(working, mine, removed_requests=["y"])) == TOLERATED


@pytest.mark.parametrize("keep_existing", [True, False])
def test_the_penalty_of_a_withdrawal_does_not_stop_a_failover(working, keep_existing):
    mine = deploy(
        working, two_ways_to_c(working), flow("x", slo_penalty=100), Y, limits={"total_cost": {"max": 10}}
    )
    after = replan(working, mine, keep_existing=keep_existing, **down("ab", "ac1"))
    assert (paths(after), warned(after)) == (
        {"y": "ac2"},
        [("traffic_withdrawn", "x"), ("violation_tolerated", "y")],
    )
    assert replan(working, after)["warnings"] == []


def test_a_withdrawn_request_returns_although_a_limit_is_passed(working):
    mine = replan(working, CAUSES["limit on a sum"](working), **down("ac1", "ac2"))
    assert paths(replan(working, mine)) == {"x": "ab", "y": "ac1"}


@pytest.mark.parametrize(
    ("cause", "change"),
    [
        ("link headroom", {"rules": {"max_link_utilization": 0.8}}),
        ("limit on a sum", {"limits": {"latency": {"max": 3}}}),
        ("delay", {"changed_requests": [flow("x", 5, max_delay_ms=3)]}),
        ("label", {"vnfs": [FIREWALL[0] | {"capacity_mbps": 99}]}),
    ],
)
def test_a_change_that_adds_nothing_to_a_violation_is_made(working, cause, change):
    after = replan(working, CAUSES[cause](working), **change, **down("ac1"))
    assert (paths(after)["y"], warned(after)) == ("ac2", TOLERATED)


def test_a_late_route_moves_onto_its_own_backup(working):
    topology = network(working, link("p"), link("q", delay_ms=2, capacity_mbps=10))
    mine = deploy(working, topology, flow("x", protection="link", max_delay_ms=3))
    patch(working, mine, links=[link("p", delay_ms=9)])
    after = replan(working, mine)
    assert (paths(after), warned(after)) == ({"x": "q"}, [("backup_lost", "x")])


@pytest.mark.parametrize("meanwhile", ["headroom", "delay"])
def test_a_violation_that_arises_after_the_job_does_not_stop_its_selection(working, meanwhile):
    topology = two_ways_to_c(working, capacity_mbps=100)
    mine = deploy(working, topology, flow("x", max_delay_ms=3), Y, rules={"max_link_utilization": 0.7})
    choice = choose_by_job(working, mine, **down("ac1"))
    if meanwhile == "headroom":
        deploy(working, topology, flow("other", 80))
    else:
        patch(working, mine, **SLOWER)
    assert warned(working.call("POST", PATH, {"selection_id": choice["id"]}, 201)) == TOLERATED
