"""Finds the capacity that a reservation lacks."""

from collections.abc import Iterator

from app.services.schemas import Output
from solvers.chains import Problem
from solvers.chains.model.running import Reserved, mbps_by_channel
from solvers.chains.model.situation import usable_capacity
from solvers.chains.tracing.usage import exceeds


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
