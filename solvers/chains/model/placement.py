"""Defines a placement: where instances run, which routes requests take, and which requests are rejected."""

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
    """The instance's id, unique within the placement."""
    vnf: Id
    """The instance's VNF type."""
    server: Id
    """The server that hosts the instance."""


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


class Route(Model):
    """The instances and links that one request's traffic passes."""

    request: Id
    """The request's id."""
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


class Rejection(Model):
    """A request or a network service for which no room was found."""

    request: Id
    """The id of the request or the service."""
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
    """The route of each request that is served."""
    network_services: list[PlacedService] = Field(default_factory=list)
    """The instances and paths of each network service that is served."""
    rejected: list[Rejection] = Field(default_factory=list)
    """The requests and services that are not served, each with the reason."""
    unprotected: list[Id] = Field(default_factory=list)
    """In a re-plan: protected requests that were running, and are served although no backup was found."""

    @property
    def served(self) -> list[str]:
        """Returns the ids of the requests and services that the placement serves."""
        return [*(route.request for route in self.routes), *(placed.id for placed in self.network_services)]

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
