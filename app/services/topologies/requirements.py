"""Reads and writes a job's requirements, which are its problem without `topology`, `reserved` and `previous`.

They are stored apart, so that thousands of deployments can be read without one copy of the network for each.
"""

import re
from collections.abc import Collection, Iterator
from typing import Any

from pydantic_core import from_json, to_json

from solvers.chains import Problem, Topology

_LEFT_OUT = {"topology", "reserved", "previous", "draining", "quota"}
_NO_TOPOLOGY = Topology.model_construct(nodes=[])


def requirements_json(problem: Problem | dict[str, Any]) -> str:
    """Writes the requirements of a problem, which may be a model or JSON data."""
    if isinstance(problem, Problem):
        return problem.model_dump_json(exclude_unset=True, exclude=_LEFT_OUT)
    return to_json(_requirements_in(problem)).decode()


def parse_requirements(stored: str) -> Problem:
    """Parses stored requirements as a problem with an empty topology."""
    return Problem(**_requirements_in(from_json(stored)), topology=_NO_TOPOLOGY)


def named_parts(stored: str) -> Iterator[tuple[str, str]]:
    """Yields the kind and id of each node and server that a request or a service names. It builds no models."""
    data = from_json(stored)
    steps = []
    for request in data.get("requests", ()):
        yield from (
            ("node", end) for end in (request["source"], *(request.get("targets") or [request["target"]]))
        )
        steps += request["chain"]
    for service in data.get("network_services", ()):
        ends = (end for link in service.get("links", ()) for end in link["ends"])
        yield from (("node", end["node"]) for end in ends if isinstance(end, dict))
        steps += service["functions"]
    yield from (("server", step["server"]) for step in steps if isinstance(step, dict) and step.get("server"))


def sets_any(stored: str, fields: Collection[str]) -> bool:
    """Returns whether a field with one of these names, at any depth, may have a value that is not null or empty."""
    names = "|".join(fields)
    return re.search(rf'"(?:{names})":(?!null|{{}}|\[])', stored) is not None


def _requirements_in(problem: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in problem.items() if name not in _LEFT_OUT}
