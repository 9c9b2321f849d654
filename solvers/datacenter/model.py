"""The shape of a data-centre problem and of its answer. Rates are packets per millisecond."""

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
    """With p `ports`: a fat-tree has p^3/4 servers, a leaf-spine p^2/2, and a DCell p(p + 1)."""
    ports: Annotated[int, Field(ge=2, le=2000)] | None = None
    """Of each switch. Even, but for a DCell."""
    topology: Topology | None = None
    """For the type `topology`. Each node is a switch, with its servers on it."""


class Switch(Model):
    """What all switches are like."""

    service_rate: Capacity
    """Packets that it forwards in a millisecond."""
    queue_length: QueueLength
    """The most packets that it holds, the one in service included."""
    idle_w: Amount
    """Watts when on and waiting."""
    busy_w: Amount
    """Watts when at work."""


class DatacenterServer(Switch):
    """What all servers are like. The rate and the queue are those of a server's virtual switch."""

    capacity: Capacity
    """The most that the sizes of its VNFs may add up to."""


class DatacenterVnf(Model):
    """One function of a service."""

    size: Capacity
    """What it takes of a server's `capacity`."""
    service_rate: Capacity
    """Packets that it processes in a millisecond."""
    queue_length: QueueLength
    """The most packets that it holds, the one in service included."""


class DatacenterService(Model):
    """A chain of VNFs. Its traffic is split equally among its replicas."""

    id: Id
    """Unique among services."""
    arrival_rate: Capacity
    """Packets a millisecond, over all replicas."""
    vnfs: list[DatacenterVnf] = Field(min_length=1)
    """In the order that packets pass them."""


class Problem(Model):
    """Services to run in a data centre."""

    kind: Literal["datacenter"] = "datacenter"
    """Tells it from those of the other kinds of job. It may be left out."""
    fabric: Fabric
    """The network."""
    server: DatacenterServer
    """What all servers are like."""
    switch: Switch
    """What all switches are like."""
    services: list[DatacenterService] = Field(min_length=1)
    """Each gets at least one replica."""


class Replica(Model):
    """One copy of a service."""

    service: Id
    """The service's id."""
    servers: list[Id]
    """One for each of its VNFs."""


class LoadSummary(Model):
    """How much of the data centre a placement takes."""

    servers: int
    """In the whole fabric."""
    servers_by_load: list[int]
    """How many of those that host a VNF are up to 10% full, up to 20%, and so on."""


class DatacenterPlacement(Model):
    """Where every replica runs."""

    kind: Literal["datacenter"] = "datacenter"
    """Tells it from those of the other kinds of job. It may be left out."""
    replicas: list[Replica]
    """By service."""
    usage: LoadSummary
    """A summary."""
