"""OpenFlow exports carry packets through a real Open vSwitch."""

import random
from collections import Counter

import pytest

from examples.lab import __main__ as lab
from examples.lab.packets import packet
from examples.lab.switches import Switches
from tests.api.deployments.calling import PATH
from tests.api.deployments.lines import deploy, down, flow, link, network, replan, server
from tests.exports.conftest import HOSTILE
from tests.support.servers import find_binary

VNFS = [{"id": name, "resources": {"cpu": 1}} for name in ("fw", "nat")]


@pytest.fixture
def switches():
    find_binary("ovs-vsctl")
    with Switches() as started:
        yield started


@pytest.fixture
def triangle(working):
    links = link("ab"), link("bc", "bc"), link("ca", "ca"), link("slow", delay_ms=7)
    return network(working, *links, servers=[server(f"s{at}", at, 32) for at in "abc"])


def matched(number, ends="ab", chain=(), **more):
    """The request of the packets from 10.NUMBER.0.0/16."""
    return flow(f"r{number}", 10, ends, chain, **{"match": {"source": f"10.{number}.0.0/16"}} | more)


def on(name, vnf="fw"):
    return {"vnf": vnf, "server": f"s{name}"}


def export(working, deployment):
    return working.read(f"{PATH}/{deployment['id']}/export", format="openflow")


def planned(way):
    """The links and instances of a route or a backup, and the node at which it ends."""
    stops = [*([each] for each in way["instances"]), []]
    return [each for links, stop in zip(way["segments"], stops, strict=True) for each in links + stop], way[
        "nodes"
    ][-1]


def sent(switches, node, frame):
    journey = switches.send(node, frame)
    assert journey.frame == frame
    assert len({each.side for each in journey.crossed if each.instance}) <= 1
    return [each.link or each.instance for each in journey.crossed], journey.left_at


def assert_carried(switches, route, way=None, *, with_reply=False, source=None, destination="192.0.2.1"):
    way, source = way or route, source or f"10.{route['request'][1:]}.0.1"
    crossed, end = planned(way)
    assert sent(switches, way["nodes"][0], packet(source, destination)) == (crossed, end)
    if with_reply:
        assert sent(switches, end, packet(destination, source, (443, 40000))) == (
            crossed[::-1],
            way["nodes"][0],
        )


def routes(deployment):
    return deployment["placement"]["routes"]


def test_packets_and_replies_follow_routes_that_pass_links_and_instances_twice(working, triangle, switches):
    draw = random.Random(1)
    chains = [
        [on(draw.choice("abc"), draw.choice(["fw", "nat"])) for _ in range(number % 6)]
        for number in range(40)
    ]
    chains.append([on("b"), on("a"), on("b"), on("a"), on("b")])
    requests = [matched(n, draw.choices("abc", k=2), chain, return_mbps=1) for n, chain in enumerate(chains)]
    deployment = deploy(working, triangle, *requests, vnfs=VNFS)
    switches.load(export(working, deployment))
    assert len(routes(deployment)) == len(chains)
    for route in routes(deployment):
        assert_carried(switches, route, with_reply=True)
    assert switches.send("a", packet("10.99.0.1", "192.0.2.1"), 0.2).left_at is None


def test_the_narrowest_match_wins_in_both_ip_versions(working, triangle, switches):
    requests = [
        matched(0, "ab", [on("c")], match={"protocol": "udp"}, return_mbps=1),
        matched(1, "ac", [on("b")], match={"protocol": "udp", "source": "2001:db8::/32", "port": 443}),
        matched(2, "aa", [on("b")], match={"protocol": "udp", "source": "10.2.0.0/16"}),
        flow("unmatched"),
    ]
    deployment = deploy(working, triangle, *requests, vnfs=VNFS)
    switches.load(exported := export(working, deployment))
    wide, six, four, _ = routes(deployment)
    assert_carried(switches, wide, with_reply=True)
    assert_carried(switches, wide, with_reply=True, source="2001:db9::1", destination="::2")
    assert_carried(switches, six, source="2001:db8::1", destination="::2")
    assert_carried(switches, four)
    assert switches.send("a", packet("10.2.0.1", "192.0.2.1", protocol="tcp"), 0.2).left_at is None
    assert [(each["code"], each["ids"]) for each in exported["warnings"]] == [("no_match", ["unmatched"])]


def test_both_directions_of_a_flow_take_one_part_and_the_parts_share_the_flows(working, triangle, switches):
    vnfs = [VNFS[0] | {"capacity_mbps": 8}]
    deployment = deploy(
        working, triangle, matched(1, "ab", ["fw"], return_mbps=10, max_part_mbps=8), vnfs=vnfs
    )
    switches.load(export(working, deployment))
    taken, ways = Counter(), [planned(each)[0] for each in routes(deployment)]
    for port in range(1000, 1300):
        crossed, _ = sent(switches, "a", packet("10.1.0.1", "192.0.2.1", (port, 443)))
        assert sent(switches, "b", packet("192.0.2.1", "10.1.0.1", (443, port))) == (crossed[::-1], "a")
        taken[ways.index(crossed)] += 1 / 300
    assert taken == pytest.approx({0: 0.4, 1: 0.4, 2: 0.2}, abs=0.09)


def test_a_few_lines_switch_to_the_backup_and_a_replan_keeps_its_rules(working, triangle, switches):
    deployment = deploy(
        working, triangle, matched(1, "ab", ["fw"], protection="server", return_mbps=1), vnfs=VNFS
    )
    switches.load(exported := export(working, deployment))
    [route], [switchover] = routes(deployment), exported["switchovers"]
    assert sum(len(each["flows"]) for each in switchover["switches"]) == 2
    for lines, way in (switchover, route["backup"]), (exported, route), (switchover, route["backup"]):
        switches.add_flows(lines["switches"])
        assert_carried(switches, route, way, with_reply=True)
    after = replan(
        working, deployment, **down(planned(route)[0][0] if route["segments"][0] else route["segments"][1][0])
    )
    switches.delete_flows((exported := export(working, after))["obsolete_cookies"])
    assert_carried(switches, route, route["backup"], with_reply=True)
    switches.load(exported)
    assert_carried(switches, *routes(after), with_reply=True)


def test_two_deployments_share_the_switches_and_one_leaves_alone(working, triangle, switches):
    both = [deploy(working, triangle, matched(n, "ab", [on("c")], return_mbps=1), vnfs=VNFS) for n in (1, 2)]
    exports = [export(working, each) for each in both]
    for each in exports:
        switches.load(each)
    for deployment in both:
        assert_carried(switches, *routes(deployment), with_reply=True)
    assert export(working, both[0]) == exports[0]
    switches.delete_flows([exports[0]["cookie"]])
    assert switches.count_flows() == sum(len(each["flows"]) for each in exports[1]["switches"])
    assert_carried(switches, *routes(both[1]), with_reply=True)


@pytest.mark.parametrize("hold", [False, True])
def test_a_replan_in_the_order_of_its_changes_loses_no_packet(working, triangle, switches, hold):
    requests = matched(1, "bc", [on("c")]), matched(2, "ab", ["fw"]), matched(3, "ac", [on("c", "nat")])
    before = deploy(working, triangle, *requests, vnfs=VNFS)
    switches.load(old := export(working, before))
    edits = {"removed_requests": ["r3"], "added_requests": [matched(0, "ca", [on("b", "nat")])]}
    after = replan(working, before, hold=hold, **edits, **down("ab"))
    new, untouched = export(working, after), routes(before)[0]
    assert sorted(each["request"] for each in after["changes"]["switch"]) == ["r0", "r2"]
    switches.plug_in(new)
    added = [
        {"node": now["node"], "flows": [line]}
        for then, now in zip(old["switches"], new["switches"], strict=True)
        for line in now["flows"]
        if line not in then["flows"]
    ]
    for rule in sorted(added, key=lambda each: "in_port=1," in each["flows"][0]):
        switches.add_flows([rule])
        assert_carried(switches, untouched)
        assert sent(switches, "a", packet("10.2.0.1", "192.0.2.1"))[1] == "b"
    switches.delete_flows(new["obsolete_cookies"])
    for route in routes(after):
        assert_carried(switches, route)
    assert switches.count_flows() == sum(len(each["flows"]) for each in new["switches"])


def test_matches_that_partly_overlap_are_refused_also_between_deployments(working, triangle):
    by_port = matched(2, match={"protocol": "tcp", "port": 80})
    clashing = deploy(working, triangle, matched(1), by_port)
    refusal = working.call("GET", f"{PATH}/{clashing['id']}/export?format=openflow", status=422)
    assert (
        "/requests/1/match: at node 'a', some packets of 'r2' also match 'r1'"
        in refusal["errors"][0]["detail"]
    )
    export(working, deploy(working, triangle, matched(1)))
    second = deploy(working, triangle, by_port)
    refusal = working.call("GET", f"{PATH}/{second['id']}/export?format=openflow", status=422)
    assert "a request of another deployment" in refusal["errors"][0]["detail"]


def test_a_deleted_held_replan_leaves_neither_rules_nor_matches(working, triangle, switches):
    running = deploy(working, triangle, matched(1))
    switches.load(export(working, running))
    narrow = matched(2, "ac", match={"source": "10.1.0.0/24"})
    pending = replan(working, running, hold=True, added_requests=[narrow])
    switches.load(export(working, pending))
    assert export(working, running)["obsolete_cookies"] == []
    working.call("DELETE", f"{PATH}/{pending['id']}", status=204)
    switches.load(export(working, running))
    assert_carried(switches, *routes(running))
    export(working, deploy(working, triangle, narrow))


def test_replies_that_could_be_another_requests_packets_and_links_that_are_down_are_named(working, triangle):
    def warnings(*matches):
        there, onward = matched(1, match=matches[0], return_mbps=1), matched(2, "bc", match=matches[1])
        running = deploy(working, triangle, there, onward)
        working.call("PATCH", f"/v1/topologies/{triangle}", down("ab"))
        found = {each["code"]: sorted(each["ids"]) for each in export(working, running)["warnings"]}
        working.call("DELETE", f"{PATH}/{running['id']}", status=204)
        working.call("PATCH", f"/v1/topologies/{triangle}", down())
        return found

    first, second = {"destination": "10.2.0.0/24"}, {"destination": "10.3.0.0/16"}
    assert warnings(first, second) == {"reply_overlap": ["r1", "r2"], "down_links": ["ab"]}
    assert warnings(first, second | {"source": "10.7.0.0/16"}) == {"down_links": ["ab"]}


def test_no_id_reaches_a_rule(working, switches):
    links = [link(name, delay_ms=1 + at) for at, name in enumerate(HOSTILE)]
    topology_id = network(working, *links, servers=[server(name, "b", 1) for name in HOSTILE])
    requests = [matched(n, chain=[name]) | {"id": name} for n, name in enumerate(HOSTILE)]
    vnfs = [{"id": name, "resources": {"cpu": 1}} for name in HOSTILE]
    deployment = deploy(working, topology_id, *requests, vnfs=vnfs)
    switches.load(export(working, deployment))
    for route in routes(deployment):
        assert_carried(switches, route, source=f"10.{HOSTILE.index(route['request'])}.0.1")


def test_the_lab_prints_what_its_packets_cross(kernels, capsys):
    find_binary("ovs-vsctl")
    lab.main()
    _, there, back, other = capsys.readouterr().out.strip().split("\n\n")
    assert there.splitlines()[1:3] == ["  crosses the link oslo-geilo", "  passes the firewall on geilo-1"]
    assert back.splitlines()[1:-1] == there.splitlines()[-2:0:-1]
    assert other.endswith("is dropped")
