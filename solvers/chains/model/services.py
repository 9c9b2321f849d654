"""The shape of a network service: a graph of functions, joined by virtual links."""

from typing import Annotated

from pydantic import Discriminator, Field, Tag

from solvers.chains.model.amounts import Amount, Count
from solvers.validation import Id, Model, Text


class ServiceFunction(Model):
    """One instance of a VNF type, which nothing else shares."""

    id: Id
    """Unique among the service's functions."""
    vnf: Id
    """The VNF type."""
    where: dict[Id, Text] = Field(default_factory=dict)
    """Labels that its server, or else that server's node, must have."""
    server: Id | None = None
    """The one server that may run it."""


class NodeEnd(Model):
    """The end of a virtual link that is a place in the network, such as a radio site or a gateway."""

    node: Id
    """The node's id."""


def _kind_of_end(end: object) -> str | None:
    return "str" if isinstance(end, str) else "NodeEnd" if isinstance(end, dict | NodeEnd) else None


End = Annotated[
    Annotated[Id, Tag("str")] | Annotated[NodeEnd, Tag("NodeEnd")],
    Discriminator(
        _kind_of_end,
        custom_error_type="end_type",
        custom_error_message="must be a function's id, or an object with 'node'",
    ),
]


class VirtualLink(Model):
    """One path between two ends, for traffic in both directions."""

    id: Id
    """Unique among the service's links."""
    ends: Annotated[list[End], Field(min_length=2, max_length=2)]
    """Each is the id of one of the service's functions, or a node."""
    bandwidth_mbps: Amount = 0.0
    """Reserved in each direction. It enters the instance at each end."""
    max_delay_ms: Amount | None = None
    """Hard bound on the delay of the path's links."""
    max_jitter_ms: Amount | None = None
    """Hard bound on the sum of their jitter."""
    max_hops: Count | None = None
    """Hard bound on their number."""

    @property
    def functions(self) -> list[str]:
        """The ids of those at its ends, each once."""
        return list(dict.fromkeys(end for end in self.ends if isinstance(end, str)))


class ServiceGraph(Model):
    """A network service. It is placed whole, or rejected whole."""

    id: Id
    """Unique among network services and requests."""
    functions: list[ServiceFunction]
    """Each gets an instance of its own."""
    links: list[VirtualLink] = Field(default_factory=list)
    """They may form any graph: stars, cycles, or several parts."""
    affinity: Id | None = None
    """`server`, or a label such as `zone`: all its functions must have the same one."""
    anti_affinity: Id | None = None
    """`server`, or a label such as `zone`: no two of its functions may have the same one."""
    descriptor: Id | None = None
    """The id of its descriptor in the orchestrator, for exports."""

    @property
    def bandwidth_mbps(self) -> float:
        """What it counts for in `throughput`."""
        return sum(link.bandwidth_mbps for link in self.links)

    @property
    def nodes(self) -> list[str]:
        """Those that its links end at."""
        return [end.node for link in self.links for end in link.ends if isinstance(end, NodeEnd)]

    def mbps_into(self) -> dict[str, float]:
        """By function."""
        mbps = dict.fromkeys((function.id for function in self.functions), 0.0)
        for link in self.links:
            for name in link.functions:
                mbps[name] += link.bandwidth_mbps
        return mbps
