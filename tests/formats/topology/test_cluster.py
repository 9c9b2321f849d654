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
