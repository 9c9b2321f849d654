"""Generates scheduling problems from a seed, and lists the built-in examples in Thien et al.'s sizes and budget."""

from functools import partial
from itertools import combinations
from random import Random

from solvers.scheduling.model import Operation, Problem, ScheduleRequest, Vm, VmLink
from solvers.search.example import Example

SIZES = {"small": (10, 100), "medium": (20, 200), "large": (30, 300)}  # VMs and requests

_TYPES = ("balancer", "firewall", "vpn", "transcoder", "nat")


def generate_problem(vms: int, requests: int, seed: int = 0) -> Problem:
    """Generates a problem after Thien et al.: five VNF types, two or three on a VM, and chains of two to five steps.

    The paper gives no sizes or capacities. Here the steps fill less than half of all VMs' capacity.
    """
    draw = Random(seed)

    def step(vnf: str) -> Operation:
        return Operation(vnf=vnf, duration_ms=draw.randint(1, 5), size_mbit=draw.randint(1, 8) / 4)

    def machine(number: int) -> Vm:
        vnfs = {_TYPES[number % len(_TYPES)]}  # in turn, so that every type is supported
        vnfs |= set(draw.sample([vnf for vnf in _TYPES if vnf not in vnfs], draw.randint(1, 2)))
        return Vm(
            id=f"vm{number}", vnfs=sorted(vnfs), capacity_mbit=round(draw.uniform(7, 11) * requests / vms)
        )

    machines = [machine(number) for number in range(vms)]
    return Problem(
        vms=machines,
        links=[
            VmLink(source=one.id, target=other.id, capacity_mbps=1000, used_mbps=draw.randrange(0, 600, 50))
            for one, other in combinations(machines, 2)
        ],
        requests=[
            ScheduleRequest(
                id=f"r{number}", chain=[step(vnf) for vnf in draw.sample(_TYPES, draw.randint(2, 5))]
            )
            for number in range(requests)
        ],
    )


EXAMPLES = {
    f"schedule-{size}": Example(
        f"schedule-{size}",
        f"{requests} requests to schedule on {vms} VMs.",
        partial(generate_problem, vms, requests),
        {"max_evaluations": 15_000},
    )
    for size, (vms, requests) in SIZES.items()
}
