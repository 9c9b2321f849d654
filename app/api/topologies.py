"""Stored networks."""

from app.api.common import samples
from app.api.common.paging import Page
from app.api.common.shelf import Shelf, Stored
from app.api.common.shelf_routes import shelf_router
from app.store import tables
from solvers.chains.model.checks import check_topology
from solvers.chains.model.problem import Topology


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

router = shelf_router(SHELF, content=Topology, page=TopologyPage, example=samples.TOPOLOGY)
