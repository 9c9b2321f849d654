"""Segment lists against networkx, and their configuration against FRR."""

import random
import subprocess
from functools import cache
from itertools import pairwise

import networkx as nx
import pytest

from app.exports import to_segment_routing
from solvers.chains import Placement, parse_problem
from tests.exports.conftest import HOSTILE
from tests.support.servers import find_binary


def wandering(seed, names=None):
    """A network with tied and parallel links and all SIDs, and a request along each of some random paths."""
    draw, names = random.Random(seed), names or [f"n{number}" for number in range(9)]
    ends = [*pairwise(names), *(draw.sample(names, 2) for _ in range(9))]
    links = [
        {"id": f"l{n}", "source": a, "target": b, "delay_ms": 1, "metric": draw.choice([1, 1, 2, 5])}
        | {"sid": 15_000 + n, "reverse_sid": 15_500 + n}
        for n, (a, b) in enumerate(ends)
    ]
    graph = nx.MultiGraph(
        [(each["source"], each["target"], each["id"], {"weight": each["metric"]}) for each in links]
    )
    requests, routes = [], []
    for name in names:
        source, target = draw.sample(names, 2)
        path = draw.choice(list(nx.all_simple_edge_paths(graph, source, target)))
        rates = {"bandwidth_mbps": 1, "return_mbps": draw.choice([0, 1])}
        requests.append({"id": name, "source": source, "target": target, "chain": []} | rates)
        routes.append({"request": name, "instances": [], "segments": [[link for *_, link in path]]})
    nodes = [{"id": name, "sid": 16_000 + n, "router_id": f"192.0.2.{n + 1}"} for n, name in enumerate(names)]
    problem = parse_problem({"topology": {"nodes": nodes, "links": links}, "requests": requests})
    return graph, problem, Placement(routes=routes)


@pytest.mark.parametrize("seed", range(12))
def test_each_list_leads_along_its_route_and_none_is_shorter(seed):
    graph, problem, placement = wandering(seed)
    far_end = {(link, a): b for *ends, link in graph.edges for a, b in (ends, ends[::-1])}

    @cache
    def only_path(start, end):
        paths = [tuple(link for *_, link in path) for path in nx.all_simple_edge_paths(graph, start, end)]
        metrics = [sum(problem.topology.links[int(link[1:])].metric for link in path) for path in paths]
        return paths[metrics.index(min(metrics))] if metrics.count(min(metrics)) == 1 else None

    def fewest(start, path):
        counts, at = [], start
        for length, link in enumerate(path, 1):
            at = far_end[link, at]
            if length == 1 or only_path(start, at) == path[:length]:
                counts.append(1 + fewest(at, path[length:]))
        return min(counts, default=0)

    export = to_segment_routing(problem, placement, "d", max_depth=2)
    assert len(export.policies) == sum(1 + (each.return_mbps > 0) for each in problem.requests)
    for policy in export.policies:
        at, crossed = policy.head, ()
        for waypoint in policy.waypoints:
            crossed += only_path(at, waypoint.node) if waypoint.node else (waypoint.link,)
            at = waypoint.node or far_end[waypoint.link, at]
        [planned] = next(each for each in placement.routes if each.request == policy.request).segments
        assert (list(crossed), at) == (planned[:: -1 if policy.is_return else 1], policy.tail)
        assert len(policy.waypoints) == fewest(policy.head, crossed)
    deep = {each.request for each in export.policies if len(each.waypoints) > 2}
    assert {name for each in export.warnings for name in each.ids} == deep


def test_frr_accepts_the_configuration_whatever_the_ids(tmp_path):
    _, problem, placement = wandering(1, HOSTILE)
    export = to_segment_routing(problem, placement, "d")
    (tmp_path / "vtysh.conf").touch()

    def is_accepted(text):
        (tmp_path / "frr.conf").write_text(text)
        command = [find_binary("vtysh"), "--config_dir", tmp_path, "--dryrun", "-f", tmp_path / "frr.conf"]
        return subprocess.run(command, capture_output=True).returncode == 0

    text = "".join(each.frr for each in export.configurations)
    assert (text.count("policy color"), text.isascii(), is_accepted(text)) == (
        len(export.policies),
        True,
        True,
    )
    assert not is_accepted(text.replace("mpls label", "label"))


def test_a_link_has_the_sid_of_its_direction_and_a_missing_sid_is_named():
    links = [
        {"id": name, "source": "a", "target": "b", "delay_ms": 1, "sid": 20, "reverse_sid": 21}
        for name in "xy"
    ]
    nodes = [{"id": "a", "router_id": "192.0.2.1"}, {"id": "b"}]
    request = {"id": "r", "source": "a", "target": "b", "bandwidth_mbps": 1, "return_mbps": 1, "chain": []}
    problem = parse_problem({"topology": {"nodes": nodes, "links": links}, "requests": [request]})
    placement = Placement(routes=[{"request": "r", "instances": [], "segments": [["x"]]}])
    export = to_segment_routing(problem, placement, "d")
    [head] = export.configurations
    assert (head.node, "index 10 mpls label 21\n" in head.frr) == ("b", True)
    assert [(each.code, each.ids) for each in export.warnings] == [("node_sids", ["b"])]
