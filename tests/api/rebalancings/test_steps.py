"""A rebalancing from its search to its last step, beside other callers and crashes."""

from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest

from app.services.rebalancings import advance
from tests.api.deploying import deployed_ids
from tests.api.deployments import lines
from tests.api.deployments.calling import PATH
from tests.api.rebalancings.racks import FEWEST, VNFS, Rack, state


@pytest.fixture
def rack(api):
    """It can do with one server, which can only be the third, after two steps."""
    rack = Rack(api, (2, 0), (2, 1), (1, 2), (1, 2), (1, 2))
    assert rack.cpu() == [2, 2, 3]
    return rack


def test_each_step_is_held_and_then_confirmed(rack):
    api, path = rack.api, rack.submit(**FEWEST)
    assert state(api.read(path)) == ("planning", 0, False)
    api.refused("POST", f"{path}/advance", status=409, code="no_steps")
    rack.work()
    ready = api.read(path)
    assert (state(ready), ready["before"]["servers"], ready["after"]["servers"]) == (
        ("ready", 0, False),
        3,
        1,
    )
    assert rack.cpu() == [2, 2, 3]

    first = rack.advance(path)
    assert (state(first), sorted(rack.cpu())) == (("running", 0, True), [2, 2, 5])
    assert {name: first["pending"][name] for name in ready["steps"][0]} == ready["steps"][0]
    assert api.read(f"{PATH}/{first['pending']['id']}") == first["pending"]
    assert (state(rack.advance(path)), sorted(rack.cpu())) == (("running", 1, True), [0, 2, 7])
    done = rack.advance(path)
    assert (state(done), rack.cpu(), done["steps"]) == (("done", 2, False), [0, 0, 7], ready["steps"])
    assert rack.advance(path) == done == api.read(path)
    assert [each["id"] for each in api.read(f"{rack.path}/rebalancings")["items"]] == [done["id"]]


def test_a_caller_that_is_out_of_date_confirms_nothing(rack):
    api, path = rack.api, rack.plan(**FEWEST)
    first = api.call("POST", f"{path}/advance?if_pending=none")["pending"]["id"]
    api.refused("POST", f"{path}/advance?if_pending=none", status=409, code="status_changed")
    second = api.call("POST", f"{path}/advance?if_pending={first}")["pending"]["id"]
    api.refused("POST", f"{path}/advance?if_pending={first}", status=409, code="status_changed")
    assert state(api.read(path)) == ("running", 1, True)
    api.call("DELETE", f"{PATH}/{second}", status=204)
    assert state(api.call("POST", f"{path}/advance?if_pending=none")) == ("running", 1, True)


def test_a_repeated_key_creates_and_advances_once(rack):
    path = rack.submit({"Idempotency-Key": "plan"}, **FEWEST)
    assert rack.submit({"Idempotency-Key": "plan"}, **FEWEST) == path
    rack.work()
    for key, expected in ("1", ("running", 0, True)), ("2", ("running", 1, True)), ("3", ("done", 2, False)):
        with ThreadPoolExecutor(4) as pool:
            assert set(map(state, pool.map(rack.advance, [path] * 4, [key] * 4))) == {expected}
        assert state(rack.advance(path, "1")) == expected
    assert rack.cpu() == [0, 0, 7]


def test_a_crash_between_confirming_and_holding_is_made_good_by_the_same_call(rack):
    path = rack.plan(**FEWEST)
    rack.advance(path, "1")
    with mock.patch.object(advance, "_hold_next", side_effect=RuntimeError("the process has died")):
        assert rack.api.post(f"{path}/advance", headers={"Idempotency-Key": "2"}).status_code == 500
    assert (state(rack.api.read(path)), sorted(rack.cpu())) == (("running", 1, False), [0, 2, 5])
    assert state(rack.advance(path, "2")) == state(rack.advance(path, "2")) == ("running", 1, True)


def test_it_is_stale_once_another_caller_has_taken_the_room(rack):
    path = rack.plan(**FEWEST)
    rack.advance(path)
    rack.adopt(2, 2)
    stale = rack.advance(path)
    assert (state(stale), stale["error"]["code"], sorted(rack.cpu())) == (
        ("stale", 1, False),
        "stale_step",
        [0, 2, 7],
    )
    assert "'s2'" in stale["error"]["detail"]
    assert rack.advance(path) == stale


@pytest.mark.parametrize(("share", "status"), [(0.6, "stale"), (0.75, "running")])
def test_a_step_keeps_the_headroom_of_a_server_for_a_later_deployment(rack, share, status):
    path = rack.plan(**FEWEST)
    later = rack.adopt(1, 2, rules={"max_server_utilization": share})
    answer = rack.advance(path)
    assert answer["status"] == status
    if status == "stale":
        assert later["id"] in answer["error"]["detail"]
        assert (rack.cpu(), len(deployed_ids(rack.api))) == ([2, 2, 4], 6)


@pytest.mark.parametrize(
    ("asked", "status"),
    [
        ({"rules": {"max_link_utilization": 0.5}}, "stale"),
        ({"rules": {"max_link_utilization": 0.6}}, "running"),
        ({"limits": {"max_link_utilization": {"max": 0.3}}}, "stale"),
    ],
)
def test_a_step_keeps_the_headroom_of_a_link_for_a_later_deployment(api, asked, status):
    rack = Rack(api)
    api.call("PATCH", rack.path, {"links": [lines.link("ab", capacity_mbps=100)]})
    rack.adopt_flow(40, "spare")
    path = rack.plan(weights={"latency": 1})
    rack.adopt_flow(20, "ab", **asked)
    assert rack.advance(path)["status"] == status


def test_a_step_leaves_no_fixed_cost_to_a_later_deployment_that_may_not_bear_it(api):
    rack = Rack(api)
    api.call("PATCH", rack.path, {"links": [lines.link("spare", delay_ms=3, deploy_cost=50)]})
    rack.adopt_flow(40, "spare")
    path = rack.plan(weights={"latency": 1})
    rack.adopt_flow(20, "spare", limits={"total_cost": {"max": 40}})
    assert rack.advance(path)["status"] == "stale"


def test_a_step_may_relieve_a_deployment_that_stays_short_of_headroom(api):
    rack = Rack(api)
    api.call("PATCH", rack.path, {"links": [lines.link("spare", delay_ms=3, capacity_mbps=100)]})
    rack.adopt_flow(10, "spare")
    path = rack.plan(weights={"latency": 1})
    rack.adopt_flow(20, "spare", rules={"max_link_utilization": 0.5})
    rack.adopt_flow(60, "spare")
    assert rack.advance(path)["status"] == "running"


@pytest.mark.parametrize("event", ["released", "down", "drained"])
def test_it_is_stale_once_a_step_has_lost_its_deployment_or_its_server(rack, event):
    api, path = rack.api, rack.plan(**FEWEST)
    if event == "released":
        api.call("DELETE", f"{PATH}/{api.read(path)['steps'][0]['lineage_id']}", status=204)
    elif event == "down":
        api.call("PATCH", rack.path, {"mark_down": {"servers": ["s2"]}})
    else:
        rack.submit(drain={"servers": ["s2"]})
    before = rack.cpu()
    assert (state(rack.advance(path)), rack.cpu()) == (("stale", 0, False), before)


def test_deleting_undoes_only_the_pending_step(rack):
    api, path = rack.api, rack.plan(**FEWEST)
    rack.advance(path)
    pending = rack.advance(path)["pending"]
    api.call("DELETE", path, status=204)
    assert (sorted(rack.cpu()), len(deployed_ids(api))) == ([0, 2, 5], 5)
    for gone in path, f"{PATH}/{pending['id']}":
        api.refused("GET", gone, status=404, code="not_found")


def test_the_pending_deployment_may_be_confirmed_or_deleted_directly(rack):
    api, path = rack.api, rack.plan(**FEWEST)
    api.call("DELETE", f"{PATH}/{rack.advance(path)['pending']['id']}", status=204)
    again = rack.advance(path)
    assert state(again) == ("running", 0, True)
    api.call("POST", f"{PATH}/{again['pending']['id']}/confirm")
    api.call("DELETE", f"{PATH}/{again['pending']['id']}", status=204)
    assert state(api.read(path)) == ("running", 1, False)
    assert state(rack.advance(path)) == ("running", 1, True)


def test_a_step_waits_for_another_callers_held_change(working):
    rack = Rack(working, servers=2)
    running = lines.deploy(working, rack.id, lines.flow("r", chain=["c2"]), vnfs=VNFS)
    path = rack.submit(drain={"servers": [running["placement"]["instances"][0]["server"]]})
    assert working.read(path, wait=60)["step_count"] == 1
    held = lines.replan(working, running, hold=True, added_requests=[lines.flow("q")])
    working.refused("POST", f"{path}/advance", status=409, code="pending_change")
    working.call("DELETE", f"{PATH}/{held['id']}", status=204)
    assert state(rack.advance(path)) == ("running", 0, True)


def test_a_search_that_is_cancelled_or_deleted_before_it_begins_moves_nothing(rack):
    api, path = rack.api, rack.submit(**FEWEST)
    cancelled = api.post(f"{path}/cancel").json()
    assert (cancelled["status"], cancelled["error"]["code"]) == ("failed", "cancelled")
    api.refused("POST", f"{path}/advance", status=409, code="no_steps")
    api.call("DELETE", rack.submit(**FEWEST), status=204)
    assert state(api.read(rack.plan(**FEWEST))) == ("ready", 0, False)


def test_its_search_is_not_among_the_jobs(rack):
    name = rack.plan(**FEWEST).rpartition("/")[2]
    assert name not in [each["id"] for each in rack.api.read("/v1/jobs")["items"]]
    rack.api.refused("GET", f"/v1/jobs/{name}", status=404, code="not_found")


def test_an_empty_topology_is_done_at_once_and_takes_its_rebalancings_with_it(api):
    rack = Rack(api)
    path = rack.plan(**FEWEST)
    assert state(api.read(path)) == ("done", 0, False)
    api.call("DELETE", rack.path, status=204)
    api.refused("GET", path, status=404, code="not_found")


def test_bad_options_get_a_pointer(shared_api):
    path = f"{Rack(shared_api).path}/rebalancings"
    assert "did you mean 's1'" in shared_api.faults(path, {"drain": {"servers": ["S1"]}})["/drain/servers/0"]
    shared_api.refused("POST", path, FEWEST | {"time_limit_s": 1e6}, code="limit_exceeded")
    shared_api.refused("POST", "/v1/topologies/top_1/rebalancings", FEWEST, status=404, code="not_found")
