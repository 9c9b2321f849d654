"""The capacity that one placement reserves, sums of such, and what is short."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from app.services.schemas import Output
from solvers.chains import Placement, Problem
from solvers.chains.model.running import Reserved, ReservedChannel
from solvers.chains.model.situation import usable_capacity
from solvers.chains.tracing.trace import trace
from solvers.chains.tracing.usage import exceeds

Channel = tuple[str, str | None]
"""A link's id, and the node that the traffic leaves; None if the link is shared."""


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
    """What is left beside other deployments and the headroom of the job's rules."""


def reservation_of(problem: Problem, placement: Placement) -> Reserved:
    usage, _ = trace(problem, placement)
    return as_reserved(
        {name: dict(use.taken) for name, use in usage.servers.items()},
        {channel: use.mbps for channel, use in usage.channels.items()},  # even 0 Mbps keep a link in use
    )


def mbps_by_channel(reserved: Reserved) -> dict[Channel, float]:
    return {(channel.link, channel.source): channel.mbps for channel in reserved.channels}


def free(capacity: float, held: float) -> float:
    """Rounding may take what is held a hair over the capacity."""
    return max(capacity - held, 0.0)


def shortfalls(
    problem: Problem, held: Reserved, reservation: Reserved, kept: Reserved | None = None
) -> Iterator[Shortfall]:
    """Yields what a reservation lacks beside what is `held`. The loads that are `kept` may stay in the headroom."""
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


def total_of(reservations: Iterable[Reserved]) -> Reserved:
    """Summed with fsum, so that the order of the reservations doesn't matter."""
    servers: dict[str, dict[str, list[float]]] = {}
    channels: dict[Channel, list[float]] = defaultdict(list)
    for reservation in reservations:
        for server, resources in reservation.servers.items():
            amounts = servers.setdefault(server, {})
            for name, amount in resources.items():
                amounts.setdefault(name, []).append(amount)
        for channel, mbps in mbps_by_channel(reservation).items():
            channels[channel].append(mbps)
    return as_reserved(
        {server: {name: math.fsum(each) for name, each in held.items()} for server, held in servers.items()},
        {channel: math.fsum(each) for channel, each in channels.items()},
    )


def as_reserved(servers: dict[str, dict[str, float]], channels: dict[Channel, float]) -> Reserved:
    return Reserved(
        servers=servers,
        channels=[
            ReservedChannel(link=link, source=source, mbps=mbps) for (link, source), mbps in channels.items()
        ],
    )
