"""Servers and VNF types as arrays."""

from collections.abc import Mapping, Sequence

import numpy as np

from solvers.chains.flat.amounts import floats, limits, numbers, offsets, table, term_table
from solvers.chains.kernels.data import UNLIMITED, Demand, Fleet
from solvers.chains.model import Problem, Server
from solvers.chains.situation import Situation
from solvers.search.tolerance import SLACK


def room_dimensions(problem: Problem) -> list[str]:
    """The resources that steps take from instances."""
    steps = (step for request in problem.requests for step in request.chain)
    return sorted({name for step in steps for name, amount in step.resources.items() if amount})


def flatten_fleet(
    problem: Problem,
    situation: Situation,
    nodes: Mapping[str, int],
    dimensions: Sequence[str],
    demand: Demand,
) -> Fleet:
    servers, vnfs, idle = problem.topology.servers, problem.vnfs, problem.idle_prices.resources
    resources = sorted({name for vnf in vnfs for name in vnf.resources})
    takes = table([vnf.resources for vnf in vnfs], resources)
    node = numbers(nodes[server.node] for server in servers)
    energy_price = floats(place.energy_price for place in problem.topology.nodes)[node]
    off = floats(not situation.is_on(server) for server in servers)  # others pay for those that are on
    idle_w = off * floats(server.idle_w for server in servers)
    held = table([situation.held(server) for server in servers], resources)
    watts_per_cpu = floats((s.peak_w - s.idle_w) / (s.resources.get("cpu") or np.inf) for s in servers)
    full_room = np.column_stack(
        [
            limits(vnf.capacity_mbps for vnf in vnfs),
            SLACK * table([vnf.resources for vnf in vnfs], dimensions),
        ]
    )
    least_need = np.full(full_room.shape, UNLIMITED)
    np.minimum.at(least_need, demand.step_type, demand.need)
    # One more than the steps, for the instance that a search opens before it has a user.
    wanted = np.bincount(demand.step_type, minlength=len(vnfs)) + 1
    slots = np.minimum(
        wanted, numbers(2**30 if vnf.max_instances is None else vnf.max_instances for vnf in vnfs)
    )

    def idle_value(amounts: Mapping[str, float]) -> float:
        return sum(amount * idle.get(name, 0.0) for name, amount in amounts.items())

    def unreserved(server: Server) -> dict[str, float]:
        return {
            name: max(0.0, amount - situation.held(server).get(name, 0.0))
            for name, amount in server.resources.items()
        }

    def may_host(server: Server, vnf: str) -> bool:
        return server.id not in situation.down_servers and (server.vnfs is None or vnf in server.vnfs)

    return Fleet(
        node=node,
        offers=np.maximum(SLACK * table([server.resources for server in servers], resources) - held, 0.0),
        takes=takes,
        allows=np.array([[may_host(server, vnf.id) for server in servers] for vnf in vnfs], bool).reshape(
            len(vnfs), len(servers)
        ),
        first_slot=offsets(slots),
        slot_type=np.repeat(np.arange(len(vnfs), dtype=np.int32), slots),
        full_room=full_room,
        inverse_room=1 / np.where((full_room > 1e-200) & (full_room < UNLIMITED), full_room, np.inf),
        least_need=least_need,
        server_terms=term_table(
            len(servers),
            servers=off,
            power=idle_w,
            energy_cost=idle_w * energy_price,
            installation_cost=off * floats(server.deploy_cost for server in servers),
            license_cost=off * floats(server.license_cost for server in servers),
            fragmentation=floats(idle_value(unreserved(server)) for server in servers),
        ),
        type_terms=term_table(
            len(vnfs),
            instances=1,
            installation_cost=floats(vnf.deploy_cost for vnf in vnfs),
            license_cost=floats(vnf.license_cost for vnf in vnfs),
            fragmentation=-floats(idle_value(vnf.resources) for vnf in vnfs),
        ),
        cpu_terms=term_table(
            len(servers), cpu=1, power=watts_per_cpu, energy_cost=watts_per_cpu * energy_price
        ),
        cpu=floats(vnf.resources.get("cpu", 0.0) for vnf in vnfs),
        resource_cost=takes @ table([server.resource_prices for server in servers], resources).T,
    )
