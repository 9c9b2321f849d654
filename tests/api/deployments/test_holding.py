import pytest

from tests.api.deploying import deployed_ids, hosts, request, usage
from tests.api.deployments import lines
from tests.api.deployments.calling import PATH, adding, cpu, deploy, refused, sites


def moving(held):
    return {"replaces": held["id"], "unavailable": {"servers": ["sa"]}}


def test_a_held_change_is_undone_or_confirmed(working):
    plan = sites(working)
    first = deploy(working, plan)
    pending = deploy(working, moving(first), hold=True)
    assert (pending["status"], cpu(working, plan)) == ("pending", [4, 4])
    assert (
        usage(working, plan)["channels"][0]["reserved_mbps"] == 10
    )  # the route keeps its link, and counts once
    assert refused(working, adding(first), "pending_change")["deployments"] == [pending["id"]]
    working.refused("DELETE", f"{PATH}/{first['id']}", status=409, code="pending_change")
    lost = working.read(f"/v1/topologies/{plan['topology_id']}/failures")["items"]
    assert "sb" not in [each["id"] for each in lost]

    working.call("DELETE", f"{PATH}/{pending['id']}", status=204)
    assert (working.read(f"{PATH}/{first['id']}"), cpu(working, plan)) == (first, [4, 0])
    working.refused("POST", f"{PATH}/{pending['id']}/confirm", status=404, code="not_found")

    again = working.call("POST", PATH, {"selection_id": pending["selection_id"], "hold": True}, 201)
    working.refused(
        "POST", PATH, {"selection_id": pending["selection_id"]}, status=409, code="pending_change"
    )
    confirmed = working.call("POST", f"{PATH}/{again['id']}/confirm")
    assert working.call("POST", f"{PATH}/{again['id']}/confirm") == confirmed
    assert (confirmed["status"], confirmed["reserved"]["channels"]) == (
        "active",
        first["reserved"]["channels"],
    )
    assert (deployed_ids(working), cpu(working, plan)) == ([again["id"]], [0, 4])
    assert deploy(working, adding(first))["replaces"] == again["id"]


def test_traffic_that_grows_on_its_link_holds_only_the_difference(working):
    plan = sites(working, capacity_mbps=12) | {"requests": [request("r", chain=[])]}
    grown = adding(deploy(working, plan)) | {"changed_requests": [request("r", chain=[], bandwidth_mbps=12)]}
    assert deploy(working, grown, hold=True)["reserved"]["channels"] == [
        {"link": "ab", "source": "a", "mbps": 2}
    ]


def test_a_held_upgrade_goes_where_there_is_room_beside_the_old(working):
    plan = sites(working)
    upgrade = {"replaces": deploy(working, plan)["id"], "vnfs": [plan["vnfs"][0] | {"image": "fw:2"}]}
    other = deploy(working, plan)
    refused(working, upgrade, "does_not_fit", hold=True)
    working.call("DELETE", f"{PATH}/{other['id']}", status=204)
    assert (hosts(deploy(working, upgrade, hold=True)), cpu(working, plan)) == (["sb"], [4, 4])


def test_a_move_to_another_topology_is_held_on_both(working):
    old, new = sites(working), sites(working)
    move = {"replaces": deploy(working, old)["id"], "topology_id": new["topology_id"]}
    pending = deploy(working, move, hold=True)
    assert (cpu(working, old), cpu(working, new)) == ([4, 0], [4, 0])
    working.call("POST", f"{PATH}/{pending['id']}/confirm")
    assert (cpu(working, old), cpu(working, new)) == ([0, 0], [4, 0])


@pytest.mark.parametrize("keep_existing", [True, False])
@pytest.mark.parametrize("chains", [(["fw"], ["nat"]), (["fw", "nat"], ["fw"])])
def test_a_held_upgrade_moves_no_other_instance(working, chains, keep_existing):
    servers = [lines.server("s1", "a", 5), lines.server("s2", "b", 8, license_cost=1)]
    topology = lines.network(working, lines.link("ab"), servers=servers)
    fw, nat = ({"id": name, "resources": {"cpu": 2}} for name in ("fw", "nat"))
    flows = [lines.flow(name, chain=chain) for name, chain in zip("xy", chains, strict=True)]
    mine = lines.deploy(working, topology, *flows, vnfs=[fw, nat], unavailable={"servers": ["s2"]})
    upgrade = {"vnfs": [fw | {"image": "v2"}, nat], "solver": {"weights": {"migrations": 1}}}
    changes = lines.replan(working, mine, hold=True, keep_existing=keep_existing, **upgrade)["changes"]
    assert [[(each["vnf"], each["server"]) for each in changes[step]] for step in ("start", "stop")] == [
        [("fw", "s2")],
        [("fw", "s1")],
    ]


def test_a_held_plan_keeps_what_runs_in_place_and_pays_for_its_own_lease(working):
    fast, slow = (
        lines.link(name, delay_ms=ms, capacity_mbps=100, deploy_cost=cost)
        for name, ms, cost in (("fast", 1, 100), ("slow", 5, 1))
    )
    mine = lines.deploy(working, lines.network(working, fast, slow), lines.flow("x", 60), lines.flow("y", 30))
    held = lines.replan(
        working, mine, hold=True, removed_requests=["x"], added_requests=[lines.flow("z", 60)]
    )
    solution = working.read(f"/v1/selections/{held['selection_id']}")["solution"]
    assert (lines.paths(held), solution["objectives"]["installation_cost"]) == (
        {"y": "fast", "z": "slow"},
        101,
    )
    assert working.call("POST", f"{PATH}/{held['id']}/confirm")["warnings"] == []


def test_a_held_failover_reuses_its_own_capacity_and_leaves_the_old_backups(working):
    links = lines.link("ab", capacity_mbps=10), lines.link("bc1", "bc"), lines.link("bc2", "bc", 2)
    mine = lines.deploy(working, lines.network(working, *links), lines.flow("x", ends="ac"))
    assert lines.paths(lines.replan(working, mine, hold=True, **lines.down("bc1"))) == {"x": "ab bc2"}

    links = (lines.link(name, capacity_mbps=10) for name in "pqr")
    mine = lines.deploy(
        working, lines.network(working, *links), lines.flow("gold", protection="link"), lines.flow("x")
    )
    held = lines.replan(working, mine, hold=True, **lines.down(lines.paths(mine)["x"]))
    assert lines.warned(held) == [("traffic_withdrawn", "x")]


def test_a_held_failover_leaves_a_link_to_the_request_that_holds_it(working):
    """`x` would rather take the direct link, but `y` needs that, as it may not use what `x` holds on ab."""
    narrow = [("ab", "ab", 1), ("p", "ab", 0.5), ("ac", "ac", 1)]
    links = [lines.link(*each, capacity_mbps=10) for each in narrow]
    topology = lines.network(working, *links, lines.link("bc1", "bc"), lines.link("bc2", "bc", 2))
    mine = lines.deploy(working, topology, lines.flow("x", ends="ac"), **lines.down("ac", "p"))
    mine = lines.replan(working, mine, added_requests=[lines.flow("y")], **lines.down("ac"))
    held = lines.replan(working, mine, hold=True, **lines.down("bc1", "p"))
    assert lines.paths(held) == {"x": "ab bc2", "y": "ac bc2"}


def test_a_held_plan_finds_the_one_free_server_among_many_that_it_leaves(working):
    servers = [*(lines.server(f"s{number}", "a", 2) for number in range(24)), lines.server("spare", "c", 2)]
    topology = lines.network(working, lines.link("ab"), lines.link("ac", "ac", 5), servers=servers)
    vnfs = [{"id": name, "resources": {"cpu": 2}, "capacity_mbps": 10} for name in ("fw", "nat")]
    old = [lines.flow(f"r{number}", chain=["fw"]) for number in range(24)]
    mine = lines.deploy(working, topology, *old, vnfs=vnfs, unavailable={"servers": ["spare"]})
    swap = {
        "removed_requests": [each["id"] for each in old],
        "added_requests": [lines.flow("new", chain=["nat"])],
    }
    assert hosts(lines.replan(working, mine, hold=True, **swap)) == ["spare"]


def test_an_undo_after_the_confirmation_releases_nothing(working):
    first = deploy(working, sites(working))
    undone = f"{PATH}/{deploy(working, moving(first), hold=True)['id']}"
    working.call("DELETE", f"{undone}?if_status=pending", status=204)
    confirmed = working.call("POST", f"{PATH}/{deploy(working, moving(first), hold=True)['id']}/confirm")
    working.refused(
        "DELETE", f"{PATH}/{confirmed['id']}?if_status=pending", status=409, code="status_changed"
    )
    assert deployed_ids(working) == [confirmed["id"]]
