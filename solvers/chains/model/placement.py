"""The shape of an answer: where instances run, how requests travel, and which were turned away."""

from typing import Literal, NamedTuple

from pydantic import Field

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
    "no_disjoint_route",
]


class Instance(Model):
    """One running copy of a VNF type."""

    id: Id
    """Unique within the placement."""
    vnf: Id
    """Its type."""
    server: Id
    """The server that hosts it."""


class Backup(Model):
    """The way that a protected request takes if its route is hit. It holds capacity as if it carried the traffic."""

    instances: list[Id]
    """One instance for each step of the chain."""
    segments: list[list[Id]]
    """Link ids in travel order, as a route's."""
    nodes: list[Id] | None = None
    """The nodes visited, both ends included. Derived: an evaluation works it out afresh."""
    delay_ms: float | None = None
    """The delay of its links and VNFs. Derived: an evaluation works it out afresh."""


class Route(Model):
    """The way that one request takes."""

    request: Id
    """The request's id."""
    instances: list[Id]
    """One instance for each step of the chain."""
    segments: list[list[Id]]
    """Link ids in travel order: up to each instance, then to the target. Empty where traffic stays put."""
    nodes: list[Id] | None = None
    """The nodes visited, both ends included. Derived: an evaluation works it out afresh."""
    delay_ms: float | None = None
    """The delay of its links and VNFs. Derived: an evaluation works it out afresh."""
    backup: Backup | None = None
    """Only a protected request has one."""

    @property
    def ways(self) -> "list[Route | Backup]":
        """Itself, and its backup if it has one."""
        return [self] if self.backup is None else [self, self.backup]


class PlacedService(Model):
    """Where a network service runs."""

    id: Id
    """The service's id."""
    functions: dict[Id, Id]
    """The instance of each function."""
    links: dict[Id, list[Id]] = Field(default_factory=dict)
    """For each virtual link, the link ids from its first end to its second. Empty where both are at one node."""


class Rejection(Model):
    """A request or a network service for which no room was found."""

    request: Id
    """The id of the request or the service."""
    reason: RejectionReason
    """The cause, as a stable code."""
    detail: Text = ""
    """The cause, as a sentence."""


class Placement(Model):
    """A complete plan, in which each request and each network service is either served or rejected."""

    kind: Literal["chains"] = "chains"
    """Tells it from those of the other kinds of job. It may be left out."""
    instances: list[Instance] = Field(default_factory=list)
    """The VNF instances to run."""
    routes: list[Route] = Field(default_factory=list)
    """One for each request that is served."""
    network_services: list[PlacedService] = Field(default_factory=list)
    """One for each network service that is served."""
    rejected: list[Rejection] = Field(default_factory=list)
    """One for each request or service that is not."""
    unprotected: list[Id] = Field(default_factory=list)
    """In a re-plan: protected requests that were running, and are served although no backup was found."""

    @property
    def served(self) -> list[str]:
        """The ids of the requests and the services that it serves."""
        return [*(route.request for route in self.routes), *(placed.id for placed in self.network_services)]

    @property
    def instances_in_use(self) -> set[str]:
        """The ids of the instances that its routes, backups and services use."""
        names = {name for route in self.routes for way in route.ways for name in way.instances}
        return names | {name for placed in self.network_services for name in placed.functions.values()}


class Footprint(NamedTuple):
    """The servers and links that a route or a service uses, whatever ids its instances have."""

    servers: dict[int | str, str]
    """By the step's position, or the function's id."""
    paths: dict[int | str, list[str]]
    """By the segment's position, or the virtual link's id."""


def footprints(placement: Placement) -> dict[str, Footprint]:
    """By the id of each request and service that is served. Backups are left out."""
    hosts = {each.id: each.server for each in placement.instances}
    found = {
        route.request: Footprint(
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
