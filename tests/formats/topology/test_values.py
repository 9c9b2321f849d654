"""Speeds, units, ranges and figures that can't be right."""

import json

import pytest

from app.formats.notes import FormatError
from tests.formats.files import figures, gml, network, speeds, warning

SPEEDS = {
    **{"T1": 1.544, "E1": 2.048, "DS-3": 44.736, "E3": 34.368, "OC-3c": 155.52, "STM-64": 9953.28},
    **{"OC192/STM64": 9953.28, "FE": 100, "Fast Ethernet": 100, "GigE": 1000, "GE": 1000, "GbE": 1000},
    **{"Gigabit Ethernet": 1000, "10GE": 10_000, "10 GigE": 10_000, "10Gb": 10_000, "TenGigE": 10_000},
    **{"100GBASE-LR4": 100_000, "1000base-t": 1000, "2.5G": 2500, "OTU4": 100_000, "155 Mbits/sec": 155},
    **{"2x10G": 20_000, "3 x E1": 6.144, "4\u00d7100GE": 400_000, "10G x 2": 20_000, "2*STM-1": 311.04},
    **{
        "9600 bit/s": 0.0096,
        "56k": 0.056,
        "45 mb": 45,
        "40g": 40_000,
        "25GB": 25_000,
        "34-155 Mbit/s": 34,
        "1G-10G": 1000,
        "<10 Gbps": 10_000,
    },
}


@pytest.mark.parametrize(("text", "mbps"), SPEEDS.items())
def test_a_speed_is_the_same_in_a_cell_an_attribute_and_a_label(text, mbps):
    for file in (f"from,to,speed\na,b,{text}", gml(f'capacity "{text}"'), gml(f'LinkLabel "{text}"')):
        assert speeds(network(file)) == [pytest.approx(mbps)]


@pytest.mark.parametrize(
    "label",
    [
        "4G LTE backup",
        "5G",
        "Room E1",
        "ge-0/0/1",
        "Santa Fe",
        "100m patch",
        "10 km",
        "2.4 GHz",
        "4K video",
        "A1",
    ],
)
def test_a_label_that_only_looks_like_a_speed_gives_none(label):
    assert speeds(network(gml(f'label "{label}"'), link_capacity_mbps=7)) == [7]


@pytest.mark.parametrize(
    "file",
    [
        "from,to,capacity,unit,delay (us)\na,b,40,Gbps,500",
        "from,to,capacity,unit,delay,unit\na,b,40,Gbps,500,us",
        "from,to,delay_unit,delay,Bandwidth Units,bandwidth\na,b,us,500,G,40",
        "from,to,capacity,delay\n,,Gbps,µs\na,b,40,500",
        "from,to,capacity,delay\n-,-,[Gbit/s],[s]\na,b,40,0.0005",
        "US backbone: capacities in Gbps and delays in us\nfrom,to,capacity,delay\na,b,40,500",
        "# unit: Gbps\nfrom,to,capacity,km\na,b,40,100",
        "from,to,Gbps,ms\na,b,40,0.5",
        "from,to,Link capacity in Gbps,length,length_unit\na,b,40,100000,m",
        "from,to,capacity (Mbps),delay\na,b,40 Gbps,0.5 (measured)",
        "a,b,500us,40G",
        "A End Site,Z End Site,Service Speed,RTT (us)\na,b,100G/40G,1000",
        gml("capacity 40 delay 500", about='capacity_unit "Gbps" delay_unit "us"'),
        gml("bw 40 latency 500", about='units [ bandwidth "Gbps" delay "us" ]'),
        gml('capacity [ value 40 unit "Gbps" ] qos [ latency_us 500 ]'),
        gml('LinkSpeed "40" LinkSpeedUnits "G" delay 0.5'),
        gml('LinkSpeedRaw 1e10 LinkSpeed "10" LinkSpeedUnits "G" bw 40000 delay 0.5'),
        '{"links": [{"from": "a", "to": "b", "bandwidthGbps": 40, "Latency (us)": 500}]}',
        '{"unit": "Gbps", "nodes": ["a", "b"], "edges": [["a", "b", {"bw": 40, "delay": 0.5}]]}',
        "a b {'capacity_kbps': 40000000, 'delay': 0.5}",
    ],
)
def test_a_unit_counts_wherever_it_stands(file):
    assert figures(network(file)) == [(40_000, 0.5)]


def test_a_range_counts_as_its_cautious_end():
    read = network("from,to,capacity,delay\na,b,1 to 10 Gbps,2\u20135 ms")
    assert figures(read) == [(1000, 5)]
    assert "row 2 ('capacity' '1 to 10 Gbps' as 1000)" in warning(read, "ranges")


@pytest.mark.parametrize(
    ("value", "mbps"),
    [
        *((each, None) for each in ("+INF", "inf", "unlimited", "∞")),
        *((each, 7) for each in ("NAN", "n/a", "TBD")),
    ],
)
def test_no_limit_and_no_figure(value, mbps):
    link = {"source": "a", "target": "b", "capacity": float(value) if value in ("inf", "NAN") else value}
    for file in (gml(f"capacity {value}"), f"from,to,bw\na,b,{value}", json.dumps({"links": [link]})):
        read = network(file, link_capacity_mbps=7)
        assert speeds(read) == [mbps]
        assert bool(warning(read, "missing_values")) == (mbps == 7)


def test_a_capacity_of_0_is_no_link_unless_all_have_it():
    read = network("from,to,capacity\na,b,0\nb,c,100")
    assert speeds(read) == [100]
    assert "row 2" in warning(read, "zero_capacity")
    assert speeds(network("from,to,capacity\na,b,0\nb,c,0", link_capacity_mbps=7)) == [7, 7]


def test_of_two_capacities_the_plain_one_is_read_and_the_other_named():
    read = network(gml("LinkSpeedRaw 1e10 bw 40"))
    assert speeds(read) == [40]
    assert "'bw' and not 'LinkSpeedRaw'" in warning(read, "conflicting_values")


@pytest.mark.parametrize(
    "node",
    [
        "res [ cpu 12 ram 48 ]",
        "resources [ cores 12 memory_mb 49152 ]",
        'resources [ cpu 12 memory "48 GB" ]',
        'cpu "12 cores" memory "48 GiB"',
        "vCPUs 12 memory_mb 49152",
        "usage [ ram 2 ] hardware [ cpu [ total 15 used 3 ] mem 50 ]",
        "price [ cpu 1 ram 2 ] hardware [ cpu 12 mem 48 ]",
        'cpu "12000m" ram 49152 ram_unit "MB"',
    ],
)
def test_resources_nested_or_with_units(node):
    [server] = network(gml("", nodes=(node, ""))).topology.servers
    assert (server.resources["cpu"], server.resources["ram"]) == (12, 48)


def test_a_renamed_resource_is_reported_and_an_own_one_kept():
    read = network(gml(nodes=["memory 4 resources [ fpga 2 ]"]))
    assert "'memory' to 'ram'" in warning(read, "renamed_resources")
    assert read.topology.servers[0].resources["fpga"] == 2


PLACED = ("lat 50 lon 8", "lat 51 lon 8")
OWN = {"nodes": [{"id": "a"}, {"id": "b"}], "servers": []}
OWN_LINK = {"id": "l", "source": "a", "target": "b", "delay_ms": 1}


@pytest.mark.parametrize(
    ("file", "code"),
    [
        ("from,to,capacity\na,b,100000000", "implausible_rate"),
        (gml("bw 1000000"), "implausible_rate"),
        (json.dumps(OWN | {"links": [OWN_LINK | {"capacity_mbps": 1e8}]}), "implausible_rate"),
        (gml("length 111000", nodes=PLACED), "implausible_length"),
        (gml("length 0.11", nodes=PLACED), "implausible_length"),
        (gml("delay 556", nodes=PLACED), "implausible_delay"),
        (gml("delay 0.0005", nodes=PLACED), "implausible_delay"),
        (gml(nodes=["ram 65536"]), "implausible_resources"),
        (gml('bw "1.6 Tbps" length 140 delay 0.9', nodes=PLACED), None),
    ],
)
def test_a_figure_far_from_plausible_gets_a_warning(file, code):
    assert [note.code for note in network(file).warnings if "plausible" in note.code] == [code] * bool(code)


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("from,to,capacity,unit\na,b,4,pps", "row 2, column 'capacity': the unit 'pps' is unknown"),
        ("from,to,capacity\na,b,fast", "row 2, column 'capacity': 'fast' is not a rate"),
        (gml("delay INF"), "line 4: delay: must be finite"),
        (gml("capacity -1"), "capacity: must be greater than or equal to 0"),
    ],
)
def test_what_is_no_amount_is_refused_with_its_place(file, message):
    with pytest.raises(FormatError, match=message):
        network(file)


@pytest.mark.parametrize("heading", ["metric", "IGP Metric", "ospf_cost"])
@pytest.mark.parametrize("unusable", ["0", "high"])
def test_a_metric_is_read_and_one_that_no_igp_has_is_named(heading, unusable):
    read = network(f"from,to,{heading}\na,b,20\nb,c,\nc,a,{unusable}")
    assert [link.metric for link in read.topology.links] == [20, 1, 1]
    assert "4" in warning(read, "unread_metrics")
