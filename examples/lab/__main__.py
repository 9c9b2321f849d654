"""Deploys one chain, loads its rules into Open vSwitch, sends a packet and its reply, and prints what each crosses."""

import shutil
import sys

from app.cli.client import connect
from examples.lab.packets import packet
from examples.lab.switches import Switches

TOPOLOGY = {
    "nodes": [{"id": name} for name in ("oslo", "geilo", "voss", "bergen")],
    "servers": [
        {"id": "geilo-1", "node": "geilo", "resources": {"cpu": 4}},
        {"id": "voss-1", "node": "voss", "resources": {"cpu": 2}},
    ],
    "links": [
        {"id": f"{a}-{b}", "source": a, "target": b, "delay_ms": ms}
        for a, b, ms in (
            ("oslo", "geilo", 2),
            ("geilo", "voss", 1),
            ("voss", "bergen", 1),
            ("oslo", "bergen", 3),
        )
    ],
}
VNFS = [{"id": "firewall", "resources": {"cpu": 4}}, {"id": "monitor", "resources": {"cpu": 2}}]
REQUEST = {
    "id": "office",
    "source": "oslo",
    "target": "bergen",
    "bandwidth_mbps": 100,
    "return_mbps": 100,
    "chain": ["firewall", "monitor"],
    "match": {"source": "10.1.0.0/16", "protocol": "udp", "port": 443},
}


def main() -> None:
    if not shutil.which("ovs-vsctl"):
        sys.exit("The lab needs Open vSwitch. On Debian or Ubuntu: sudo apt install openvswitch-switch")
    with connect(None) as service:  # a temporary one
        plan = {
            "topology_id": service.post("/v1/topologies", TOPOLOGY)["id"],
            "vnfs": VNFS,
            "requests": [REQUEST],
        }
        deployment = service.post("/v1/deployments", {"plan": plan, "selection": {"weights": {"latency": 1}}})
        export = service.get(f"/v1/deployments/{deployment['id']}/export", format="openflow")
    instances = {each["id"]: each for each in deployment["placement"]["instances"]}
    with Switches() as switches:
        switches.load(export)
        print(f"{switches.count_flows()} rules are loaded into {len(export['switches'])} switches.")
        for what, node, frame in (
            ("A packet to port 443", "oslo", packet("10.1.2.3", "192.0.2.9", (40000, 443))),
            ("Its reply", "bergen", packet("192.0.2.9", "10.1.2.3", (443, 40000))),
            ("A packet to port 80", "oslo", packet("10.1.2.3", "192.0.2.9", (40000, 80))),
        ):
            journey = switches.send(node, frame, patience_s=1)
            print(f"\n{what} enters at {node}")
            for each in journey.crossed:
                vnf = instances.get(each.instance)
                print(
                    f"  passes the {vnf['vnf']} on {vnf['server']}"
                    if vnf
                    else f"  crosses the link {each.link}"
                )
            print(f"  leaves at {journey.left_at}" if journey.left_at else "  is dropped")


if __name__ == "__main__":
    main()
