"""What a topology's deployments hold, and what they leave free."""

from collections.abc import Iterator

from app.services.books import reserved_on
from app.services.capacity import free
from app.services.context import Context
from app.services.schemas import Output
from app.services.stored import TOPOLOGIES
from solvers.chains.model.problem import Link, Server
from solvers.chains.model.running import Channel, Reserved, mbps_by_channel


class ServerUsage(Output):
    """Amounts are by resource."""

    id: str
    active: bool
    """Whether a deployment has an instance on it."""
    capacity: dict[str, float]
    reserved: dict[str, float]
    free: dict[str, float]


class ChannelUsage(Output):
    """One direction of a full-duplex link, or the whole of a shared one."""

    link: str
    source: str | None
    """The node that the traffic leaves; null for a shared link."""
    capacity_mbps: float | None
    """Null is unlimited."""
    reserved_mbps: float
    free_mbps: float | None
    """Null is unlimited."""


class Usage(Output):
    """Every server and channel, in the topology's order."""

    servers: list[ServerUsage]
    channels: list[ChannelUsage]


def get_usage(context: Context, topology_id: str) -> Usage:
    topology = TOPOLOGIES.get(context, topology_id)
    with context.engine.connect() as connection:
        reserved = reserved_on(connection, topology_id)
    held_mbps = mbps_by_channel(reserved)
    return Usage(
        servers=[_of_server(server, reserved) for server in topology.servers],
        channels=[channel for link in topology.links for channel in _of_link(link, held_mbps)],
    )


def _of_server(server: Server, reserved: Reserved) -> ServerUsage:
    held = {name: reserved.servers.get(server.id, {}).get(name, 0.0) for name in server.resources}
    return ServerUsage(
        id=server.id,
        active=server.id in reserved.servers,
        capacity=server.resources,
        reserved=held,
        free={name: free(capacity, held[name]) for name, capacity in server.resources.items()},
    )


def _of_link(link: Link, held_mbps: dict[Channel, float]) -> Iterator[ChannelUsage]:
    for source in (link.source, link.target) if link.duplex == "full" else (None,):
        capacity = link.capacity_mbps
        held = held_mbps.get((link.id, source), 0.0)
        left = None if capacity is None else free(capacity, held)
        yield ChannelUsage(
            link=link.id, source=source, capacity_mbps=capacity, reserved_mbps=held, free_mbps=left
        )
