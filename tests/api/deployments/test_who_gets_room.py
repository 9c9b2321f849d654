"""Who gets room when it is short, and the warnings that say so. Each case runs as a small change and as a whole."""

import random

import pytest

from app.services.deployments import plan as plan_step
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


@pytest.fixture(params=["small change", "whole problem"])
def api(start_api, request, monkeypatch):
    if request.param == "whole problem":
        monkeypatch.setattr(plan_step, "draft_small_change", lambda *_: None)
    return start_api()


def lines(api, *capacities):
    """The lines p, q and so on, each slower than the one before."""
    named = enumerate(zip("pqrst", capacities, strict=False), 1)
    return network(api, *(link(name, delay_ms=ms, capacity_mbps=mbps) for ms, (name, mbps) in named))


def backups(deployment):
    return {
        each["request"]: each["backup"]["segments"][0]
        for each in deployment["placement"]["routes"]
        if each["backup"]
    }


@pytest.mark.parametrize("keep_existing", [True, False])
def test_stranded_traffic_takes_the_room_of_an_idle_backup(working, keep_existing):
    mine = deploy(
        working, lines(working, 100, 100, 100), flow("gold", 100, protection="link"), flow("plain", 100)
    )
    after = replan(working, mine, keep_existing=keep_existing, **down(paths(mine)["plain"]))
    assert (set(paths(after)), warned(after)) == ({"gold", "plain"}, [("backup_lost", "gold")])
    assert backups(replan(working, after)).keys() == {"gold"}


def test_only_the_backups_in_the_way_are_given_up(working):
    topology = network(working, link("p"), link("q", delay_ms=2, capacity_mbps=100))
    mine = deploy(working, topology, *(flow(name, 40, protection="link") for name in "xy"))
    patch(working, mine, links=[link("r", delay_ms=0.5)])
    mine = replan(working, mine, added_requests=[flow("z", 50, max_delay_ms=9)])
    patch(working, mine, links=[link("p", capacity_mbps=80)])
    after = replan(working, mine, **down("r"))
    assert (paths(after)["z"], warned(after), backups(after)) == ("q", [("backup_lost", "y")], {"x": ["q"]})


def test_a_backup_also_gives_up_its_share_of_a_limit(working):
    topology = network(working, link("p"), link("q"), link("ac", "ac"), link("bc", "bc"))
    flows = flow("gold", protection="link"), flow("plain", ends="ac")
    after = replan(
        working, deploy(working, topology, *flows, limits={"bandwidth": {"max": 30}}), **down("ac")
    )
    assert (set(paths(after)), warned(after)) == ({"gold", "plain"}, [("backup_lost", "gold")])


def test_withdrawn_traffic_returns_on_one_route_and_before_any_backup(working):
    now = deploy(
        working, lines(working, 100, 100, 100), flow("gold", 100, protection="link"), flow("plain", 90)
    )
    now = replan(working, now, **down("p", "q", "r"))
    assert warned(now) == [("traffic_withdrawn", "gold"), ("traffic_withdrawn", "plain")]
    now = replan(working, now, **down("p", "q", "r"))
    assert warned(now) == []
    now = replan(working, now, **down("p", "q"))
    assert (paths(now), now["placement"]["unprotected"]) == ({"gold": "r"}, ["gold"])
    now = replan(working, now, **down("p"))
    assert (paths(now), backups(now)) == ({"gold": "r", "plain": "q"}, {})
    assert backups(replan(working, now)) == {"gold": ["p"]}


def test_a_request_that_never_ran_waits_for_two_routes(working):
    mine = deploy(working, lines(working, 100), flow("x"), flow("gold", protection="link"), partial=True)
    assert paths(replan(working, mine)) == {"x": "p"}


def test_neither_growth_nor_a_newcomer_takes_a_working_backup(working):
    mine = deploy(working, lines(working, 20, 50), flow("x", 20, protection="link"), flow("y", 10))
    replan(working, mine, 409, added_requests=[flow("new", 30)])
    after = replan(working, mine, partial=True, changed_requests=[flow("y", 45)])
    assert (backups(after), warned(after)) == (backups(mine), [("change_not_made", "y")])


def test_a_request_that_outgrows_its_own_backup_is_told_so(working):
    mine = deploy(working, lines(working, 50, 20), flow("x", 20, protection="link"))
    assert warned(replan(working, mine, changed_requests=[flow("x", 45, protection="link")])) == [
        ("backup_lost", "x")
    ]


def test_a_newcomer_comes_before_an_old_rejection_and_a_new_backup(working):
    topology = lines(working, 100)
    other = deploy(working, topology, flow("other", 20))
    mine = deploy(working, topology, flow("x", 45), flow("old", 40), flow("older", 50), partial=True)
    working.call("DELETE", f"{PATH}/{other['id']}", status=204)
    assert set(paths(replan(working, mine, added_requests=[flow("new", 15)]))) == {"older", "new"}

    mine = replan(working, deploy(working, lines(working, 10, 10), flow("x", protection="link")), **down("q"))
    assert paths(replan(working, mine, added_requests=[flow("new", 1)])) == {"x": "p", "new": "q"}


@pytest.mark.parametrize(
    ("rates", "left_out"),
    [((95, 80, 0), "x"), ((80, 95, 0), "y"), ((95, 92, 0), "xy"), ((96, 95, 75), "xy"), ((0, 85, 15), "")],
)
def test_under_partial_each_change_that_fits_is_made(working, rates, left_out):
    mine = deploy(working, lines(working, 100), flow("x"), flow("y"), flow("z", 0))
    changed = [flow(name, mbps) for name, mbps in zip("xyz", rates, strict=True)]
    after = replan(working, mine, partial=True, changed_requests=changed)
    assert sorted(warned(after)) == [("change_not_made", name) for name in left_out]


@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_no_change_that_is_left_out_would_fit(working, seed, hold):
    draw = random.Random(seed)
    old = {f"r{number}": draw.choice([5, 10, 30, 50]) for number in range(draw.choice([3, 4, 6]))}
    new = {name: max(1, mbps + draw.choice([-5, 3, 8, 12, 25, 40])) for name, mbps in old.items()}
    capacity = sum(old.values()) + draw.choice([5, 15, 30])
    mine = deploy(working, lines(working, capacity), *map(flow, old, old.values()))
    after = replan(working, mine, partial=True, hold=hold, changed_requests=[*map(flow, new, new.values())])
    left_out = {name for _, name in warned(after)}
    used = sum(old[name] if name in left_out else max(new[name], hold * old[name]) for name in old)
    assert left_out
    assert all(used - old[name] + new[name] > capacity for name in left_out)


def test_a_change_is_not_crowded_out_by_changes_that_are_not_made(working):
    mine = deploy(working, lines(working, 90), flow("x", 50), flow("y", 30), flow("z", 5))
    after = replan(
        working, mine, partial=True, changed_requests=[flow("x", 53), flow("y", 70), flow("z", 30)]
    )
    assert sorted(warned(after)) == [("change_not_made", "y"), ("change_not_made", "z")]


def test_a_stranded_request_that_also_changes_still_comes_before_a_backup(working):
    mine = deploy(
        working, lines(working, 100, 100, 100), flow("gold", 100, protection="link"), flow("plain", 100)
    )
    after = replan(working, mine, changed_requests=[flow("plain", 50)], **down(paths(mine)["plain"]))
    assert (set(paths(after)), warned(after)) == ({"gold", "plain"}, [("backup_lost", "gold")])


def test_a_failover_by_a_whole_list_is_not_refused_for_what_has_no_place(working):
    topology = network(working, link("ab"), link("ac1", "ac"), link("ac2", "ac", 2))
    mine = deploy(working, topology, flow("x"), flow("y", ends="ac"))
    requests = [flow("x", 20), flow("y", ends="ac")]
    first = replan(working, mine, requests=requests, **down("ab"))
    assert warned(first) == [("traffic_withdrawn", "x")]
    assert paths(replan(working, first, requests=requests, **down("ab", "ac1"))) == {"y": "ac2"}


def test_a_job_gives_out_room_in_the_same_order(working):
    mine = deploy(working, lines(working, 8), flow("x", 8), flow("old", 50), partial=True)
    patch(working, mine, links=[link("q", capacity_mbps=50)])
    assert paths(choose_by_job(working, mine, **down("p"))["solution"]) == {"x": "q"}
    mine = deploy(working, lines(working, 20, 50), flow("x", 20, protection="link"), flow("y", 10))
    assert backups(choose_by_job(working, mine, changed_requests=[flow("y", 45)])["solution"]) == backups(
        mine
    )


def test_a_call_trades_off_nothing_that_runs(working):
    mine = deploy(working, lines(working, 20, 20), flow("x", 10), flow("y", 10), **down("q"))
    mine = replan(working, mine, added_requests=[flow("untouched", 15)])
    solver = {"admission": "trade_off", "weights": {"total_cost": 1}}
    assert paths(replan(working, mine, keep_existing=False, solver=solver, **down("p"))) == {"untouched": "q"}


def test_a_repeated_call_has_the_first_warnings_even_after_later_changes(working):
    mine = deploy(working, lines(working, 100), flow("x"), flow("y"))
    call = {"partial": True, "headers": {"Idempotency-Key": "once"}, "changed_requests": [flow("x", 500)]}
    first = replan(working, mine, **call)
    assert replan(working, mine, **call) == first
    later = replan(working, first, removed_requests=["y"])
    assert (later["warnings"], warned(first)) == ([], [("change_not_made", "x")])
    assert replan(working, mine, **call) == later | {"warnings": first["warnings"]}


def test_a_request_whose_ends_are_swapped_is_switched(working):
    after = replan(
        working, deploy(working, lines(working, 100), flow("x")), changed_requests=[flow("x", ends="ba")]
    )
    assert [each["nodes"] for each in after["changes"]["switch"]] == [["b", "a"]]


@pytest.mark.parametrize("objective", ["latency", "max_link_load"])
def test_sums_may_pass_the_largest_amount(working, objective):
    topology = network(working, link("ab"), servers=[server("s", "a", 1)])
    vnfs = [{"id": "fw", "resources": {"cpu": 1}}]
    mine = deploy(working, topology, *(flow(name, 1e15, chain=["fw"]) for name in "xyz"), vnfs=vnfs)
    deploy(working, topology, flow("other", 1e15))
    replan(
        working, mine, added_requests=[flow("new", 1e15, chain=["fw"])], solver={"weights": {objective: 1}}
    )
    assert working.read(f"/v1/topologies/{topology}/usage")["channels"][0]["reserved_mbps"] == 5e15
