"""Works out what the deployments on a topology hold, what they leave free, and what a new reservation lacks."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from sqlalchemy import Connection

from app.services.context import Context
from app.services.schemas import Output
from app.services.topologies.stored import TOPOLOGIES
from app.store import allocations
from solvers.chains import Problem
from solvers.chains.model.problem import Link, Server
from solvers.chains.model.running import Channel, Reserved, mbps_by_channel
from solvers.chains.model.situation import usable_capacity
from solvers.chains.tracing.usage import exceeds


class ServerUsage(Output):
    """The capacity of one server, and how much of it is reserved and free, by resource."""

    id: str
    active: bool
    """Whether any deployment has an instance on the server."""
    capacity: dict[str, float]
    reserved: dict[str, float]
    free: dict[str, float]


class ChannelUsage(Output):
    """The usage of one channel, which is one direction of a full-duplex link or the whole of a shared link."""

    link: str
    source: str | None
    """The node that the traffic leaves; null for a shared link."""
    capacity_mbps: float | None
    """The channel's capacity; null if it is unlimited."""
    reserved_mbps: float
    free_mbps: float | None
    """The bandwidth that is not reserved; null if it is unlimited."""


class Usage(Output):
    """The usage of every server and channel, in the topology's order."""

    servers: list[ServerUsage]
    channels: list[ChannelUsage]


class Shortfall(Output):
    """A server's resource, or a link's channel, of which too little is free."""

    server: str | None = None
    link: str | None = None
    source: str | None = None
    """On a full-duplex link: the node that the traffic leaves."""
    resource: str
    """The name of a server's resource, or `mbps` for a link."""
    needed: float
    free: float
    """The amount that other deployments and the headroom in the job's rules leave free."""


def get_usage(context: Context, topology_id: str) -> Usage:
    topology = TOPOLOGIES.get(context, topology_id)
    with context.engine.connect() as connection:
        reserved = allocations.reserved_on(connection, topology_id)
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


class UsageByLineage:
    """Computes for each deployment on a topology what all other deployments hold, with one query in total.

    It counts by lineage, so a pending deployment and the deployment that it replaces count as one.
    """

    def __init__(self, connection: Connection, topology_id: str) -> None:
        # The amounts by (server, link), then by (source, resource), and then by lineage.
        self._amounts = defaultdict[Any, defaultdict[Any, dict[str, float]]](lambda: defaultdict(dict))
        for lineage_id, server, link, source, resource, amount in allocations.held_by_lineage(
            connection, topology_id
        ):
            held = self._amounts[server, link][source, resource]
            held[lineage_id] = held.get(lineage_id, 0.0) + amount
        self._totals = {
            (part, place): math.fsum(held.values())
            for part, places in self._amounts.items()
            for place, held in places.items()
        }

    def is_shared(self, server: str, lineage_id: str) -> bool:
        """Returns whether another lineage keeps a server active."""
        return any(len(held) > (lineage_id in held) for held in self._amounts[server, None].values())

    def held_by_others(self, lineage_id: str, servers: Iterable[str], links: Iterable[str]) -> Reserved:
        parts = [*((server, None) for server in servers), *((None, link) for link in links)]
        return allocations.reserved_from(
            (*part, *place, free(self._totals[part, place], held.get(lineage_id, 0.0)))
            for part in parts
            for place, held in self._amounts[part].items()
            if len(held) > (lineage_id in held)
        )


def free(capacity: float, held: float) -> float:
    """Returns the capacity that is not held. It is never negative, although rounding may make `held` too large."""
    return max(capacity - held, 0.0)


def shortfalls(
    problem: Problem, held: Reserved, reservation: Reserved, kept: Reserved | None = None
) -> Iterator[Shortfall]:
    """Yields the shortfalls of a reservation, given the capacity that is already `held`.

    The `kept` loads may use the headroom.
    """
    rules = problem.rules
    kept = kept or Reserved()
    for server in problem.topology.servers:
        for name, needed in reservation.servers.get(server.id, {}).items():
            taken, had = (each.servers.get(server.id, {}).get(name, 0.0) for each in (held, kept))
            limit = usable_capacity(server.resources.get(name, 0.0), rules.max_server_utilization, taken, had)
            if needed and exceeds(taken + needed, limit):
                yield Shortfall(server=server.id, resource=name, needed=needed, free=free(limit, taken))
    capacities = {link.id: link.capacity_mbps for link in problem.topology.links}
    held_mbps, kept_mbps = mbps_by_channel(held), mbps_by_channel(kept)
    for (link, source), needed in mbps_by_channel(reservation).items():
        if needed and (capacity := capacities[link]) is not None:
            taken, had = (each.get((link, source), 0.0) for each in (held_mbps, kept_mbps))
            limit = usable_capacity(capacity, rules.max_link_utilization, taken, had)
            if exceeds(taken + needed, limit):
                yield Shortfall(
                    link=link, source=source, resource="mbps", needed=needed, free=free(limit, taken)
                )
