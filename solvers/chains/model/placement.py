"""The shape of an answer: where instances run, how requests travel, and which were turned away."""

from typing import Literal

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
]


class Instance(Model):
    """One running copy of a VNF type."""

    id: Id
    """Unique within the placement."""
    vnf: Id
    """Its type."""
    server: Id
    """The server that hosts it."""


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


class Rejection(Model):
    """A request for which no room was found."""

    request: Id
    """The request's id."""
    reason: RejectionReason
    """The cause, as a stable code."""
    detail: Text = ""
    """The cause, as a sentence."""


class Placement(Model):
    """A complete plan, in which each request is either routed or rejected."""

    instances: list[Instance] = Field(default_factory=list)
    """The VNF instances to run."""
    routes: list[Route] = Field(default_factory=list)
    """One for each request that is served."""
    rejected: list[Rejection] = Field(default_factory=list)
    """One for each request that is not."""
