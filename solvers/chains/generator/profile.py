"""What a study's scenario consists of, apart from its network."""

from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random

from solvers.chains.model.problem import IdlePrices, Link, Node, Rules, Server, Step, Vnf


@dataclass(frozen=True)
class Demand:
    """A request without its ends. Its delay bound is `bound_ms` + `stretch` * the least possible delay."""

    bandwidth_mbps: float
    chain: list[Step]
    bound_ms: float = 0.0
    stretch: float = 0.0
    slo_penalty: float | None = None


@dataclass(frozen=True)
class Profile:
    """A catalogue, traffic for it, and the equipment that turns a bare network into a topology."""

    vnfs: tuple[Vnf, ...]
    demand: Callable[[Random], Demand]
    server: Callable[[Random, str, str], Server]
    """Given the server's id and its node's."""
    link: Callable[[Random, Link], Link]
    node: Callable[[Random, Node], Node] = lambda _, node: node
    idle_prices: IdlePrices = field(default_factory=IdlePrices)
    rules: Rules = field(default_factory=Rules)
