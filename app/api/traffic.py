"""Seeded traffic for a stored topology."""

from typing import Annotated, Literal

import networkx as nx
from pydantic import Field

from app.api import request_sets, topologies
from app.api.common import samples
from app.api.common.creation import Creating, creates
from app.api.common.errors import InputFault, bad_input
from app.api.common.offload import offload
from app.api.common.routing import resource_router
from app.api.common.service import Service, TheService
from app.api.common.sizes import refuse_excess
from solvers.chains.generator import PROFILES, generate_requests
from solvers.chains.model.problem import Topology, Vnf
from solvers.validation import Id, InputError, Model, Text

_LIGHT_WORK = 5000  # requests times nodes, as each request may search the whole network

router = resource_router("request-sets", "/request-sets")


class Traffic(Model):
    """The same topology and fields always give the same requests."""

    topology_id: Id
    profile: Literal["benitez", "lange", "vieira"] = "lange"
    """The study whose chains, bandwidths and delay bounds are drawn."""
    requests: Annotated[int, Field(ge=1, le=10**9)] | Literal["all_to_all"] = 100
    """How many, between random connected nodes; or one for each ordered pair of them."""
    seed: int = Field(default=0, ge=0, lt=2**63)
    name: Text | None = None
    """For people to read."""


class GeneratedRequestSet(request_sets.StoredRequestSet):
    """A stored request set, and the catalogue to plan it with."""

    vnfs: list[Vnf]
    """The profile's VNF types, for a job's `vnfs`."""


@router.post("/generate", summary="Generate a request set", **creates(201))
def generate_request_set(
    body: Annotated[Traffic, samples.body_like(samples.TRAFFIC)], service: TheService, creation: Creating
) -> GeneratedRequestSet:
    stored = request_sets.SHELF.create_from(service.engine, creation, body, lambda: _draw(body, service))
    return GeneratedRequestSet(**dict(stored), vnfs=list(PROFILES[body.profile].vnfs))


def _draw(traffic: Traffic, service: Service) -> request_sets.RequestSet:
    topology = topologies.SHELF.find(service.engine, traffic.topology_id)
    if topology is None:
        detail = f"there is no topology {traffic.topology_id!r}"
        raise bad_input([InputFault(pointer="/topology_id", detail=detail)])
    count = _connected_pairs(topology) if traffic.requests == "all_to_all" else traffic.requests
    refuse_excess(service.settings.excess("max_requests", count, "requests", "/requests"))
    if count * len(topology.nodes) > _LIGHT_WORK:
        offload()
    try:
        requests = generate_requests(topology, traffic.profile, traffic.requests, seed=traffic.seed)
    except InputError as error:
        raise bad_input([InputFault(pointer="/topology_id", detail=error.errors[0].detail)]) from None
    return request_sets.RequestSet(name=traffic.name, requests=requests)


def _connected_pairs(topology: Topology) -> int:
    parts = nx.connected_components(nx.Graph([(link.source, link.target) for link in topology.links]))
    return sum(len(part) * (len(part) - 1) for part in parts)
