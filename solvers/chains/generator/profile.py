"""Describes a profile, which is a published study's scenario apart from its network."""

from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random

from solvers.chains.model.problem import IdlePrices, Link, Node, Rules, Server, Step, Vnf


@dataclass(frozen=True)
class Demand:
    """A request without its endpoints. Its delay bound is `bound_ms` + `stretch` * the least possible delay."""

    bandwidth_mbps: float
    chain: list[Step]
    bound_ms: float = 0.0
    stretch: float = 0.0
    slo_penalty: float | None = None


@dataclass(frozen=True)
class Profile:
    """A catalogue of VNF types, a model of traffic, and functions that equip a bare network with servers and links."""

    vnfs: tuple[Vnf, ...]
    demand: Callable[[Random], Demand]
    server: Callable[[Random, str, str], Server]
    """Makes a server from the server's id and its node's id."""
    link: Callable[[Random, Link], Link]
    node: Callable[[Random, Node], Node] = lambda _, node: node
    idle_prices: IdlePrices = field(default_factory=IdlePrices)
    rules: Rules = field(default_factory=Rules)
