"""The forms that an objective can take: a sum of prices on events, a maximum, or a combination of those."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping
from typing import ClassVar

from solvers.chains.model.problem import AnyRequest, Link, Node, Request, Server, Vnf
from solvers.chains.model.situation import Situation
from solvers.chains.tracing.usage import Usage
from solvers.search.front import Objective, Sense


class Definition(ABC):
    """An objective, for one problem."""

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
        """Its value in plain Python. The evaluator reads only this, and so checks the prices."""

    @classmethod
    def parts(cls) -> dict[type["Definition"], float]:
        """The sums and maxima that it consists of, each with a factor above 0."""
        return {cls: 1.0}

    @classmethod
    def is_one_maximum(cls) -> bool:
        """Whether a limit on it is a bound on each route or each channel alone."""
        parts = cls.parts()
        return len(parts) == 1 and all(issubclass(part, Maximum) for part in parts)


class Maximum(Definition):
    """The largest of some quantity. It has no prices, so the kernels, the ILP and the bounds each have code for it."""


class Sum(Definition):
    """A sum of prices on events. Override the events that have one: the solvers need nothing else.

    A virtual link counts as a route, whose traffic is carried both ways, and a service as a request.
    A backup is no route here: it pays for its instances, for its traffic on links, and for `backup_crossed`.

    A price may be negative only to refund part of a fixed one: `mbps_carried` of `channel_loaded`, and
    `resources_taken` of `server_used`. A maximised sum may price only `request_served`, and is at most 1.
    """

    def constant(self) -> float:
        """Whatever the placement."""
        return 0.0

    def node_visited(self, node: Node) -> float:
        """Each time that a route is at a node, its two ends included."""
        return 0.0

    def link_crossed(self, link: Link) -> float:
        """Each time that a route crosses a link."""
        return 0.0

    def backup_crossed(self, link: Link) -> float:
        """Each time that a backup does."""
        return 0.0

    def mbps_carried(self, link: Link) -> float:
        """For each Mbps, each time that it crosses a link."""
        return 0.0

    def mbps_ms_between_vnfs(self) -> float:
        """For each Mbps and millisecond of link delay between two steps of a chain, or on a virtual link."""
        return 0.0

    def channel_loaded(self, link: Link, leaving: str) -> float:
        """Once, if the channel that leaves a node carries any traffic."""
        return 0.0

    def link_leased(self, link: Link) -> float:
        """Once, if any route crosses a link that other deployments don't keep in use."""
        return 0.0

    def site_opened(self, node: Node) -> float:
        """Once, if a node has an active server, and other deployments keep none of its servers active."""
        return 0.0

    def server_used(self, server: Server) -> float:
        """Once, if a server hosts an instance."""
        return 0.0

    def server_switched_on(self, server: Server) -> float:
        """Likewise, but not if other deployments keep it active."""
        return 0.0

    def instance_started(self, vnf: Vnf) -> float:
        """For each instance, wherever it runs."""
        return 0.0

    def instances_hosted(self, server: Server) -> Mapping[str, float]:
        """For each instance on a server, by type."""
        return {}

    def resources_taken(self, server: Server) -> Mapping[str, float]:
        """For each unit that instances take of a server's resources, by name."""
        return {}

    def request_served(self, request: AnyRequest) -> float:
        """If a request has a route."""
        return 0.0

    def request_late(self, request: Request) -> float:
        """If its route misses a soft delay bound."""
        return 0.0

    def request_rejected(self, request: AnyRequest) -> float:
        """If it has no route."""
        return 0.0

    def backup_missing(self, request: Request) -> float:
        """If a protected request has no backup."""
        return 0.0

    def step_moved(self) -> float:
        """In a re-plan, for each step that runs on another server than before."""
        return 0.0


class Combination(Definition):
    """Other objectives added up, each times a factor."""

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
