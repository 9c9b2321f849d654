"""Defines the state of a network in use: what is down, what is reserved, and the placement that is running."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from operator import not_
from typing import TypeVar

from pydantic import Field

from solvers.chains.model.amounts import Amount, Resources, Total
from solvers.chains.model.hosts import CARDS, Hardware, PlacementGroup
from solvers.chains.model.placement import Key, Placement
from solvers.validation import Id, Model

_ROUNDING = 1 + 1e-9

Name = TypeVar("Name", bound=Hashable)
Channel = tuple[str, str | None]
"""A link's id, and the node that the traffic leaves. The node is None if both directions share the link's capacity."""


class Unavailable(Model):
    """Parts of the network that have failed or are out of service."""

    nodes: list[Id] = Field(default_factory=list)
    """The nodes that are down. Their servers and links are down too."""
    servers: list[Id] = Field(default_factory=list)
    """The servers that may host nothing."""
    links: list[Id] = Field(default_factory=list)
    """The links that may carry nothing."""
    risk_groups: list[Id] = Field(default_factory=list)
    """The risk groups whose links and servers are all down."""


class ReservedChannel(Model):
    """Bandwidth that is reserved on a link."""

    link: Id
    """The link's id."""
    source: Id | None = None
    """The node that the traffic leaves. Null means a shared link, or each direction of a full-duplex one."""
    mbps: Total
    """The bandwidth that is reserved."""


class ReservedGroup(PlacementGroup):
    """A placement group that deployments define, and where its members run."""

    servers: list[Id] = Field(default_factory=list)
    """The servers that run a member of the group."""


class Reserved(Model):
    """Capacity that is reserved on servers and links, and the members of placement groups."""

    servers: dict[Id, dict[Id, Total]] = Field(default_factory=dict)
    """The reserved resources, by server id. A server listed here is already active."""
    channels: list[ReservedChannel] = Field(default_factory=list)
    """The reserved bandwidth, by link and direction. A link listed here is already in use, even with 0 Mbps."""
    numa: dict[Id, list[dict[Id, Total]]] = Field(default_factory=dict, exclude_if=not_)
    """The resources that are reserved in each NUMA cell, by server id. They also count in `servers`."""
    server_mbps: dict[Id, Total] = Field(default_factory=dict, exclude_if=not_)
    """The traffic that enters the instances of each server that has a `capacity_mbps`."""
    groups: list[ReservedGroup] = Field(default_factory=list, exclude_if=not_)
    """The placement groups that are in use."""

    def hardware(self, server: str) -> dict[Hardware, float]:
        """Returns what is reserved of a server's cells and cards."""
        cells = enumerate(self.numa.get(server, ()))
        amounts = {Hardware(at, name): amount for at, cell in cells for name, amount in cell.items()}
        return amounts | {CARDS: self.server_mbps[server]} if server in self.server_mbps else amounts

    def only(self, servers: Iterable[str], links: Collection[str]) -> "Reserved":
        """Returns what is reserved of these servers and links."""
        servers = [name for name in servers if name in self.servers]
        return Reserved(
            servers={name: self.servers[name] for name in servers},
            channels=[each for each in self.channels if each.link in links] if links else [],
            numa={name: self.numa[name] for name in servers if name in self.numa},
            server_mbps={name: self.server_mbps[name] for name in servers if name in self.server_mbps},
        )

    def all_hardware(self) -> dict[str, dict[Hardware, float]]:
        """Returns what is reserved of cells and cards, by server id."""
        return {server: self.hardware(server) for server in self.numa | self.server_mbps}


def as_reserved(
    servers: dict[str, dict[str, float]],
    channels: Mapping[Channel, float],
    hardware: Mapping[str, Mapping[Hardware, float]] | None = None,
    groups: Iterable[ReservedGroup] = (),
) -> Reserved:
    listed = [
        ReservedChannel(link=link, source=source, mbps=mbps) for (link, source), mbps in channels.items()
    ]
    numa: dict[str, list[dict[str, float]]] = {}
    server_mbps = {}
    for server, amounts in (hardware or {}).items():
        for (cell, resource), amount in amounts.items():
            if cell is None:
                server_mbps[server] = amount
            else:
                cells = numa.setdefault(server, [])
                cells += [{} for _ in range(len(cells), cell + 1)]
                cells[cell][resource] = amount
    return Reserved(
        servers=servers, channels=listed, numa=numa, server_mbps=server_mbps, groups=merged(groups)
    )


def merged(groups: Iterable[ReservedGroup]) -> list[ReservedGroup]:
    """Returns each group once, with all the servers that any entry with its id has."""
    by_id = defaultdict[str, list[ReservedGroup]](list)
    for group in groups:
        by_id[group.id].append(group)
    return [
        same[0].model_copy(update={"servers": sorted({server for each in same for server in each.servers})})
        for same in by_id.values()
    ]


def mbps_by_channel(reserved: Reserved) -> dict[Channel, float]:
    """Returns the reserved bandwidth by channel. A channel that is listed twice gets the sum."""
    mbps: dict[Channel, float] = {}
    for each in reserved.channels:
        mbps[each.link, each.source] = mbps.get((each.link, each.source), 0.0) + each.mbps
    return mbps


def total_of(reservations: Iterable[Reserved]) -> Reserved:
    """Returns the sum of some reservations. It uses `fsum`, so that their order does not matter."""
    reservations = list(reservations)
    channels: dict[Channel, list[float]] = defaultdict(list)
    for each in (channel for reservation in reservations for channel in reservation.channels):
        channels[each.link, each.source].append(each.mbps)
    return as_reserved(
        _total_by_server(each.servers for each in reservations),
        {channel: math.fsum(each) for channel, each in channels.items()},
        _total_by_server(each.all_hardware() for each in reservations),
        (group for each in reservations for group in each.groups),
    )


def _total_by_server(tables: Iterable[Mapping[str, Mapping[Name, float]]]) -> dict[str, dict[Name, float]]:
    servers: dict[str, dict[Name, list[float]]] = {}
    for server, held in (item for table in tables for item in table.items()):
        amounts = servers.setdefault(server, {})
        for name, amount in held.items():
            amounts.setdefault(name, []).append(amount)
    return {
        server: {name: math.fsum(each) for name, each in held.items()} for server, held in servers.items()
    }


class QuotaLeft(Model):
    """What a tenant's quota leaves for this placement, beside its other deployments. What is absent is unlimited."""

    resources: dict[Id, Amount] = Field(default_factory=dict)
    """The most that all instances together may take, by resource."""
    mbps: Amount | None = None
    """The most traffic to serve."""


class Draining(Model):
    """Parts of the network that are being emptied. What a deployment runs there may stay, but may not grow."""

    servers: dict[Id, list[Key]] = Field(default_factory=dict)
    """The servers that get no new work, each with the requests and services of this deployment that run on it."""
    links: list[Id] = Field(default_factory=list)
    """The links that get no new traffic."""
    kept: Reserved = Field(default_factory=Reserved)
    """What this deployment holds of those servers and links now."""

    def grown(self, reserved: Reserved) -> Iterator[tuple[str, str]]:
        """Yields the kind and the id of each of the parts of which a reservation takes more than is `kept`."""
        for server in self.servers.keys() & reserved.servers:
            had = self.kept.servers.get(server)
            amounts = reserved.servers[server].items()
            if had is None or any(amount > had.get(name, 0.0) * _ROUNDING for name, amount in amounts):
                yield "server", server
        links, had_mbps = set(self.links), mbps_by_channel(self.kept)
        in_use = {link for link, _ in had_mbps}
        for (link, source), mbps in mbps_by_channel(reserved).items():
            if link in links and (link not in in_use or mbps > had_mbps.get((link, source), 0.0) * _ROUNDING):
                yield "link", link


class Tolerated(Model):
    """The violations that a running placement already has, because the network or other deployments have changed.

    A re-plan repairs these where it can, and otherwise leaves them as they are. It drops no request because of them.
    """

    requests: list[Key] = Field(default_factory=list)
    """Requests and services that may keep their route, although it breaks their bounds or constraints."""
    loads: Reserved = Field(default_factory=Reserved)
    """Loads that may stay, although they are in the headroom or over a limit on the load of links."""
    limits: dict[Id, Total] = Field(default_factory=dict)
    """The present value of each sum that is over its limit. Only requests that a failure affects may raise it."""


class Previous(Model):
    """The placement that runs now, and that a new one is to replace.

    Its lists name part 0 of a request by the request's id, and a later part by the id, U+001F and the part's number.
    """

    placement: Placement
    """The running placement. It may name requests, servers and links that the problem no longer has."""
    changed: list[Key] = Field(default_factory=list)
    """The requests and services that have changed since they were placed. If capacity is short, they move first."""
    recut: list[Key] = Field(default_factory=list)
    """Parts that had no route, but take over running traffic because their request has a new part size."""
    rerouted: list[Key] = Field(default_factory=list)
    """Under an IGP: the requests and services whose paths it no longer takes. They count as hit by a failure."""
    upgraded_vnfs: list[Id] = Field(default_factory=list)
    """VNF types with a new size, image or `single_numa`. Their instances are started afresh, under new ids."""
    former_resources: dict[Id, Resources] = Field(default_factory=dict)
    """For exports: the resources of a running instance, for each VNF type that was upgraded or removed."""
    renamed: list[Id] = Field(default_factory=list)
    """For exports: the changed requests and services whose names in the orchestrator have changed too."""
    comes_first: bool = False
    """If true, running requests that have to move are placed before any other request."""
    retried: list[Key] = Field(default_factory=list)
    """With `comes_first`: requests that were rejected earlier and were not asked for again. They are placed last."""
    withdrawn: list[Key] = Field(default_factory=list)
    """Requests that are rejected now, but that an earlier placement served. They may return without a backup."""
    tolerated: Tolerated | None = None
    """The violations that the running placement already has, and that may stay."""
    withheld: Reserved | None = None
    """The capacity that the new placement can't reuse, if the old one keeps running until the new one is up."""
    withheld_for: dict[Key, Reserved] = Field(default_factory=dict)
    """The part of the `withheld` bandwidth that each request uses, by request. Only that request may reuse it."""
