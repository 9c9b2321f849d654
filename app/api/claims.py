"""The capacity that placements claim: of one, of all on a topology, and what doesn't fit."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from sqlalchemy import Connection

from app.api.common.errors import Shortfall
from app.api.common.offload import offload_if_large
from app.store import deployments
from solvers.chains import Placement, Problem, Topology
from solvers.chains.model.problem import MAX_AMOUNT, Reserved, ReservedChannel
from solvers.chains.tracing.trace import trace
from solvers.chains.tracing.usage import exceeds

Channel = tuple[str, str | None]
"""A link's id, and the node that the traffic leaves; None if the link is shared."""


def claim_of(problem: Problem, placement: Placement) -> Reserved:
    usage, _ = trace(problem, placement)
    return _reserved(
        {name: dict(use.taken) for name, use in usage.servers.items()},
        {channel: use.mbps for channel, use in usage.channels.items() if use.mbps},
    )


def reserved_on(connection: Connection, topology_id: str, *, but: str | None = None) -> Reserved:
    """What a topology's deployments hold together, leaving out the one named by `but`."""
    offload_if_large(deployments.claims_size(connection, topology_id))
    claims = deployments.claims_on(connection, topology_id)
    return _total(Reserved.model_validate_json(claim) for name, claim in claims.items() if name != but)


def mbps_by_channel(reserved: Reserved) -> dict[Channel, float]:
    return {(channel.link, channel.source): channel.mbps for channel in reserved.channels}


def free(capacity: float, held: float) -> float:
    """Rounding may take what is held a hair over the capacity."""
    return max(capacity - held, 0.0)


def shortfalls(topology: Topology, held: Reserved, claim: Reserved) -> Iterator[Shortfall]:
    for server in topology.servers:
        for name, needed in claim.servers.get(server.id, {}).items():
            capacity = server.resources.get(name, 0.0)
            taken = held.servers.get(server.id, {}).get(name, 0.0)
            if needed and exceeds(taken + needed, capacity):
                yield Shortfall(server=server.id, resource=name, needed=needed, free=free(capacity, taken))
    limits = {link.id: link.capacity_mbps for link in topology.links}
    held_mbps = mbps_by_channel(held)
    for (link, source), needed in mbps_by_channel(claim).items():
        limit = limits[link]
        taken = held_mbps.get((link, source), 0.0)
        if limit is not None and exceeds(taken + needed, limit):
            yield Shortfall(link=link, source=source, resource="mbps", needed=needed, free=free(limit, taken))


def _total(claims: Iterable[Reserved]) -> Reserved:
    """Summed with fsum, so that the order of the claims doesn't matter."""
    servers: dict[str, dict[str, list[float]]] = {}
    channels: dict[Channel, list[float]] = defaultdict(list)
    for claim in claims:
        for server, resources in claim.servers.items():
            amounts = servers.setdefault(server, {})
            for name, amount in resources.items():
                amounts.setdefault(name, []).append(amount)
        for channel, mbps in mbps_by_channel(claim).items():
            channels[channel].append(mbps)
    return _reserved(
        {server: {name: math.fsum(each) for name, each in held.items()} for server, held in servers.items()},
        {channel: math.fsum(each) for channel, each in channels.items()},
    )


def _reserved(servers: dict[str, dict[str, float]], channels: dict[Channel, float]) -> Reserved:
    """Rounding, or a link without a limit, can take a sum past the largest amount."""
    return Reserved(
        servers={
            server: {name: min(amount, MAX_AMOUNT) for name, amount in held.items()}
            for server, held in servers.items()
        },
        channels=[
            ReservedChannel(link=link, source=source, mbps=min(mbps, MAX_AMOUNT))
            for (link, source), mbps in channels.items()
        ],
    )
