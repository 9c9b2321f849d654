"""Servers and VNF types as arrays."""

from collections.abc import Mapping, Sequence

import numpy as np

from solvers.chains.arrays.amounts import limits, numbers, offsets, table
from solvers.chains.kernels.data.problem import UNLIMITED, Demand, Supply
from solvers.chains.model.problem import Problem, Server
from solvers.chains.model.situation import Situation
from solvers.search.tolerance import SLACK


def step_resources(problem: Problem) -> list[str]:
    """The resources that steps take from instances."""
    steps = (step for request in problem.requests for step in request.chain)
    return sorted({name for step in steps for name, amount in step.resources.items() if amount})


def supply_arrays(
    situation: Situation,
    nodes: Mapping[str, int],
    resources: Sequence[str],
    dimensions: Sequence[str],
    demand: Demand,
) -> Supply:
    servers = situation.problem.topology.servers
    vnfs = situation.problem.vnfs
    held = table([situation.held(server) for server in servers], resources)
    capacity = np.column_stack(
        [
            limits(vnf.capacity_mbps for vnf in vnfs),
            SLACK * table([vnf.resources for vnf in vnfs], dimensions),
        ]
    )
    least_need = np.full(capacity.shape, UNLIMITED)
    np.minimum.at(least_need, demand.step_type, demand.need)
    # One more than the steps, for the instance that a search opens before it has a user.
    wanted = np.bincount(demand.step_type, minlength=len(vnfs)) + 1
    slots = np.minimum(
        wanted, numbers(2**30 if vnf.max_instances is None else vnf.max_instances for vnf in vnfs)
    )

    def may_host(server: Server, vnf: str) -> bool:
        return server.id not in situation.down_servers and (server.vnfs is None or vnf in server.vnfs)

    return Supply(
        node=numbers(nodes[server.node] for server in servers),
        offers=np.maximum(
            SLACK * table([situation.usable(server) for server in servers], resources) - held, 0.0
        ),
        takes=table([vnf.resources for vnf in vnfs], resources),
        allows=np.array([[may_host(server, vnf.id) for server in servers] for vnf in vnfs], bool).reshape(
            len(vnfs), len(servers)
        ),
        first_slot=offsets(slots),
        slot_type=np.repeat(np.arange(len(vnfs), dtype=np.int32), slots),
        capacity=capacity,
        inverse_capacity=1 / np.where((capacity > 1e-200) & (capacity < UNLIMITED), capacity, np.inf),
        least_need=least_need,
    )
