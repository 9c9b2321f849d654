"""The segment-routing export as the API shows it."""

from typing import Literal

from app.exports.caveats import Caveat
from solvers.chains.model.placement import PartReference
from solvers.validation import Model, absent_if_none


class Waypoint(Model):
    """One entry of a segment list. It has either a `node` or a `link`."""

    node: str | None = absent_if_none()
    """A node to go to by the least metric. That path is the only one of its metric."""
    link: str | None = absent_if_none()
    """A link to cross."""


class Policy(PartReference):
    """The way of one segment or one virtual link, in one direction. Its `request` may be a network service."""

    segment: int
    """The segment's position in its route, or the virtual link's in its service."""
    virtual_link: str | None = absent_if_none()
    """For a service: the id of the virtual link."""
    is_backup: bool
    is_return: bool
    """Whether this is the way back."""
    head: str
    """The node at which the traffic gets the segment list."""
    tail: str
    """The node at which the list ends."""
    color: int
    """The number by which the head tells this policy from others with the same tail.

    It belongs to the role, not to the path: a backup that a re-plan makes the route gets the route's colour.
    """
    waypoints: list[Waypoint]
    """The shortest list that leads along exactly the planned links."""


class RouterConfiguration(Model):
    """The policies of one head."""

    node: str
    frr: str
    """The configuration for FRR's pathd."""


class SegmentRoutingExport(Model):
    """A placement's routes as segment-routing policies."""

    format: Literal["segment_routing"]
    """The format of this export."""
    policies: list[Policy]
    configurations: list[RouterConfiguration]
    """The configuration of each head, with the policies whose SIDs the topology gives."""
    warnings: list[Caveat]
    """Warnings about what the routers may not be able to do, and about what is left out."""
