"""Chains, matrices, other names in JSON, and names that must find a topology's nodes."""

import json
import unicodedata

import pytest

from app.formats.notes import FormatError
from tests.formats import samples
from tests.formats.files import chains, demands, gml, network, traffic, warning


def of_cells(*cells, **options):
    return traffic("from,to,bw,chain\n" + "".join(f'a,b,1,"{cell}"\n' for cell in cells), **options)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["NAT-FW-IDS", "FW-NAT"], [["NAT", "FW", "IDS"], ["FW", "NAT"]]),
        (["fw nat", "fw load-balancer"], [["fw", "nat"], ["fw", "load-balancer"]]),
        (["Firewall-Load Balancer"], [["Firewall", "Load Balancer"]]),
        (["alpha-beta", "beta-alpha-gamma"], [["alpha", "beta"], ["beta", "alpha", "gamma"]]),
        (["alpha - beta", "fw+nat"], [["alpha", "beta"], ["fw+nat"]]),
        (["ids-ips > nat", "ids-ips"], [["ids-ips", "nat"], ["ids-ips"]]),
        (
            ["web-proxy", "web-cache", "fw-1", "Load Balancer"],
            [["web-proxy"], ["web-cache"], ["fw-1"], ["Load Balancer"]],
        ),
        (
            ["('fw', 'nat')", "('fw',)", "['fw' 'nat']", "none", "[]"],
            [["fw", "nat"], ["fw"], ["fw", "nat"], [], []],
        ),
    ],
)
def test_chains_in_a_cell(cells, expected):
    assert chains(of_cells(*cells)) == expected


def test_a_doubtful_chain_is_named_and_the_caller_or_a_catalogue_settles_it():
    assert "row 2 ('red-green')" in warning(of_cells("red-green"), "unsplit_chains")
    assert chains(of_cells("red-green", chain_separator="-")) == [["red", "green"]]
    assert chains(of_cells("fw-nat", chain_separator="none")) == [["fw-nat"]]
    assert chains(of_cells("RED-green", "fw-nat", vnfs=["red", "green", "fw-nat"])) == [
        ["red", "green"],
        ["fw-nat"],
    ]


@pytest.mark.parametrize(
    "sheet",
    [
        "src,dst,bw,vnf1,vnf2\na,b,1,fw,nat\na,b,1,fw,",
        "src,dst,Step 10,Step 2,bw\na,b,nat,fw,1\na,b,-,fw,1",
        "src,dst,bw,VNF,VNF\na,b,1,fw,nat\na,b,1,fw,n/a",
        "src,dst,bw,chain\na,b,1,fw,nat\na,b,1,fw",
        "src,dst,bw,chain,,\na,b,1,fw,nat,\na,b,1,fw,,",
        "a b 1 fw>nat\na b 1 fw",
    ],
)
def test_a_step_in_each_column(sheet):
    assert chains(traffic(sheet)) == [["fw", "nat"], ["fw"]]


@pytest.mark.parametrize(
    "file",
    [
        ",a,b,c\na,0,10,\nb,5,0,2.5\nc,-,0,0",
        "src\\dst;a;b;c;Total\na;x;10;0;10\nb;5;x;2,5;7,5\nTotal;5;10;2,5;",
        "Gbps,a,b,c\na,0,0.01,0\nb,0.005,0,0.0025\nc,0,0,0",
        "Traffic (kbit/s)\n\n,,a,b,c\n,a,,10000,\n,b,5000,,2500",
        ",a,b,c,Remarks\na,0,\uff11\uff10,0,busy\nb,5,0,2.5,\nc,0,0,0,new site",
        "a b c\na 0 10 0\nb 5 0 2.5\nc 0 0 0",
        "to/from,a,b\na,0,5\nb,10,0\nc,0,2.5",
        '{"a": {"b": 10, "c": 0}, "b": {"a": 5, "c": 2.5}}',
        "from,to,Mbps\na,b,10\nb,a,5\n# c,a,1\nB,c,2.5\nGrand total,,17.5",
        '{"nodes": ["a", "b", "c"], "unit": "kbps", "matrix": [[0, 1e4, null], [5000, 0, 2500], [0, 0, 0]]}',
        '{"demands": [["a", "b", 10], ["b", "a", 5], ["b", "c", 2.5]]}',
        "a,b,10\nb,a,5\nb,c,2.5",
        '{"flows": [{"src": "a", "dst": "b", "rate_gbps": 0.01, "note": 1}, {"from": "b", "to": "a", "bw": "5 Mbps"},'
        ' {"source": "b", "target": "c", "bandwidth_mbps": 2.5}]}',
    ],
)
def test_traffic_in_any_shape(file):
    assert sorted(demands(traffic(file))) == [("a", "b", 10), ("b", "a", 5), ("b", "c", 2.5)]


def test_a_matrix_may_have_numbers_for_names_or_no_names():
    assert demands(traffic(",1,2\n1,0,3\n2,4,0")) == [("1", "2", 3), ("2", "1", 4)]
    bare = "0 3 0\n4 0 0\n0 0 0"
    assert demands(traffic(bare)) == [("0", "1", 3), ("1", "0", 4)]
    assert demands(traffic(bare, network("from,to\nx,y\ny,z").topology)) == [("x", "y", 3), ("y", "x", 4)]
    assert demands(traffic("1 2 10\n2 3 5\n3 1 7")) == [("1", "2", 10), ("2", "3", 5), ("3", "1", 7)]


def test_repetitas_demands_name_nodes_by_number():
    expected = [("Oslo", "Bergen", 20.5), ("Bergen", "Oslo", 0.3)]
    assert demands(traffic(samples.REPETITA_DEMANDS, network(samples.REPETITA).topology)) == expected
    assert demands(traffic(samples.REPETITA + samples.REPETITA_DEMANDS)) == expected


def test_json_has_the_names_of_a_table():
    [request] = traffic(samples.OTHER_NAMES).requests
    assert (request.source, request.bandwidth_mbps, len(request.chain), request.protection) == (
        "1",
        5000,
        2,
        "link",
    )


def test_the_ends_find_a_topologys_nodes():
    topology = network(gml("", nodes=('label "Málaga"', 'label "New_York"', 'label "1"'))).topology
    rows = unicodedata.normalize("NFD", "from,to,bw\nMÁLAGA,new york,1\n0,1,2\n")
    assert demands(traffic(rows, topology)) == [("Málaga", "New_York", 1), ("Málaga", "1", 2)]
    with pytest.raises(
        FormatError, match=r"row 2, column 'to': unknown node 'Malaga'; did you mean 'Málaga'"
    ):
        traffic("from,to,bw\n0,Malaga,1", topology)


def test_a_demand_is_cautious_and_checked_too():
    read = traffic("from,to,bw,max delay\na,b,5-10,20-30\na,b,100000000,unlimited", max_delay_ms=9)
    assert [(each.bandwidth_mbps, each.max_delay_ms) for each in read.requests] == [(10, 20), (1e8, None)]
    assert "row 3" in warning(read, "implausible_rate")


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (gml(""), "holds a topology"),
        ("<graphml/>", "holds a topology"),
        (json.dumps({"nodes": [], "links": []}), "holds a topology"),
        ("from,to,capacity\na,b,1", "'capacity' suggests a topology's links"),
        ('{"type": "FeatureCollection", "features": []}', "a kind that is not read .GeoJSON"),
        ("from,to,bw\na,n/a,1", "row 2, column 'to': 'n/a' names no node"),
        ("from,to,bw,chain\na,b,1,5,fw", "row 2 has more cells"),
        (",a,b,c\na,0,1,lots\nb,1,0,2\nc,1,1,0", "row 2 under 'c', column 'traffic': 'lots' is not a rate"),
        (",a,b\na,0,1,7\nb,1,0", "row 2: '7' has no node above it"),
    ],
)
def test_a_refusal_names_the_cause(file, message):
    with pytest.raises(FormatError, match=message):
        traffic(file)
