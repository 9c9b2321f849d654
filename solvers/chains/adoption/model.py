"""Defines a running placement as an operator knows it, which may lack routes, paths and NUMA cells."""

from typing import Literal

from pydantic import Field

from solvers.chains.model.placement import Instance, PartReference, PlacedService, Rejection
from solvers.validation import Id, Model


class RunningPath(Model):
    """The instances that a route or a backup passes, and its links if they are known."""

    instances: list[Id]
    """One instance for each step of the chain."""
    segments: list[list[Id]] | None = None
    """The link ids of each segment, in travel order. If they are left out, the fastest paths that fit are taken."""
    nodes: list[Id] | None = None
    """The nodes that the route visits. As in an evaluation, this value is computed anew."""
    delay_ms: float | None = None
    """The delay of the route. As in an evaluation, this value is computed anew."""


class RunningRoute(RunningPath, PartReference):
    """The route of a request that runs, or of one of its parts."""

    backup: RunningPath | None = None
    """The backup of a protected request."""


class RunningPlacement(Model):
    """What runs now. Any placement is also valid here."""

    kind: Literal["chains"] = "chains"
    """Marks this as a placement of chains. It may be left out."""
    instances: list[Instance] = Field(default_factory=list)
    """The instances that run. One that nothing uses becomes a network service of one function, with its id."""
    routes: list[RunningRoute] = Field(default_factory=list)
    """The routes that are known. A request with no entry is routed through the `instances`."""
    network_services: list[PlacedService] = Field(default_factory=list)
    """The services whose functions are known. A virtual link that is left out gets the fastest path that fits."""
    rejected: list[Rejection] = Field(default_factory=list)
    """The requests and services that do not run. Later re-plans try to place them."""
    unprotected: list[Id] = Field(default_factory=list)
    """The protected requests that run without a backup. No backup is looked for on their behalf."""
