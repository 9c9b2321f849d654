"""The models of a data-centre problem and of its placement. Rates are in packets per millisecond."""

from typing import Annotated, Literal

from pydantic import Field

from solvers.chains.model.amounts import Amount, Capacity
from solvers.chains.model.problem import Topology
from solvers.search.front import Objective
from solvers.validation import Id, Model

OBJECTIVES = {
    objective.name: objective
    for objective in (
        Objective("latency", "min", "ms", "Mean over services of a packet's time in queues"),
        Objective("packet_loss", "min", "ratio", "Mean over services of the share of packets dropped"),
        Objective("power", "min", "W", "Power drawn by the servers and switches that carry traffic"),
    )
}

QueueLength = Annotated[int, Field(ge=1, le=10**9)]


class Fabric(Model):
    """The network between the servers."""

    type: Literal["fat_tree", "leaf_spine", "dcell", "topology"]
    """The fabric's type. With p `ports`, a fat-tree has p^3/4 servers, a leaf-spine p^2/2, and a DCell p(p + 1)."""
    ports: Annotated[int, Field(ge=2, le=2000)] | None = None
    """The number of ports of each switch. It must be even, except in a DCell."""
    topology: Topology | None = None
    """The network, if the type is `topology`. Each node is a switch, with its servers attached."""


class Switch(Model):
    """The properties that all switches in the data centre share."""

    service_rate: Capacity
    """The number of packets that the device forwards in a millisecond."""
    queue_length: QueueLength
    """The most packets that the device holds, including the one in service."""
    idle_w: Amount
    """The device's power in watts when it is on and idle."""
    busy_w: Amount
    """The device's power in watts when it is busy."""


class DatacenterServer(Switch):
    """The properties that all servers share. The rate and the queue are those of a server's virtual switch."""

    capacity: Capacity
    """The most that the sizes of the VNFs on one server may add up to."""


class DatacenterVnf(Model):
    """One VNF in the chain of a data-centre service."""

    size: Capacity
    """The amount of a server's `capacity` that the VNF takes."""
    service_rate: Capacity
    """The number of packets that the VNF processes in a millisecond."""
    queue_length: QueueLength
    """The most packets that the VNF holds, including the one in service."""


class DatacenterService(Model):
    """A service in a data centre: a chain of VNFs, whose traffic is split equally among its replicas."""

    id: Id
    """The service's id, which is unique among the services."""
    arrival_rate: Capacity
    """The service's traffic in packets per millisecond, over all its replicas."""
    vnfs: list[DatacenterVnf] = Field(min_length=1)
    """The service's VNFs, in the order in which packets pass them."""


class Problem(Model):
    """A data-centre problem: the services to run, and the fabric and servers to run them on."""

    kind: Literal["datacenter"] = "datacenter"
    """The kind of job that this problem is for. It may be left out."""
    fabric: Fabric
    """The network between the servers."""
    server: DatacenterServer
    """The properties that all servers share."""
    switch: Switch
    """The properties that all switches share."""
    services: list[DatacenterService] = Field(min_length=1)
    """The services to place. Each gets at least one replica."""


class Replica(Model):
    """One copy of a service's chain, with the servers that run it."""

    service: Id
    """The id of the service that this is a replica of."""
    servers: list[Id]
    """The server of each of the service's VNFs, in the chain's order."""


class LoadSummary(Model):
    """A summary of how full a placement makes the data centre's servers."""

    servers: int
    """The number of servers in the whole fabric."""
    servers_by_load: list[int]
    """The number of servers in use that are up to 10% full, 10% to 20% full, and so on."""


class DatacenterPlacement(Model):
    """A placement in a data centre: the servers on which every replica runs."""

    kind: Literal["datacenter"] = "datacenter"
    """The kind of job that this placement is from. It may be left out."""
    replicas: list[Replica]
    """All replicas, grouped by service."""
    usage: LoadSummary
    """A summary of how full the servers are."""
