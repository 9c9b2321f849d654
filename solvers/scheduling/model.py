"""The shape of a scheduling problem, a flexible job shop with transfers, and of its answer."""

from typing import Literal

from pydantic import Field

from solvers.chains.model.amounts import Amount, Capacity
from solvers.search.front import Objective
from solvers.validation import Id, Model

OBJECTIVES = {
    objective.name: objective
    for objective in (
        Objective(
            "transmission_delay", "min", "ms", "Sum of the times at which steps' output reaches the next VM"
        ),
        Objective("spare_capacity", "min", "Mbit", "Unused capacity of the VMs in use"),
        Objective("processing_delay", "min", "ms", "Sum of all steps' end times"),
        Objective("makespan", "min", "ms", "The end of the last step"),
    )
}


class Vm(Model):
    """A virtual machine. It runs one step at a time."""

    id: Id
    """Unique among VMs."""
    vnfs: list[Id] | None = None
    """The VNF types that it supports; null for all."""
    capacity_mbit: Capacity | None = None
    """The most that the sizes of its steps may add up to; null is unlimited."""


class VmLink(Model):
    """A connection between two VMs, both ways."""

    source: Id
    """The VM at one end."""
    target: Id
    """The VM at the other."""
    capacity_mbps: Capacity
    """Its whole capacity."""
    used_mbps: Amount = 0.0
    """What other traffic takes of it."""


class Operation(Model):
    """A piece of work. Give `vnf` and `duration_ms`, or else `durations_ms`."""

    vnf: Id | None = None
    """Its type: any VM that supports this can run it."""
    duration_ms: Amount | None = None
    """How long it takes on any of those."""
    durations_ms: dict[Id, Amount] | None = None
    """How long it takes on each of the VMs that can run it."""
    size_mbit: Amount = 0.0
    """What it takes of its VM's capacity, and what must be sent if the next step runs elsewhere."""

    def duration_on(self, vm: Vm) -> float | None:
        """None if the VM can't run it."""
        if self.vnf is not None and vm.vnfs is not None and self.vnf not in vm.vnfs:
            return None
        return self.duration_ms if self.durations_ms is None else self.durations_ms.get(vm.id)


class ScheduleRequest(Model):
    """Steps that run in order."""

    id: Id
    """Unique among requests."""
    release_ms: Amount = 0.0
    """When its first step may start."""
    chain: list[Operation] = Field(min_length=1)
    """At least one."""


class Problem(Model):
    """Requests to schedule on VMs."""

    kind: Literal["schedule"] = "schedule"
    """Tells it from those of the other kinds of job. It may be left out."""
    vms: list[Vm] = Field(min_length=1)
    """At least one."""
    links: list[VmLink] = Field(default_factory=list)
    """With none at all, transfers take no time."""
    requests: list[ScheduleRequest] = Field(min_length=1)
    """At least one."""


class ScheduledStep(Model):
    """Where and when one step runs."""

    request: Id
    """The request's id."""
    index: int
    """Its place in the chain, from 0."""
    vm: Id
    """The VM that runs it."""
    start_ms: float
    """When it starts."""
    end_ms: float
    """When it ends."""


class Schedule(Model):
    """A complete plan."""

    steps: list[ScheduledStep]
    """By request, in the order of each chain."""
