"""Solutions as releases have stored them. These bytes must stay readable: add cases, never change one."""

import struct

from solvers import chains, datacenter, scheduling
from solvers.search.front import Solution


def test_a_placement():
    problem = chains.parse_problem(
        {
            "topology": {
                "nodes": [{"id": "a"}, {"id": "b"}],
                "servers": [{"id": "s", "node": "b", "resources": {}}],
                "links": [{"id": "ab", "source": "a", "target": "b", "delay_ms": 2}],
            },
            "vnfs": [{"id": "unused", "resources": {"gpu": 1}}, {"id": "fw", "resources": {}}],
            "requests": [
                {"id": name, "source": "a", "target": "a", "bandwidth_mbps": 1, "chain": [vnf]}
                for name, vnf in (("rejected", "unused"), ("routed", "fw"))
            ],
        }
    )
    numbers = [1, 1, 0, 0, 1, 0, 1, 0, 1, 1]
    for stored in (bytes([1, 1, *numbers]), bytes([1, 2]) + struct.pack("<10H", *numbers)):
        placement = chains.expand(problem, Solution({"latency": 4}, stored)).placement
        assert [each.model_dump() for each in placement.instances] == [
            {"id": "i0", "vnf": "fw", "server": "s"}
        ]
        assert [(route.request, route.nodes) for route in placement.routes] == [("routed", ["a", "b", "a"])]
        assert [rejection.request for rejection in placement.rejected] == ["rejected"]


def test_replicas():
    device = {"service_rate": 1, "queue_length": 1, "idle_w": 1, "busy_w": 1}
    vnf = {"size": 1, "service_rate": 1, "queue_length": 1}
    problem = datacenter.parse_problem(
        {
            "fabric": {"type": "fat_tree", "ports": 4},
            "server": device | {"capacity": 2},
            "switch": device,
            "services": [{"id": "web", "arrival_rate": 1, "vnfs": [vnf, vnf]}],
        }
    )
    placement = datacenter.expand(problem, Solution({}, bytes([1, 1, 1, 3, 3, 0, 15]))).placement
    assert [replica.servers for replica in placement.replicas] == [["s3", "s3"], ["s0", "s15"]]


def test_a_schedule():
    chain = [{"durations_ms": {"b": 2}}]
    problem = scheduling.parse_problem(
        {"vms": [{"id": "a"}, {"id": "b"}], "requests": [{"id": "r", "chain": chain}]}
    )
    (step,) = scheduling.expand(
        problem, Solution({"makespan": 2.5}, b"\x01" + struct.pack("<Id", 1, 0.5))
    ).schedule.steps
    assert (step.vm, step.start_ms, step.end_ms) == ("b", 0.5, 2.5)
