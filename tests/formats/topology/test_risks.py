"""Risk groups in topology files."""

import json

import pytest

from app.formats.notes import FormatError
from app.formats.topology import TopologyOptions, read_topology


def read(text):
    imported = read_topology(text.encode(), TopologyOptions())
    assert not {note.code for note in imported.warnings} & {"unknown_columns", "unread_attributes"}
    return imported.topology


def groups(text):
    return [link.risk_groups for link in read(text).links]


def node_link(node=None, **edge):
    nodes = [{"id": "a"} | (node or {}), {"id": "b"}]
    return json.dumps({"nodes": nodes, "links": [{"source": "a", "target": "b"} | edge]})


@pytest.mark.parametrize(
    "heading", ["srlg", "SRLGs", "SRLG ID", "Duct", "Risk groups", "risk_group", "conduit"]
)
def test_a_column_by_any_of_its_names(heading):
    assert groups(f"source,target,{heading}\na,b,north\nb,c,\nc,a,n/a\n") == [["north"], [], []]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ('"7, 12"', ["7", "12"]),
        ("7;12;7", ["7", "12"]),
        ("7 12", ["7", "12"]),
        ("\"['Rhine bridge', 'A 3']\"", ["Rhine bridge", "A 3"]),
        ("Rhine bridge | 007", ["Rhine bridge", "007"]),
    ],
)
def test_several_groups_in_a_cell(cell, expected):
    assert groups(f"source,target,srlg\na,b,{cell}\n") == [expected]


def test_two_columns_and_two_directions_add_up():
    assert groups("source,target,srlg,duct\na,b,1,east\nb,a,2,east\n") == [["1", "east", "2"]]


def test_graph_formats_have_them_for_links_and_servers():
    topology = read(node_link({"risk_groups": "feed 1"}, srlg=[4, "west"]))
    assert topology.links[0].risk_groups == ["4", "west"]
    assert [server.risk_groups for server in topology.servers] == [["feed 1"], []]
    assert groups("graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 srlg 3 srlg 9 ] ]") == [
        ["3", "9"]
    ]


@pytest.mark.parametrize(
    ("value", "cause"), [({"id": 1}, "srlg must be names"), ("x" * 201, "risk_groups/0")]
)
def test_what_is_no_name_is_refused_with_its_place(value, cause):
    with pytest.raises(FormatError, match=f"/links/0: {cause}"):
        read(node_link(srlg=value))
