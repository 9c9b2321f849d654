"""Servers from what kubectl prints."""

import json

import pytest

from app.formats.notes import FormatError
from app.formats.parsing.files import File
from app.formats.topology import TopologyOptions, read_topology
from tests.formats.files import ends, figures, network, nodes, warning
from tests.formats.samples import CLUSTER


def joined(*others, **options):
    files = [File(f"file {n}", text.encode()) for n, text in enumerate([*others, CLUSTER])]
    return read_topology(files, TopologyOptions(**options))


def test_alone_a_cluster_is_a_network_of_its_zones():
    read = network(CLUSTER, link_delay_ms=2)
    assert (read.format, ends(read), figures(read)) == ("kubernetes", [("east", "cluster")], [(10_000, 2)])
    first, second = read.topology.servers
    assert first.resources == {"cpu": 6, "ram": 12, "storage": 50, "pods": 109, "nvidia.com/gpu": 1}
    assert (first.labels["zone"], first.labels["kubernetes.io/hostname"]) == ("east", "n1")
    assert second.labels["kubernetes.io/hostname"] == "host-2"
    assert "'master' (tainted 'control'), 'lost' (not ready)" in warning(read, "unschedulable_nodes")
    assert "2 ms apart" in warning(read, "assumed_links")


def test_a_label_joins_it_to_a_network_and_a_table_adds_labels():
    read = joined("from,to\nKöln,Bonn", "node,vim_account_id\nKöln,v", cluster_label="site")
    assert [(server.id, server.node) for server in read.topology.servers] == [("n1", "Köln")]
    assert read.topology.nodes[0].labels == {"vim_account_id": "v"}
    assert "'n2' ('Oslo')" in warning(read, "unjoined_nodes")
    assert joined("from,to\nKöln,Bonn", "node,zone\nBonn,east").topology.servers[0].node == "Bonn"
    with pytest.raises(FormatError, match="name the label that does with `cluster_label`"):
        joined("from,to\nKöln,Bonn")


def test_many_zones_meet_at_a_hub():
    items = [
        {"metadata": {"name": f"n{n}", "labels": {"rack": f"r{n}"}}, "status": {"allocatable": {"cpu": 1}}}
        for n in range(30)
    ]
    read = network(json.dumps({"apiVersion": "v1", "kind": "NodeList", "items": items}), cluster_label="rack")
    assert (len(nodes(read)), figures(read)) == (31, [(10_000, 0.5)] * 30)


def test_a_fault_has_its_pointer():
    with pytest.raises(
        FormatError, match="/items/0/status/allocatable: 'cpu' is 'many', which is no quantity"
    ):
        network(CLUSTER.replace("7910m", "many"))


def node(name, **labels):
    labels = {f"topology.kubernetes.io/{key}": value for key, value in labels.items()}
    return {
        "kind": "Node",
        "metadata": {"name": name, "labels": labels},
        "status": {"allocatable": {"cpu": 8}},
    }


def cpu(amount):
    return {"requests": {"cpu": amount}}


def pod(host, *sizes, status=None, labels=None):
    containers = [
        {"name": name, "resources": cpu(size)} for name, size in zip(["vnf", "proxy"], sizes, strict=False)
    ]
    about = {"name": "upf-0", "labels": labels}
    return {
        "kind": "Pod",
        "metadata": about,
        "spec": {"nodeName": host, "containers": containers},
        "status": status,
    }


def listed(*items, **about):
    return File(
        "list", json.dumps({"apiVersion": "v1", "kind": "List", "metadata": about, "items": items}).encode()
    )


def free(read):
    return [server.resources["cpu"] for server in read.topology.servers]


def test_pods_of_one_name_count_on_each_node_and_once_there():
    east, west = (listed(node(name), pod(name, 6)) for name in "ew")
    assert free(network([east, west, listed(pod("e", 6))])) == [2, 2]


INFEASIBLE = {"conditions": [{"type": "PodResizePending", "reason": "Infeasible"}]}


@pytest.mark.parametrize(
    ("wanted", "held", "more", "left"),
    [
        (1, {"resources": cpu(6)}, {}, 2),
        (1, {"resources": cpu(2), "allocatedResources": {"cpu": 5}}, {}, 3),
        (7, {"resources": cpu(2)}, {}, 1),
        (70, {"resources": cpu(2)}, INFEASIBLE, 6),
        (70, {"resources": cpu(2)}, {"resize": "Infeasible"}, 6),
    ],
)
def test_a_pod_that_is_being_resized_counts_as_the_scheduler_counts_it(wanted, held, more, left):
    status = {"containerStatuses": [{"name": "vnf"} | held]} | more
    assert free(network([listed(node("n"), pod("n", wanted, status=status))])) == [left]


def test_of_our_own_pods_only_what_is_not_reserved_is_subtracted():
    files = [listed(node("n"), pod("n", 3, 0.5, labels={"chainplace/deployment": "dep"}))]
    assert free(network(files)) == [7.5]
    assert "own_pods=subtract" in warning(network(files), "own_pods")
    assert free(network(files, own_pods="subtract")) == [4.5]


@pytest.mark.parametrize(
    ("links", "sites"),
    [
        (None, ["north/nova", "south/nova"]),
        ("from,to\nnorth,south", ["north", "south"]),
        ("from,to\nnorth-nova,south/nova", ["north-nova", "south/nova"]),
        ("from,to\nOslo,Rome\n\nnode,region,zone\nOslo,north,nova\nRome,south,nova", ["Oslo", "Rome"]),
    ],
)
def test_zones_of_one_name_in_two_regions_are_two_sites(links, sites):
    cluster = listed(*(node(region[0], region=region, zone="nova") for region in ("north", "south")))
    read = network([cluster, *[File("links", (links or "").encode())] * bool(links)])
    assert [server.node for server in read.topology.servers] == sites


def test_a_list_that_was_cut_short_gets_a_warning_until_its_last_page_is_given():
    first, last = (
        listed(node("a"), resourceVersion="7", **{"continue": "x"}),
        listed(node("b"), resourceVersion="7"),
    )
    assert "cut short" in warning(network([first]), "incomplete_list")
    assert warning(network([first, last]), "incomplete_list") == ""
    assert warning(network([listed(node("a")), listed(pod("a", 1), **{"continue": "x"})]), "incomplete_list")


def cluster_of(*items):
    return json.dumps({"apiVersion": "v1", "kind": "List", "items": items})


def test_tainted_nodes_are_kept_on_request_with_the_taints_that_keep_pods_away():
    taints = [
        {"key": "dedicated", "value": "bank", "effect": "NoSchedule"},
        {"key": "gpu", "effect": "NoExecute"},
    ]
    text = cluster_of(
        node("plain"),
        node("own") | {"spec": {"taints": [*taints, {"key": "x", "effect": "PreferNoSchedule"}]}},
    )
    assert "`tainted=keep`" in warning(network(text), "unschedulable_nodes")
    servers = network(text, tainted="keep").topology.servers
    assert [(each.id, each.taints) for each in servers] == [("plain", []), ("own", ["dedicated=bank", "gpu"])]


@pytest.mark.parametrize(("available", "cells"), [((4, 3), [4, 3]), ((5, 5), [3, 5])])
def test_a_numa_topology_gives_the_cells_and_never_more_than_the_node_has(available, cells):
    zones = [
        {
            "name": f"node-{n}",
            "type": "Node",
            "resources": [{"name": "cpu", "allocatable": "5", "available": str(cpu)}],
        }
        for n, cpu in enumerate(available)
    ]
    topology = {"kind": "NodeResourceTopology", "metadata": {"name": "n"}, "zones": zones[::-1]}
    (server,) = network(cluster_of(node("n"), topology)).topology.servers
    assert server.numa == [{"cpu": cpu} for cpu in cells]


def test_clusters_whose_nodes_have_the_same_names_are_kept_apart():
    def listed(name, *more):
        return File(
            f"{name}.json",
            json.dumps(
                {"kind": "List", "apiVersion": "v1", "items": [node("n1", zone=name), *more]}
            ).encode(),
        )

    read = read_topology([listed("hamburg", pod("n1", 3)), listed("munich")], TopologyOptions())
    assert [
        (
            each.id,
            each.node,
            each.resources["cpu"],
            each.labels["cluster"],
            each.labels["kubernetes.io/hostname"],
        )
        for each in read.topology.servers
    ] == [("hamburg/n1", "hamburg", 5, "hamburg", "n1"), ("munich/n1", "munich", 8, "munich", "n1")]
    assert "'n1'" in warning(read, "repeated_nodes")


def test_clusters_without_zones_are_named_after_their_folders_and_parted_by_their_label():
    files = [
        File(
            f"{city}/nodes.json",
            json.dumps({"kind": "List", "apiVersion": "v1", "items": [node("n1", rack=city)]}).encode(),
        )
        for city in ("hamburg", "munich")
    ]
    assert "'cluster'" in warning(read_topology(files, TopologyOptions()), "clusters_at_one_node")
    assert ends(read_topology(files, TopologyOptions(cluster_label="cluster"))) == [("hamburg", "munich")]
