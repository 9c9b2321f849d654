"""Generates seeded requests for a stored topology."""

from typing import Annotated, Literal

import networkx as nx
from pydantic import Field

from app.limits import refuse_excess
from app.services.context import Context
from app.services.idempotency import Idempotency, IdempotencyKey
from app.services.inputs.stored import REQUEST_SETS, RequestSet, StoredRequestSet
from app.services.topologies.stored import TOPOLOGIES
from app.services.workload import is_large
from app.store import documents, tables
from solvers.chains import Topology
from solvers.chains.generator import PROFILES, generate_requests
from solvers.chains.model.problem import Vnf
from solvers.validation import FieldError, Id, InputError, Model, Text

_MOST_LIGHT_WORK = 5000  # requests times nodes, as each request may search the whole network


class Traffic(Model):
    """The traffic to generate. The same topology and fields always give the same requests."""

    topology_id: Id
    profile: Literal["benitez", "lange", "vieira"] = "lange"
    """The study whose chains, bandwidths and delay bounds are drawn."""
    requests: Annotated[int, Field(ge=1, le=10**9)] | Literal["all_to_all"] = 100
    """The number of requests, between random connected nodes, or `all_to_all` for one for each ordered pair."""
    seed: int = Field(default=0, ge=0, lt=2**63)
    name: Text | None = None
    """A name for people to read."""


class GeneratedRequestSet(StoredRequestSet):
    """A stored request set, and the catalogue to plan it with."""

    vnfs: list[Vnf]
    """The profile's VNF types, for a job's `vnfs`."""


def generate_request_set(
    context: Context, traffic: Traffic, key: IdempotencyKey | None = None
) -> GeneratedRequestSet:
    idempotency = Idempotency.of(key, traffic)
    stored = REQUEST_SETS.find_earlier(context, idempotency)
    stored = stored or REQUEST_SETS.store(context, _draw(context, traffic), idempotency)
    return GeneratedRequestSet(**dict(stored), vnfs=list(PROFILES[traffic.profile].vnfs))


def has_large_traffic(context: Context, traffic: Traffic) -> bool:
    with context.engine.connect() as connection:
        summary = documents.get_summary(connection, tables.topologies, traffic.topology_id)
        size = documents.document_size(connection, tables.topologies, traffic.topology_id)
    nodes = summary["node_count"] if summary else 1  # a repeated call reads its requests without the topology
    requests = nodes * (nodes - 1) if traffic.requests == "all_to_all" else traffic.requests
    return is_large(size) or requests * nodes > _MOST_LIGHT_WORK


def _draw(context: Context, traffic: Traffic) -> RequestSet:
    topology = TOPOLOGIES.find(context, traffic.topology_id)
    if topology is None:
        raise InputError([FieldError("/topology_id", f"there is no topology {traffic.topology_id!r}")])
    count = _connected_pairs(topology) if traffic.requests == "all_to_all" else traffic.requests
    refuse_excess(context.settings.excess("max_requests", count, "requests", "/requests"))
    try:
        requests = generate_requests(topology, traffic.profile, traffic.requests, seed=traffic.seed)
    except InputError as error:
        raise InputError([FieldError("/topology_id", error.errors[0].detail)]) from None
    return RequestSet(name=traffic.name, requests=requests)


def _connected_pairs(topology: Topology) -> int:
    parts = nx.connected_components(nx.Graph([(link.source, link.target) for link in topology.links]))
    return sum(len(part) * (len(part) - 1) for part in parts)
