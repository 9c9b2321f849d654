"""Finds the parts of a topology that rebalancings are draining, and that therefore get no new work."""

from sqlalchemy import Connection

from app.services.topologies.stored import merge_outages, situation_of
from app.store import rebalancings
from solvers.chains import Placement, Topology
from solvers.chains.model.running import Draining, Reserved, Unavailable


def drained_parts(connection: Connection, topology_id: str) -> Unavailable | None:
    """Returns all that the rebalancings of a topology drain, or None if they drain nothing."""
    drains = rebalancings.drains_on(connection, topology_id)
    return merge_outages(*(Unavailable(**each) for each in drains)) if drains else None


def draining_for(
    topology: Topology, parts: Unavailable, placement: Placement, reserved: Reserved
) -> Draining:
    """Describes drained parts for the problem of a deployment that has this placement and this reservation now."""
    down = situation_of(topology, parts)
    users: dict[str, dict[str, None]] = {
        each.id: {} for each in topology.servers if each.id in down.down_servers
    }
    servers = {each.id: each.server for each in placement.instances if each.server in users}
    used = [(route.key, each.instances) for route in placement.routes for each in route.with_backup]
    for name, instances in (
        *used,
        *((each.id, each.functions.values()) for each in placement.network_services),
    ):
        for instance in servers.keys() & instances:
            users[servers[instance]][name] = None
    return Draining(
        servers={server: list(names) for server, names in users.items()},
        links=[each.id for each in topology.links if each.id in down.down_links],
        kept=reserved.only(users, down.down_links),
    )
