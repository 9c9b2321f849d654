"""Defines the three forms of an objective: a sum over events, a maximum, or a combination of other objectives."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping
from typing import ClassVar

from solvers.chains.model.problem import AnyRequest, Link, Node, Request, Server, Vnf
from solvers.chains.model.situation import Situation
from solvers.chains.tracing.usage import Usage
from solvers.search.front import Objective, Sense


class Definition(ABC):
    """An objective, bound to the problem whose placements it measures."""

    name: ClassVar[str]
    unit: ClassVar[str]
    description: ClassVar[str]
    sense: ClassVar[Sense] = "min"

    def __init__(self, situation: Situation) -> None:
        self.situation = situation
        self.problem = situation.problem

    @classmethod
    def summary(cls) -> Objective:
        return Objective(cls.name, cls.sense, cls.unit, cls.description)

    @abstractmethod
    def formula(self, usage: Usage) -> float:
        """Computes the objective in plain Python. The evaluator uses only this, so it checks the coefficients."""

    @classmethod
    def parts(cls) -> dict[type["Definition"], float]:
        """Returns the sums and maxima that the objective consists of, each with a factor above 0."""
        return {cls: 1.0}

    @classmethod
    def is_one_maximum(cls) -> bool:
        """Returns whether the objective is a single maximum, so that a limit on it bounds each route or channel."""
        parts = cls.parts()
        return len(parts) == 1 and all(issubclass(part, Maximum) for part in parts)


class Maximum(Definition):
    """An objective that is the largest value of some quantity, such as the load of a channel.

    It has no coefficients, so the kernels, the ILP and the bounds each have their own code for it.
    """


class Sum(Definition):
    """An objective that adds a coefficient for each event in a placement, such as a route crossing a link.

    Each method below is one event. Override those whose coefficient is not zero; the solvers need nothing else.

    A virtual link counts as a route whose traffic is carried in both directions, and a network service counts as a
    request. A backup does not count as a route: it adds only the events of its instances, of its traffic on links, and
    `backup_crossed`.

    A coefficient may be negative only to refund part of a fixed one: `mbps_carried` may refund `channel_loaded`, and
    `resources_taken` may refund `server_used`. A maximised sum may have a coefficient only on `request_served`, and its
    value is at most 1.
    """

    def constant(self) -> float:
        """Returns the part of the objective that is the same for every placement."""
        return 0.0

    def node_visited(self, node: Node) -> float:
        """Returns the coefficient for each visit of a route to a node, including the route's two ends."""
        return 0.0

    def link_crossed(self, link: Link) -> float:
        """Returns the coefficient for each time that a route crosses a link."""
        return 0.0

    def backup_crossed(self, link: Link) -> float:
        """Returns the coefficient for each time that a backup route crosses a link."""
        return 0.0

    def mbps_carried(self, link: Link) -> float:
        """Returns the coefficient for each Mbps, each time that it crosses a link in either direction."""
        return 0.0

    def mbps_ms_between_vnfs(self) -> float:
        """Returns the coefficient on Mbps times link delay in ms, between two steps of a chain or on a virtual link."""
        return 0.0

    def channel_loaded(self, link: Link, leaving: str) -> float:
        """Returns the coefficient that counts once if a link carries any traffic away from the node `leaving`."""
        return 0.0

    def link_leased(self, link: Link) -> float:
        """Returns the coefficient that counts once if any route crosses a link that no other deployment uses."""
        return 0.0

    def site_opened(self, node: Node) -> float:
        """Returns the coefficient that counts once if a node has an active server, and no other deployment has one
        there.
        """
        return 0.0

    def server_used(self, server: Server) -> float:
        """Returns the coefficient that counts once if a server hosts an instance."""
        return 0.0

    def server_switched_on(self, server: Server) -> float:
        """Returns the coefficient that counts once if a server hosts an instance, and no other deployment uses it."""
        return 0.0

    def instance_started(self, vnf: Vnf) -> float:
        """Returns the coefficient for each instance of a VNF type, wherever it runs."""
        return 0.0

    def instances_hosted(self, server: Server) -> Mapping[str, float]:
        """Returns the coefficient for each instance on this server, by VNF type."""
        return {}

    def resources_taken(self, server: Server) -> Mapping[str, float]:
        """Returns the coefficient for each unit of a server's resources that instances take, by resource name."""
        return {}

    def request_served(self, request: AnyRequest) -> float:
        """Returns the coefficient that counts if a request has a route."""
        return 0.0

    def request_late(self, request: Request) -> float:
        """Returns the coefficient that counts if a request's route exceeds its soft delay bound."""
        return 0.0

    def request_rejected(self, request: AnyRequest) -> float:
        """Returns the coefficient that counts if a request has no route."""
        return 0.0

    def backup_missing(self, request: Request) -> float:
        """Returns the coefficient that counts if a protected request has no backup."""
        return 0.0

    def step_moved(self) -> float:
        """Returns the coefficient for each step that a re-plan moves to another server."""
        return 0.0

    def step_reassigned(self) -> float:
        """Returns the coefficient for each step that a re-plan gives another instance on the same server."""
        return 0.0


class Combination(Definition):
    """An objective that is a weighted sum of other objectives."""

    factors: ClassVar[Mapping[type[Definition], float]]

    def formula(self, usage: Usage) -> float:
        return sum(factor * part(self.situation).formula(usage) for part, factor in self.parts().items())

    @classmethod
    def parts(cls) -> dict[type[Definition], float]:
        parts = defaultdict[type[Definition], float](float)
        for named, factor in cls.factors.items():
            for part, inner_factor in named.parts().items():
                parts[part] += factor * inner_factor
        return {part: factor for part, factor in parts.items() if factor}
