"""Generates data-centre problems from a seed, and lists the built-in examples."""

from functools import partial
from random import Random

from solvers.datacenter.fabrics import server_count
from solvers.datacenter.model import (
    DatacenterServer,
    DatacenterService,
    DatacenterVnf,
    Fabric,
    Problem,
    Switch,
)
from solvers.search.example import Example
from solvers.validation import parse

_SERVERS_PER_SERVICE = 10  # one replica of each then fills about a fifth of the data centre


def generate_problem(fabric: str, ports: int, seed: int = 0) -> Problem:
    """Generates a problem whose services have 2 to 8 VNFs, each of which takes 20% to 60% of a server."""
    draw = Random(seed)
    network = parse(Fabric, {"type": fabric, "ports": ports})

    def vnf() -> DatacenterVnf:
        return DatacenterVnf(
            size=draw.randint(20, 60), service_rate=round(draw.uniform(10, 30), 1), queue_length=20
        )

    services = [
        DatacenterService(
            id=f"service{number}",
            arrival_rate=round(draw.uniform(4, 16), 1),
            vnfs=[vnf() for _ in range(draw.randint(2, 8))],
        )
        for number in range(max(1, server_count(network) // _SERVERS_PER_SERVICE))
    ]
    return Problem(
        fabric=network,
        server=DatacenterServer(capacity=100, service_rate=2000, queue_length=40, idle_w=100, busy_w=300),
        switch=Switch(service_rate=20000, queue_length=200, idle_w=60, busy_w=150),
        services=services,
    )


EXAMPLES = {
    name: Example(name, description, partial(generate_problem, fabric, ports), {"max_evaluations": 12_000})
    for name, fabric, ports, description in (
        ("fat-tree", "fat_tree", 16, "102 services in a fat-tree of 1,024 servers."),
        ("leaf-spine", "leaf_spine", 44, "96 services in a leaf-spine of 968 servers."),
        ("dcell", "dcell", 30, "93 services in a DCell of 930 servers."),
        ("fat-tree-65536", "fat_tree", 64, "6,553 services in a fat-tree of 65,536 servers."),
    )
}
