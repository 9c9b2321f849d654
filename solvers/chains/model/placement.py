"""Defines a placement: where instances run, which routes requests take, and which requests are rejected."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, StringConstraints

from solvers.validation import Id, Model, Text

RejectionReason = Literal[
    "unreachable",
    "no_eligible_server",
    "delay_bound",
    "no_server_capacity",
    "no_link_capacity",
    "instance_limit",
    "rule_conflict",
    "objective_limit",
    "quota",
    "no_disjoint_route",
    "preempted",
]

PART_SEPARATOR = "\x1f"  # ASCII's unit separator

Key = Annotated[str, StringConstraints(min_length=1, max_length=220)]
"""The id of a request or a service, or a `PartId` as plain text."""


class PartId(str):
    """The id of one part of a request, by which the solvers tell the parts apart. Messages show it in words.

    As text it is the request's id, followed by the separator and the part's number. Part 0 has only the request's id,
    so a running request that is given a part size keeps its route.
    """

    __slots__ = ("part", "request")
    request: str
    part: int

    def __new__(cls, request: str, part: int) -> Self:
        self = super().__new__(cls, f"{request}{PART_SEPARATOR}{part}" if part else request)
        self.request, self.part = request, part
        return self

    def __getnewargs__(self) -> tuple[str, int]:  # type: ignore[override]
        return self.request, self.part

    def __repr__(self) -> str:
        return f"{self.request!r} (part {self.part})"


def key_of(request: str, part: int | None) -> str:
    """Returns the id that the solvers use for a request, or for one of its parts."""
    return request if part is None else PartId(request, part)


def reference_to(key: str) -> dict[str, Any]:
    """Returns the `request` and the `part` by which a route or a rejection names a request or a part."""
    return {"request": key.request, "part": key.part} if isinstance(key, PartId) else {"request": key}


def request_id(key: str) -> str:
    """Returns the id of the request that a part belongs to. Any other id is returned as it is."""
    return key.request if isinstance(key, PartId) else key


def request_ids(keys: Iterable[str]) -> list[str]:
    """Returns the ids of the requests that these requests and parts belong to, each once."""
    return list(dict.fromkeys(map(request_id, keys)))


class PartReference(Model):
    """Names a request or a network service, or one part of a request."""

    request: Id
    """The id of the request or the service."""
    part: Annotated[int, Field(ge=0, le=10**9)] | None = Field(
        default=None, exclude_if=lambda part: part is None
    )
    """The number of the part, from 0. Only a request with `max_part_mbps` has parts."""

    @property
    def key(self) -> str:
        """Returns the id that the solvers use for this request or part."""
        return key_of(self.request, self.part)


class Instance(Model):
    """One running copy of a VNF type."""

    id: Id
    """The instance's id, unique within the placement."""
    vnf: Id
    """The instance's VNF type."""
    server: Id
    """The server that hosts the instance."""
    numa: Annotated[int, Field(ge=0, le=10**9)] | None = Field(
        default=None, exclude_if=lambda cell: cell is None
    )
    """The index of the instance's NUMA cell. It is given only for a `single_numa` type on a server that has cells."""


class Backup(Model):
    """The route that a protected request takes if its own fails. It reserves capacity as if it carried the traffic."""

    instances: list[Id]
    """One instance for each step of the chain."""
    segments: list[list[Id]]
    """The link ids of each segment, in travel order: up to each instance, and then to the target."""
    nodes: list[Id] | None = None
    """The nodes that the backup visits, with both ends. An evaluation ignores this value and computes its own."""
    delay_ms: float | None = None
    """The delay of the backup's links and VNFs. An evaluation ignores this value and computes its own."""


class Route(PartReference):
    """The instances and links that the traffic of one request, or of one of its parts, passes."""

    instances: list[Id]
    """One instance for each step of the chain."""
    segments: list[list[Id]]
    """The link ids of each segment, in travel order: up to each instance, and then to the target.

    A segment is empty if it starts and ends at the same node.
    """
    nodes: list[Id] | None = None
    """The nodes that the route visits, with both ends. An evaluation ignores this value and computes its own."""
    delay_ms: float | None = None
    """The delay of the route's links and VNFs. An evaluation ignores this value and computes its own."""
    backup: Backup | None = None
    """The backup route, which only a protected request has."""

    @property
    def with_backup(self) -> "list[Route | Backup]":
        """Returns the route itself, followed by its backup if it has one."""
        return [self] if self.backup is None else [self, self.backup]


class PlacedService(Model):
    """The instances and paths of a network service that is served."""

    id: Id
    """The service's id."""
    functions: dict[Id, Id]
    """The id of each function's instance, by the function's id."""
    links: dict[Id, list[Id]] = Field(default_factory=dict)
    """For each virtual link, the link ids from its first end to its second. Empty where both are at one node."""


class Rejection(PartReference):
    """A request, a part of one, or a network service for which no room was found."""

    reason: RejectionReason
    """The cause of the rejection, as a stable code."""
    detail: Text = ""
    """The cause of the rejection, as a sentence."""


class Placement(Model):
    """A complete plan, in which each request and each network service is either served or rejected."""

    kind: Literal["chains"] = "chains"
    """Marks this as a placement of chains, and not of another kind of job. It may be left out."""
    instances: list[Instance] = Field(default_factory=list)
    """The VNF instances to run."""
    routes: list[Route] = Field(default_factory=list)
    """The route of each request or part that is served."""
    network_services: list[PlacedService] = Field(default_factory=list)
    """The instances and paths of each network service that is served."""
    rejected: list[Rejection] = Field(default_factory=list)
    """The requests, parts and services that are not served, each with the reason."""
    unprotected: list[Id] = Field(default_factory=list)
    """In a re-plan: protected requests that were running, and are served although a route lacks its backup."""

    @property
    def served(self) -> list[str]:
        """Returns the ids of the requests and services that the placement serves, in whole or in part."""
        return request_ids(self.served_keys)

    @property
    def served_keys(self) -> list[str]:
        """Returns the solvers' ids of the requests, parts and services that the placement serves."""
        return [*(route.key for route in self.routes), *(placed.id for placed in self.network_services)]

    @property
    def instances_in_use(self) -> set[str]:
        """Returns the ids of the instances that the placement's routes, backups and services use."""
        names = {name for route in self.routes for each in route.with_backup for name in each.instances}
        return names | {name for placed in self.network_services for name in placed.functions.values()}


class Footprint(NamedTuple):
    """The servers and links that a route or a service uses, whatever ids its instances have."""

    servers: dict[int | str, str]
    """The server of each step, by the step's position or the function's id."""
    paths: dict[int | str, list[str]]
    """The link ids of each path, by the segment's position or the virtual link's id."""


def footprints(placement: Placement) -> dict[str, Footprint]:
    """Returns the servers and links of each served request and service, by its id. Backups are left out."""
    hosts = {each.id: each.server for each in placement.instances}
    found = {
        route.key: Footprint(
            {step: hosts.get(name, "") for step, name in enumerate(route.instances)},
            dict(enumerate(route.segments)),
        )
        for route in placement.routes
    }
    for placed in placement.network_services:
        found[placed.id] = Footprint(
            {function: hosts.get(name, "") for function, name in placed.functions.items()},
            dict(placed.links.items()),
        )
    return found
