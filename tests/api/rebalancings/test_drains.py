"""A drained part gets no new work, and keeps what can't leave."""

import pytest

from tests.api.deployments import lines
from tests.api.deployments.calling import PATH
from tests.api.rebalancings.racks import VNFS, Rack, state

FIRST = {"servers": ["s0"]}


def hosts(deployment):
    return [each["server"] for each in deployment["placement"]["instances"]]


def planned(rack, **options):
    path = rack.submit(**options)
    assert rack.api.read(path, wait=60)["status"] != "planning"
    return path


@pytest.mark.parametrize("algorithm", ["lns", "greedy", "nsga2", "ilp"])
def test_new_work_avoids_the_drained_parts_until_the_rebalancing_is_deleted(working, algorithm):
    rack = Rack(working, (8, 1), servers=2)
    path = planned(rack, drain=FIRST | {"links": ["ab"]})
    solver = {"algorithm": algorithm, "objectives": ["latency"]}
    solver |= {"max_evaluations": 20} if algorithm in ("lns", "nsga2") else {}
    requests = lines.flow("plain"), lines.flow("chained", chain=["c2"])
    during = lines.deploy(working, rack.id, *requests, vnfs=VNFS, partial=True, solver=solver)
    assert lines.paths(during) == {"plain": "spare"}
    working.call("DELETE", path, status=204)
    after = lines.deploy(working, rack.id, *requests, vnfs=VNFS, solver=solver)
    assert (lines.paths(after), hosts(after)) == ({"plain": "ab", "chained": "ab"}, ["s0"])


def test_a_selection_from_before_the_drain_is_refused(working):
    rack = Rack(working, servers=1)
    body = {
        "topology_id": rack.id,
        "vnfs": VNFS,
        "requests": [lines.flow("r", chain=["c2"])],
        "solver": lines.QUICK,
    }
    job = "/v1/jobs/" + working.call("POST", "/v1/jobs", body, 202)["id"]
    working.read(job, wait=60)
    choice = {"selection_id": working.call("POST", f"{job}/selections", status=201)["id"]}
    path = planned(rack, drain=FIRST)
    assert "'s0'" in working.refused("POST", PATH, choice, status=409, code="stale_plan")["detail"]
    working.call("DELETE", path, status=204)
    working.call("POST", PATH, choice, 201)


def test_what_is_stuck_survives_a_replan_but_gets_no_company(working):
    rack = Rack(working, (7, 1), servers=2)
    running = lines.deploy(working, rack.id, lines.flow("old", chain=["c2"]), vnfs=VNFS)
    rebalancing = working.read(planned(rack, drain=FIRST))
    assert state(rebalancing) == ("done", 0, False)
    assert [(each["lineage_id"], each["request"]) for each in rebalancing["stuck"]] == [
        (running["id"], "old")
    ]
    added = [lines.flow("sharing", chain=["c2"]), lines.flow("small", chain=["c1"])]
    for keep_existing in True, False:
        new = lines.replan(
            working, running, hold=True, partial=True, added_requests=added, keep_existing=keep_existing
        )
        assert (sorted(lines.paths(new)), sorted(hosts(new)), new["warnings"]) == (
            ["old", "small"],
            ["s0", "s1"],
            [],
        )
        working.call("DELETE", f"{PATH}/{new['id']}", status=204)


def test_a_server_is_emptied_and_can_then_be_removed(api):
    rack = Rack(api, (4, 0), (3, 0), (5, 1), (4, 2))
    path = rack.plan(drain=FIRST)
    while rack.advance(path)["status"] == "running":
        assert max(rack.cpu()) <= 8
    assert rack.cpu() == [0, 8, 8]
    assert api.call("PATCH", rack.path, {"remove": FIRST})["affected_deployments"] == []
    assert state(api.read(rack.plan(weights={"servers": 1}))) == ("done", 0, False)


def test_what_arrives_after_the_search_is_stuck_when_the_drain_is_done(api):
    rack = Rack(api, (4, 0))
    path = rack.plan(drain=FIRST)
    late = rack.adopt(3, 0)
    rack.advance(path)
    [stuck] = rack.advance(path)["stuck"]
    assert (stuck["lineage_id"], stuck["request"], "server 's0'" in stuck["detail"]) == (
        late["id"],
        "vm",
        True,
    )


def test_a_rejection_names_the_drained_link(working):
    rack = Rack(working)
    planned(rack, drain={"links": ["ab", "spare"]})
    [rejection] = lines.deploy(working, rack.id, lines.flow("r"), partial=True)["placement"]["rejected"]
    assert "The drain of 'ab', 'spare'" in rejection["detail"].replace(" and ", ", ")


def test_one_teams_marks_leave_those_of_another(api):
    path = Rack(api).path

    def down(**edits):
        return api.call("PATCH", path, edits)["unavailable"]["servers"]

    assert down(mark_down=FIRST) == down(mark_down=FIRST) == ["s0"]
    assert down(mark_down={"servers": ["s1"]}) == ["s0", "s1"]
    assert down(mark_up=FIRST, mark_down={"servers": ["s2"]}) == down(mark_up=FIRST) == ["s1", "s2"]
    for edits, pointer in (
        ({"mark_down": {"servers": ["s9"]}}, "/mark_down/servers/0"),
        ({"mark_up": {"links": ["ba"]}}, "/mark_up/links/0"),
    ):
        assert [each["pointer"] for each in api.refused("PATCH", path, edits)["errors"]] == [pointer]
    api.refused("PATCH", path, {"mark_down": FIRST, "mark_up": FIRST})
    api.refused("PATCH", path, {"mark_down": FIRST, "unavailable": {}})
