"""Re-plans after a failure, and why a protected request is rejected."""

import pytest

from solvers.chains import Placement, SolverOptions, alternatives, bottlenecks, expand, solve
from solvers.chains.solutions.encoding import decode, encode
from solvers.chains.solutions.expand import spell_out
from tests.chains.partial_placements import changed
from tests.chains.resilience.protecting import network

THREE_WAYS = [("sa", 1), ("at", 1), ("sb", 3), ("bt", 3), ("sc", 5), ("ct", 5)]
WAYS = pytest.mark.parametrize(
    "way",
    [
        {"max_evaluations": 30},
        {"algorithm": "greedy"},
        {"algorithm": "ilp"},
        {"algorithm": "nsga2", "max_evaluations": 60},
    ],
    ids=["lns", "greedy", "ilp", "nsga2"],
)
NODE = {"protection": "node"}


def front_of(problem, objective="link_cost", **way):
    front = solve(problem, SolverOptions(objectives=[objective], seed=0, **(way or {"max_evaluations": 30})))
    return [expand(problem, solution) for solution in front.solutions]


def after(problem, placement=None, **fields):
    placement = placement or front_of(problem)[0].placement
    return changed(problem, previous={"placement": placement.model_dump()}, **fields)


def sites(route):
    return [way.nodes[1] for way in route.with_backup]


@WAYS
@pytest.mark.parametrize(
    "out", [{"links": ["at"]}, {"servers": ["a0"]}, {"nodes": ["a"]}, {"risk_groups": ["x"]}]
)
def test_a_backup_is_promoted_with_its_instance_and_gets_a_backup(out, way):
    problem = network(THREE_WAYS, [NODE], [("a", {"risk_groups": ["x"]}), "b", "c"])
    replan = after(problem, unavailable=out, keep_existing=True)
    (found,) = front_of(replan, **way)
    (route,) = found.placement.routes
    assert (sites(route), found.objectives["migrations"], found.placement.unprotected) == (["b", "c"], 0, [])
    assert route.instances == replan.previous.placement.routes[0].backup.instances


@WAYS
def test_a_lost_backup_is_replaced_at_no_migration(way):
    replan = after(network(THREE_WAYS, [NODE], "abc"), unavailable={"servers": ["b1"]})
    (found,) = front_of(replan, **way)
    assert (sites(found.placement.routes[0]), found.objectives["migrations"]) == (["a", "c"], 0)


@WAYS
def test_with_both_routes_hit_it_moves_and_runs_unprotected_but_a_newcomer_does_not(way):
    problem = network(THREE_WAYS, [NODE], "abc")
    replan = after(problem, unavailable={"links": ["sa", "bt"], "nodes": ["b"]})
    replan.requests.append(replan.requests[0].model_copy(update={"id": "new"}))
    replan.unavailable.servers = ["a0"]
    (found,) = front_of(replan, **way)
    assert (sites(found.placement.routes[0]), found.objectives["migrations"]) == (["c"], 1)
    assert found.placement.unprotected == ["r0"]
    assert [(each.request, each.reason) for each in found.placement.rejected] == [
        ("new", "no_disjoint_route")
    ]


@WAYS
def test_protection_comes_back_with_what_had_failed(way):
    problem = network(THREE_WAYS[:4], [NODE], "ab")
    (bare,) = front_of(after(problem, unavailable={"servers": ["a0"]}))
    (found,) = front_of(after(problem, bare.placement, keep_existing=True), **way)
    assert (bare.placement.unprotected, sites(found.placement.routes[0])) == (["r0"], ["b", "a"])


@WAYS
def test_no_backup_is_given_up_to_save_costs_where_another_can_not_be_had(way):
    links = [*THREE_WAYS, ("tx", 1), ("xt", 1)]
    problem = network(links, [NODE, NODE | {"source": "t", "target": "x", "chain": []}], "abc")
    for found in front_of(after(problem, unavailable={"links": ["xt", "sb"]}), **way):
        assert found.placement.unprotected == ["r1"]


@WAYS
def test_one_requests_new_backup_does_not_take_the_room_that_anothers_route_needs(way):
    narrow = {"capacity_mbps": 1}
    links = [("st", 1), ("ts", 1), ("sa", 2, narrow), ("at", 2), ("sb", 3, narrow), ("bt", 3)]
    replan = after(network(links, [NODE, NODE]), unavailable={"links": ["st", "ts"]}, keep_existing=True)
    for found in front_of(replan, **way):
        assert (found.placement.rejected, found.placement.unprotected) == ([], ["r0", "r1"])


def test_a_backup_that_a_higher_level_rules_out_is_replaced():
    links = [("sa", 1), ("as", 1), ("at", 1), ("ta", 1), ("st", 9)]
    replan = after(network(links, [{"protection": "link"}]), keep_existing=True)
    replan.requests[0].protection = "node"
    (found,) = front_of(replan)
    assert sites(found.placement.routes[0]) == ["a", "t"]


def test_a_limit_that_only_the_backup_passes_leaves_the_request_running():
    replan = after(network(THREE_WAYS, [NODE], "abc"), limits={"instances": {"max": 1}})
    assert all(found.placement.unprotected == ["r0"] for found in front_of(replan))


def rejection(problem):
    (found,) = front_of(problem)
    (rejected,) = found.placement.rejected
    blocking = {(item.kind, item.id) for item in bottlenecks(problem, found.placement) if item.blocks}
    return rejected.reason, rejected.detail, blocking


def test_a_rejection_says_what_the_second_route_lacks_and_the_bottleneck_what_to_buy():
    reason, detail, blocking = rejection(network(THREE_WAYS[:2], [NODE]))
    assert (reason, blocking) == ("no_disjoint_route", set())
    assert detail.endswith("Away from all that would hit the first: no path joins 's' to 't'.")

    narrow = [*THREE_WAYS[:3], ("bt", 3, {"capacity_mbps": 0.5})]
    assert rejection(network(narrow, [NODE], "ab"))[::2] == ("no_disjoint_route", {("link", "bt")})

    licensed = network(THREE_WAYS[:4], [NODE], "ab")
    licensed.vnfs[0].max_instances = 1
    assert rejection(licensed)[::2] == ("no_disjoint_route", {("instance_limit", "fw")})

    _, detail, blocking = rejection(network(THREE_WAYS[:4], [NODE], limits={"link_cost": {"max": 7}}))
    assert detail.endswith("pass the limit on 'link_cost'.")
    assert blocking == {("objective_limit", "link_cost")}


def test_where_not_even_one_route_fits_the_reason_is_the_usual_one():
    assert rejection(network(THREE_WAYS, [NODE | {"max_delay_ms": 1}]))[0] == "delay_bound"


def test_a_moved_instance_takes_its_backup_along_and_keeps_it_apart():
    problem = network([*THREE_WAYS, ("ac", 1)], [NODE], "abc")
    (found,) = front_of(problem)
    (standing_by,) = found.placement.routes[0].backup.instances
    others = {each.server: each for each in alternatives(problem, found.placement, standing_by)}
    assert (others["c2"].changes["link_cost"], others["c2"].changes["latency"]) == (4, 0)
    assert [each.code for each in others["a0"].violations] == ["protection"]


def test_requests_that_change_instance_rename_none_that_stay():
    """Three requests leave the instance of a route for that of its backup, on the same server."""
    problem = network([("sa", 1), ("as", 2), ("at", 1), ("ta", 2)], [{"protection": "link"}, {}, {}, {}], "a")
    instances = [{"id": name, "vnf": "fw", "server": "a0"} for name in ("i0", "i1")]
    backup = {"instances": ["i1"], "segments": [["as"], ["ta"]]}
    stays = {"request": "r0", "instances": ["i0"], "segments": [["sa"], ["at"]], "backup": backup}

    def with_others_on(instance, link):
        others = [
            {"request": f"r{n}", "instances": [instance], "segments": [[link], ["at"]]} for n in (1, 2, 3)
        ]
        return Placement(instances=instances, routes=[stays, *others])

    replan, placement = after(problem, with_others_on("i0", "as")), with_others_on("i1", "sa")
    assert spell_out(replan, decode(replan, encode(replan, placement))) == placement
