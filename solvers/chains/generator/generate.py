"""Generates problems, topologies and requests. The same arguments always give the same result."""

from collections import Counter
from random import Random

from solvers.chains.generator.benitez import BENITEZ
from solvers.chains.generator.lange import LANGE
from solvers.chains.generator.networks import NETWORKS, load_network
from solvers.chains.generator.profile import Profile
from solvers.chains.generator.traffic import RequestCount, draw_requests
from solvers.chains.generator.vieira import VIEIRA
from solvers.chains.model.problem import Problem, Request, Topology
from solvers.validation import FieldError, InputError, unknown

PROFILES = {"benitez": BENITEZ, "lange": LANGE, "vieira": VIEIRA}


def generate_problem(
    network: str, profile: str, requests: RequestCount, *, servers: int | None = None, seed: int = 0
) -> Problem:
    """Returns a problem made by `generate_topology` and `generate_requests`, with the profile's VNFs and rules."""
    topology = generate_topology(network, profile, servers=servers, seed=seed)
    scenario = _profile(profile)
    return Problem(
        topology=topology,
        vnfs=[vnf.model_copy(deep=True) for vnf in scenario.vnfs],
        requests=generate_requests(topology, profile, requests, seed=seed),
        idle_prices=scenario.idle_prices.model_copy(deep=True),
        rules=scenario.rules.model_copy(),
    )


def generate_topology(network: str, profile: str, *, servers: int | None = None, seed: int = 0) -> Topology:
    """Returns one of `NETWORKS`, with a profile's servers and links.

    The `servers` nodes with the most links get one server each. By default every node gets one.
    """
    scenario = _profile(profile)
    draw = Random(f"topology {seed}")
    if network not in NETWORKS:
        raise _refusal("/network", unknown("network", network, NETWORKS))
    bare = load_network(network)
    if servers is not None and not 1 <= servers <= len(bare.nodes):
        raise _refusal("/servers", f"must be between 1 and {len(bare.nodes)}, the nodes of {network}")
    degree = Counter(end for link in bare.links for end in (link.source, link.target))
    sites = {node for node, _ in degree.most_common(servers)}
    return Topology(
        name=bare.name,
        nodes=[scenario.node(draw, node) for node in bare.nodes],
        links=[scenario.link(draw, link) for link in bare.links],
        servers=[scenario.server(draw, f"s-{node.id}", node.id) for node in bare.nodes if node.id in sites],
    )


def generate_requests(
    topology: Topology, profile: str, requests: RequestCount, *, seed: int = 0
) -> list[Request]:
    """Returns a profile's traffic on any checked topology, for the VNFs of `PROFILES[profile].vnfs`.

    `requests` is a number of random pairs of connected nodes, or "all_to_all" for each ordered pair once.
    """
    if requests != "all_to_all" and not (isinstance(requests, int) and requests >= 1):
        raise _refusal("/requests", "must be a whole number from 1, or 'all_to_all'")
    return draw_requests(topology, _profile(profile), requests, Random(f"requests {seed}"))


def _profile(name: str) -> Profile:
    if name not in PROFILES:
        raise _refusal("/profile", unknown("profile", name, PROFILES))
    return PROFILES[name]


def _refusal(pointer: str, detail: str) -> InputError:
    return InputError([FieldError(pointer, detail)])
