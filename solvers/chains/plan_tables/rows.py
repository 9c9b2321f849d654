"""The rows of a plan's tables. Loads and utilisations count what others hold too."""

from typing import Literal

from solvers.chains.model.placement import RejectionReason
from solvers.validation import Model


class PlanSummary(Model):
    """The plan in a few figures."""

    requests: int
    """With the network services."""
    served: int
    protected: int
    """Those with a backup route."""
    sites_used: int
    servers_used: int
    instances: int
    mean_delay_ms: float | None
    """Over the requests that are served. Null if none is."""
    worst_delay_ms: float | None
    fullest_server: float
    """The highest `utilization` of a server."""
    fullest_link: float | None
    """Null if no link has a capacity."""


class SiteRow(Model):
    """A node that has a server."""

    id: str
    name: str | None
    servers: int
    servers_used: int
    """Those with an instance of this plan."""
    instances: int
    vnfs: dict[str, int]
    """Instances by type."""
    taken: dict[str, float]
    """By resource, over all its servers."""
    capacity: dict[str, float]
    utilization: float
    """Of its fullest resource."""


class ServerRow(Model):
    id: str
    site: str
    instances: int
    taken: dict[str, float]
    capacity: dict[str, float]
    utilization: float
    """Of its fullest resource."""


class InstanceRow(Model):
    id: str
    vnf: str
    site: str
    server: str
    requests: int
    """Those that pass through it, by their route or their backup."""
    mbps: float
    capacity_mbps: float | None
    """Null is unlimited."""


class LinkRow(Model):
    id: str
    source: str
    target: str
    delay_ms: float
    requests: int
    """Those that cross it, by their route or their backup."""
    mbps: float
    """Of its fuller direction."""
    capacity_mbps: float | None
    """Null is unlimited, and then so is `utilization`."""
    utilization: float | None


class PlannedWay(Model):
    """A route or its backup, or all of a network service's paths."""

    instances: list[str]
    """One for each step or function."""
    nodes: list[str]
    """Of a route, in order. Of a service, each once."""
    links: list[str]
    """Likewise."""
    delay_ms: float
    """Of a service, that of its slowest virtual link."""


class RequestRow(Model):
    """A request or a network service."""

    id: str
    source: str | None = None
    """Null for a service, as `target` is."""
    target: str | None = None
    functions: list[str] | None = None
    """The ids of a service's functions."""
    chain: list[str]
    """The type of each step or function."""
    mbps: float
    """Of a service, that of its virtual links together."""
    max_delay_ms: float | None
    """Of a service, the bound of its slowest virtual link."""
    status: Literal["served", "protected", "unprotected", "late", "rejected"]
    """`unprotected` asks for a backup and has none. `late` is past a soft bound."""
    route: PlannedWay | None = None
    backup: PlannedWay | None = None
    reason: RejectionReason | None = None
    detail: str | None = None
    """Why it is rejected, for people to read."""


class PlanTables(Model):
    """Each table is in the problem's order."""

    summary: PlanSummary
    sites: list[SiteRow]
    servers: list[ServerRow]
    instances: list[InstanceRow]
    links: list[LinkRow]
    requests: list[RequestRow]
