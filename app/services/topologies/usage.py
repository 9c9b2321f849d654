"""Works out what the deployments on a topology hold, what they leave free, and what a new reservation lacks."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any

from pydantic import Field
from sqlalchemy import Connection

from app.services.context import Context
from app.services.schemas import Output
from app.services.topologies.stored import TOPOLOGIES
from app.store import allocations
from solvers.chains import Problem
from solvers.chains.model.problem import Link, Server
from solvers.chains.model.running import Channel, Reserved, ReservedGroup, as_reserved, mbps_by_channel
from solvers.chains.model.situation import usable_capacity
from solvers.chains.tracing.usage import exceeds
from solvers.validation import absent_if_none


class CellUsage(Output):
    """The capacity of one NUMA cell, and how much of it is reserved and free, by resource."""

    capacity: dict[str, float]
    reserved: dict[str, float]
    free: dict[str, float]


class ServerUsage(Output):
    """The capacity of one server, and how much of it is reserved and free, by resource."""

    id: str
    active: bool
    """Whether any deployment has an instance on the server."""
    capacity: dict[str, float]
    reserved: dict[str, float]
    free: dict[str, float]
    numa: list[CellUsage] = Field(default_factory=list)
    """The usage of each NUMA cell, by the instances that are bound to it."""
    capacity_mbps: float | None = None
    """The traffic that the network cards can take. If it is unlimited, this and the next two are null."""
    reserved_mbps: float | None = None
    free_mbps: float | None = None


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
    groups: list[ReservedGroup] = Field(default_factory=list)
    """The placement groups that the deployments of the caller's tenant define, each with the servers of its members."""


class Shortfall(Output):
    """A server's resource, or a link's channel, of which too little is free."""

    server: str | None = None
    link: str | None = None
    source: str | None = None
    """On a full-duplex link: the node that the traffic leaves."""
    numa: int | None = absent_if_none()
    """The index of the server's NUMA cell, if the shortfall is in one cell."""
    resource: str
    """The name of a server's resource, or `mbps` for a link or for a server's network cards."""
    needed: float
    free: float
    """The amount that other deployments and the headroom in the job's rules leave free."""


def get_usage(context: Context, topology_id: str, groups_of: str | None = None) -> Usage:
    """Sums what all deployments hold. The groups are those of the tenant `groups_of`, by default the caller's."""
    topology = TOPOLOGIES.get(context, topology_id)
    with context.engine.connect() as connection:
        reserved = allocations.reserved_on(
            connection, topology_id, tenant=groups_of or context.principal.tenant
        )
    held_mbps = mbps_by_channel(reserved)
    return Usage(
        servers=[_of_server(server, reserved) for server in topology.servers],
        channels=[channel for link in topology.links for channel in _of_link(link, held_mbps)],
        groups=reserved.groups,
    )


def _of_server(server: Server, reserved: Reserved) -> ServerUsage:
    sizes = as_reserved({}, {}, {server.id: server.hardware}).numa.get(server.id, []) if server.numa else []
    cells: Iterable[tuple[dict[str, float], dict[str, float]]] = zip_longest(
        sizes, reserved.numa.get(server.id, [])[: len(sizes)], fillvalue={}
    )
    mbps = reserved.server_mbps.get(server.id, 0.0)
    return ServerUsage(
        id=server.id,
        active=server.id in reserved.servers,
        **_amounts(server.resources, reserved.servers.get(server.id, {})),
        numa=[CellUsage(**_amounts(capacity, held)) for capacity, held in cells],
        capacity_mbps=server.capacity_mbps,
        reserved_mbps=server.capacity_mbps and mbps,
        free_mbps=server.capacity_mbps and free(server.capacity_mbps, mbps),
    )


def _amounts(capacity: dict[str, float], held: dict[str, float]) -> dict[str, Any]:
    return {
        "capacity": capacity,
        "reserved": {name: held.get(name, 0.0) for name in capacity},
        "free": {name: free(amount, held.get(name, 0.0)) for name, amount in capacity.items()},
    }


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
        # The amounts by (server, link), then by (source, resource, cell), and then by lineage.
        self._amounts = defaultdict[Any, defaultdict[Any, dict[str, float]]](lambda: defaultdict(dict))
        for lineage_id, server, link, source, resource, cell, amount in allocations.held_by_lineage(
            connection, topology_id
        ):
            held = self._amounts[server, link][source, resource, cell]
            held[lineage_id] = held.get(lineage_id, 0.0) + amount
        self._members = defaultdict[tuple[str | None, str], list[Sequence[Any]]](list)
        self._tenants: dict[str, str | None] = {}
        for lineage_id, tenant, *member in allocations.members_by_lineage(connection, topology_id):
            self._members[tenant, member[0]].append((lineage_id, *member))
            self._tenants[lineage_id] = tenant
        self._add_up()

    def assume(self, lineage_id: str, reserved: Reserved) -> None:
        """Counts a lineage as holding these amounts instead of its own. Its members of groups stay as they are."""
        for places in self._amounts.values():
            for held in places.values():
                held.pop(lineage_id, None)
        for server, link, source, resource, cell, amount in allocations.rows_of(reserved):
            self._amounts[server, link][source, resource, cell][lineage_id] = amount
        self._add_up()

    def _add_up(self) -> None:
        self._totals = {
            (part, place): math.fsum(held.values())
            for part, places in self._amounts.items()
            for place, held in places.items()
        }

    def is_shared(self, server: str, lineage_id: str) -> bool:
        """Returns whether another lineage keeps a server active."""
        return any(len(held) > (lineage_id in held) for held in self._amounts[server, None].values())

    def groups_of_others(self, lineage_id: str, names: Iterable[str]) -> list[ReservedGroup]:
        """Returns these placement groups, with the members that the other lineages of the same tenant run."""
        tenant = self._tenants.get(lineage_id)
        members = (row[1:] for name in names for row in self._members[tenant, name] if row[0] != lineage_id)
        return allocations.reserved_from((), members).groups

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
        for part, needed in reservation.hardware(server.id).items():
            taken, had = (each.hardware(server.id).get(part, 0.0) for each in (held, kept))
            if (capacity := server.hardware.get(part)) is not None:
                limit = usable_capacity(capacity, rules.max_server_utilization, taken, had)
                if needed and exceeds(taken + needed, limit):
                    place = {"server": server.id, "numa": part.cell, "resource": part.resource}
                    yield Shortfall.model_validate(place | {"needed": needed, "free": free(limit, taken)})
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
