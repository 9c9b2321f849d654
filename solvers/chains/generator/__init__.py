"""Generates seeded problems on real networks, with the traffic of published studies."""

from solvers.chains.generator.generate import PROFILES, generate_problem, generate_requests, generate_topology
from solvers.chains.generator.networks import NETWORKS

__all__ = ["NETWORKS", "PROFILES", "generate_problem", "generate_requests", "generate_topology"]
