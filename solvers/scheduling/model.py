"""The models of a scheduling problem, which is a flexible job shop with transfer times, and of its schedule."""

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
    """The VM's id, which is unique among the VMs."""
    vnfs: list[Id] | None = None
    """The VNF types that the VM supports. Null means all types."""
    capacity_mbit: Capacity | None = None
    """The most that the sizes of the VM's steps may add up to. Null means unlimited."""


class VmLink(Model):
    """A link between two VMs, which carries data in both directions."""

    source: Id
    """The id of the VM at one end of the link."""
    target: Id
    """The id of the VM at the other end of the link."""
    capacity_mbps: Capacity
    """The link's total capacity."""
    used_mbps: Amount = 0.0
    """The part of the link's capacity that other traffic uses."""


class Operation(Model):
    """One step of a request to schedule. Give `vnf` and `duration_ms`, or else `durations_ms`."""

    vnf: Id | None = None
    """The step's VNF type. Any VM that supports the type can run the step."""
    duration_ms: Amount | None = None
    """How long the step takes on any VM that supports its type."""
    durations_ms: dict[Id, Amount] | None = None
    """How long the step takes on each VM that can run it, by the VM's id."""
    size_mbit: Amount = 0.0
    """The VM capacity that the step takes, which is also the data to send if the next step runs on another VM."""

    def duration_on(self, vm: Vm) -> float | None:
        """Returns how long the step takes on a VM, or None if the VM cannot run it."""
        if self.vnf is not None and vm.vnfs is not None and self.vnf not in vm.vnfs:
            return None
        return self.duration_ms if self.durations_ms is None else self.durations_ms.get(vm.id)


class ScheduleRequest(Model):
    """A request to schedule: a chain of steps that must run in order."""

    id: Id
    """The request's id, which is unique among the requests."""
    release_ms: Amount = 0.0
    """The earliest time at which the request's first step may start."""
    chain: list[Operation] = Field(min_length=1)
    """The request's steps in order. There must be at least one."""


class Problem(Model):
    """A scheduling problem: the requests, and the VMs to run them on."""

    kind: Literal["schedule"] = "schedule"
    """The kind of job that this problem is for. It may be left out."""
    vms: list[Vm] = Field(min_length=1)
    """The VMs that can run steps. There must be at least one."""
    links: list[VmLink] = Field(default_factory=list)
    """The links between the VMs. If there are none at all, transfers take no time."""
    requests: list[ScheduleRequest] = Field(min_length=1)
    """The requests to schedule. There must be at least one."""


class ScheduledStep(Model):
    """The VM and the times at which one step of a request runs."""

    request: Id
    """The id of the step's request."""
    index: int
    """The step's position in its request's chain, counted from 0."""
    vm: Id
    """The id of the VM that runs the step."""
    start_ms: float
    """The time at which the step starts."""
    end_ms: float
    """The time at which the step ends."""


class Schedule(Model):
    """A schedule: the VM and the times of every step."""

    steps: list[ScheduledStep]
    """All steps, grouped by request and in the order of each chain."""
