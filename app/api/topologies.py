"""Stored networks."""

from typing import Annotated

from app.api.common import samples
from app.api.common.creation import Creating, creates
from app.api.common.errors import errors
from app.api.common.paging import Page, Paging
from app.api.common.routing import resource_router
from app.api.common.service import TheService
from app.api.common.shelf import Shelf, Stored
from app.store import tables
from solvers.chains.checks import check_topology
from solvers.chains.model import Topology

router = resource_router("topologies", "/topologies")


class StoredTopology(Topology, Stored):
    """A network that jobs can name by `topology_id`."""


class TopologySummary(Stored):
    name: str | None
    node_count: int
    server_count: int
    link_count: int


class TopologyPage(Page[TopologySummary]):
    """Topologies, newest first."""


SHELF = Shelf[Topology, StoredTopology](
    noun="topology",
    table=tables.topologies,
    id_prefix="top",
    shown_as=StoredTopology,
    check=check_topology,
    summarize=lambda topology: {
        "name": topology.name,
        "node_count": len(topology.nodes),
        "server_count": len(topology.servers),
        "link_count": len(topology.links),
    },
)


@router.post("", summary="Store a topology", **creates(201))
def create_topology(
    body: Annotated[Topology, samples.body_like(samples.TOPOLOGY)], service: TheService, creation: Creating
) -> StoredTopology:
    return SHELF.create(service.engine, creation, body)


@router.get("", summary="List topologies")
def list_topologies(service: TheService, paging: Paging) -> TopologyPage:
    return SHELF.page(service.engine, paging, TopologyPage)


@router.get("/{topology_id}", summary="Read a topology", responses=errors(404))
def get_topology(topology_id: str, service: TheService) -> StoredTopology:
    return SHELF.get(service.engine, topology_id)


@router.delete("/{topology_id}", summary="Delete a topology", status_code=204, responses=errors(404))
def delete_topology(topology_id: str, service: TheService) -> None:
    """Jobs that used it keep their own copy."""
    SHELF.delete(service.engine, topology_id)
