"""Prices in topology files."""

import json

import pytest

from app.formats.topology import TopologyOptions, read_topology

NATIVE = """?SNDlib native format; type: network; version: 1.0
NODES (
  a ( 18.6 54.2 )
  b ( 14.5 53.4 )
)
LINKS (
  ab ( a b ) 10.00 3.00 0.50 156.00 ( 155.00 7.00 )
)
"""
XML = """<network xmlns="http://sndlib.zib.de/network"><networkStructure>
<nodes><node id="a"/><node id="b"/></nodes>
<links><link id="ab"><source>a</source><target>b</target>
<routingCost>0.5</routingCost><setupCost>156.0</setupCost></link></links>
</networkStructure></network>"""


def read(text):
    imported = read_topology(text.encode(), TopologyOptions())
    return imported.topology, {note.code for note in imported.warnings if "cost" in note.code}


@pytest.mark.parametrize(
    ("text", "fixed", "per_mbps", "notes"),
    [
        (NATIVE, 156, 0.5, {"link_deploy_cost"}),
        (XML, 156, 0.5, {"link_deploy_cost"}),
        ("from,to,cost\na,b,120", 120, 0, {"assumed_link_cost"}),
        ('from,to,Price\na,b,"$1,200.50"', 1200.5, 0, {"assumed_link_cost"}),
        ("from;to;cost_eur;cost_per_mbps\na;b;12,5 €;2", 12.5, 2, {"assumed_link_cost"}),
        ("from,to,cost,Set-up cost\na,b,2,120", 120, 2, {"assumed_link_cost", "link_deploy_cost"}),
        ("from,to,cost,deploy_cost,cost_per_mbps\na,b,9,1,2", 1, 2, {"unread_cost", "link_deploy_cost"}),
        ("from,to,Cost (EUR/Gbps/month)\na,b,500", 0, 0.5, {"cost_by_unit"}),
        ("from,to,price_per_mbps\na,b,3", 0, 3, {"cost_by_unit"}),
        ("from,to,Cost (EUR per month)\na,b,500", 500, 0, {"cost_by_unit", "link_deploy_cost"}),
        ("from,to,length,cost [$/km]\na,b,30,2", 60, 0, {"cost_by_unit", "link_deploy_cost"}),
        ("from,to,cost [$/km]\na,b,2", 0, 0, {"unconverted_cost"}),
        ("from,to,cost,price\na,b,on request,4", 0, 0, {"unreadable_cost"}),
        ("from,to,cost\na,b,5\nb,a,6", 5, 0, {"assumed_link_cost", "asymmetric_cost"}),
    ],
)
def test_a_links_prices(text, fixed, per_mbps, notes):
    topology, noted = read(text)
    (link,) = topology.links
    assert (link.deploy_cost, link.cost_per_mbps, noted) == (fixed, per_mbps, notes)


def test_a_nodes_price():
    nodes = [{"id": "a", "cost": 30}, {"id": "b", "siteCost": 7}, {"id": "c"}]
    topology, noted = read(json.dumps({"nodes": nodes, "edges": [{"source": "a", "target": "b"}]}))
    assert [node.deploy_cost for node in topology.nodes] == [30, 7, 0]
    assert noted == {"assumed_node_cost", "node_deploy_cost"}
