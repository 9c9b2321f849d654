"""The state of a network in use: what is down, what other deployments hold, and the placement that runs."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

from pydantic import Field

from solvers.chains.model.amounts import Resources, Total
from solvers.chains.model.placement import Placement
from solvers.validation import Id, Model

Channel = tuple[str, str | None]
"""A link's id, and the node that the traffic leaves. The node is None if both directions share the link's capacity."""


class Unavailable(Model):
    """Parts of the network that have failed or are being drained."""

    nodes: list[Id] = Field(default_factory=list)
    """With their servers and links."""
    servers: list[Id] = Field(default_factory=list)
    """They host nothing."""
    links: list[Id] = Field(default_factory=list)
    """They carry nothing."""
    risk_groups: list[Id] = Field(default_factory=list)
    """With all their links and servers."""


class ReservedChannel(Model):
    """Bandwidth that others hold on a link."""

    link: Id
    """The link's id."""
    source: Id | None = None
    """The end that the traffic leaves; null for a shared link, or for each direction of a full one."""
    mbps: Total
    """How much is held."""


class Reserved(Model):
    """Capacity that others hold."""

    servers: dict[Id, dict[Id, Total]] = Field(default_factory=dict)
    """Resources by server id. A server listed here is already active."""
    channels: list[ReservedChannel] = Field(default_factory=list)
    """Bandwidth by link and direction. A link listed here is already in use, even with 0 Mbps."""


def as_reserved(servers: dict[str, dict[str, float]], channels: Mapping[Channel, float]) -> Reserved:
    listed = [
        ReservedChannel(link=link, source=source, mbps=mbps) for (link, source), mbps in channels.items()
    ]
    return Reserved(servers=servers, channels=listed)


def mbps_by_channel(reserved: Reserved) -> dict[Channel, float]:
    """Returns the reserved bandwidth by channel. A channel that is listed twice gets the sum."""
    mbps: dict[Channel, float] = {}
    for each in reserved.channels:
        mbps[each.link, each.source] = mbps.get((each.link, each.source), 0.0) + each.mbps
    return mbps


def total_of(reservations: Iterable[Reserved]) -> Reserved:
    """Returns the sum of some reservations. It uses `fsum`, so that their order does not matter."""
    servers: dict[str, dict[str, list[float]]] = {}
    channels: dict[Channel, list[float]] = defaultdict(list)
    for reservation in reservations:
        for server, resources in reservation.servers.items():
            amounts = servers.setdefault(server, {})
            for name, amount in resources.items():
                amounts.setdefault(name, []).append(amount)
        for each in reservation.channels:
            channels[each.link, each.source].append(each.mbps)
    return as_reserved(
        {server: {name: math.fsum(each) for name, each in held.items()} for server, held in servers.items()},
        {channel: math.fsum(each) for channel, each in channels.items()},
    )


class Tolerated(Model):
    """What the running placement already breaks, because the network or other deployments have changed.

    A re-plan mends these where it can, and otherwise leaves them as they are. It drops no request for them.
    """

    requests: list[Id] = Field(default_factory=list)
    """Requests and services that may keep their route, although it breaks their bounds or constraints."""
    loads: Reserved = Field(default_factory=Reserved)
    """Loads that may stay, although they are in the headroom or over a limit on the load of links."""
    limits: dict[Id, Total] = Field(default_factory=dict)
    """The value of each sum that is over its limit. Only the requests that a failure has hit may raise it."""


class Previous(Model):
    """The placement that runs now, and that a new one is to replace."""

    placement: Placement
    """It may name requests, servers and links that the problem no longer has."""
    changed: list[Id] = Field(default_factory=list)
    """Requests and services that have changed since. Where room is short, they move before the others do."""
    upgraded_vnfs: list[Id] = Field(default_factory=list)
    """VNF types with a new size or image. Their instances are started afresh, under new ids."""
    former_resources: dict[Id, Resources] = Field(default_factory=dict)
    """For exports: what a running instance takes, of each type that was upgraded or is gone."""
    renamed: list[Id] = Field(default_factory=list)
    """For exports: those of `changed` that the orchestrator knows by other names than before."""
    comes_first: bool = False
    """What it serves and has to move gets its place before any other request does."""
    retried: list[Id] = Field(default_factory=list)
    """With `comes_first`: requests that it rejects and that nobody has asked for again. They get room last."""
    withdrawn: list[Id] = Field(default_factory=list)
    """Requests that it rejects, but that an earlier placement served. They may return without a backup."""
    tolerated: Tolerated | None = None
    """What it already breaks, and may go on breaking."""
    withheld: Reserved | None = None
    """If it keeps running until the new placement does: the part of its capacity that the new one can't reuse."""
    withheld_for: dict[Id, Reserved] = Field(default_factory=dict)
    """By request: the bandwidth among the `withheld` that this request holds, and that it alone may reuse."""
