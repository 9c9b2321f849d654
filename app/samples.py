"""Holds the OpenAPI file's example bodies, on a network small enough to check on paper. A test sends them all."""

TOPOLOGY = {
    "name": "three cities",
    "nodes": [{"id": "Berlin"}, {"id": "Leipzig"}, {"id": "Munich"}],
    "servers": [
        {"id": "berlin-1", "node": "Berlin", "resources": {"cpu": 8}, "license_cost": 30},
        {"id": "leipzig-1", "node": "Leipzig", "resources": {"cpu": 8}, "license_cost": 10},
    ],
    "links": [
        {"id": "b-l", "source": "Berlin", "target": "Leipzig", "delay_ms": 2, "capacity_mbps": 1000},
        {"id": "l-m", "source": "Leipzig", "target": "Munich", "delay_ms": 4, "capacity_mbps": 1000},
        {"id": "b-m", "source": "Berlin", "target": "Munich", "delay_ms": 5, "capacity_mbps": 1000},
    ],
}
VNFS = [{"id": "firewall", "resources": {"cpu": 4}, "delay_ms": 1, "capacity_mbps": 900}]
REQUESTS = [
    {"id": "web", "source": "Berlin", "target": "Munich", "bandwidth_mbps": 100, "chain": ["firewall"]}
]
PROBLEM = {"topology": TOPOLOGY, "vnfs": VNFS, "requests": REQUESTS}
PLACEMENT = {
    "instances": [{"id": "i0", "vnf": "firewall", "server": "leipzig-1"}],
    "routes": [{"request": "web", "instances": ["i0"], "segments": [["b-l"], ["l-m"]]}],
}
LINKS_CSV = "source,target,delay_ms\nBerlin,Leipzig,2\nLeipzig,Munich,4\nBerlin,Munich,5\n"
REQUESTS_CSV = "id,source,target,bandwidth_mbps,chain\nweb,Berlin,Munich,100,firewall\n"
DESCRIPTORS = """\
nsd:
  nsd:
  - id: gateway
    virtual-link-desc:
    - id: sync
      df: [{id: plain, qos: {latency: 5, packet-delay-variation: 1}}]
    df:
    - id: default-df
      vnf-profile:
      - {id: active, vnfd-id: firewall, virtual-link-connectivity: [{virtual-link-profile-id: sync}]}
      - {id: standby, vnfd-id: firewall, virtual-link-connectivity: [{virtual-link-profile-id: sync}]}
---
vnfd:
  id: firewall
  vdu: [{id: filter, virtual-compute-desc: small}]
  virtual-compute-desc: [{id: small, virtual-cpu: {num-virtual-cpu: 4}, virtual-memory: {size: 8}}]
"""
TRAFFIC = {"topology_id": "top_yours", "profile": "lange", "requests": "all_to_all", "seed": 1}
INSTANCES_CSV = "name,cpu,host\nfw-01,4,berlin-1\nfw-02,4,berlin-1\n"
