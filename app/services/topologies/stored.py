"""Stored topologies, and the parts of them that are down."""

from operator import not_
from typing import Any

from pydantic import Field

from app.formats.notes import ImportNote
from app.services.context import Context
from app.services.documents import Documents, deleting
from app.services.errors import NotFoundError, PreconditionError
from app.services.schemas import Stored
from app.services.tenants.sharing import visible_shares
from app.store import documents, rebalancings, tables
from solvers.chains import Problem, Topology
from solvers.chains.checks import check_topology
from solvers.chains.model.problem import Link, Server
from solvers.chains.model.running import Reserved, Unavailable
from solvers.chains.model.situation import Situation


class StoredTopology(Topology, Stored):
    """A network that jobs can name by `topology_id`."""

    revision: int = 1
    """The revision rises by one with each PATCH. The `ETag` is this number, in quotes."""
    unavailable: Unavailable = Field(default_factory=Unavailable)
    """The parts that are down. No job on the topology uses them."""
    shared_with: list[str] = Field(default_factory=list)
    """The tenants that may read it and deploy on it, besides its owner. A tenant is told only of itself."""
    warnings: list[ImportNote] = Field(default_factory=list, exclude_if=not_)
    """What was assumed when the topology was imported from a file. The field is absent if nothing was."""


class TopologySummary(Stored):
    name: str | None
    node_count: int
    server_count: int
    link_count: int
    revision: int = 1


class _Topologies(Documents[Topology, StoredTopology]):
    noun = "topology"
    table = tables.topologies
    id_prefix = "top"
    content_model = Topology
    stored_model = StoredTopology

    def check(self, content: Topology) -> None:
        check_topology(content)

    def show(self, context: Context, document_id: str) -> StoredTopology:
        topology = self.get(context, document_id)
        with context.engine.connect() as connection:
            topology.shared_with = visible_shares(connection, document_id)
        return topology

    def summarize(self, content: Topology) -> dict[str, Any]:
        return {
            "name": content.name,
            "node_count": len(content.nodes),
            "server_count": len(content.servers),
            "link_count": len(content.links),
        }


TOPOLOGIES = _Topologies()


def delete_topology(context: Context, topology_id: str, revisions: list[int] | None = None) -> None:
    """Deletes a topology. If `revisions` are given, it must be at one of them."""
    with deleting(context.engine, TOPOLOGIES.noun, topology_id) as connection:
        revision = documents.lock_topology(connection, topology_id)
        if revision is None:
            raise NotFoundError(TOPOLOGIES.noun, topology_id)
        if revisions is not None and revision not in revisions:
            raise PreconditionError(f"the topology is at revision {revision}; read it again")
        rebalancings.delete_rebalancings_on(connection, topology_id)
        documents.delete_document(connection, TOPOLOGIES.table, topology_id)


def bare_topology(stored: Topology) -> Topology:
    """Returns a stored topology without its id, its revision and the other fields that storing adds."""
    return Topology(**{name: getattr(stored, name) for name in Topology.model_fields})


def merge_outages(*outages: Unavailable) -> Unavailable:
    lists = {
        name: [part for each in outages for part in getattr(each, name)] for name in Unavailable.model_fields
    }
    return Unavailable(**{name: list(dict.fromkeys(parts)) for name, parts in lists.items() if parts})


def without_removed_parts(outage: Unavailable, topology: Topology) -> Unavailable:
    """Returns an outage without the nodes, servers, links and risk groups that the topology no longer has."""
    parts: list[Link | Server] = [*topology.links, *topology.servers]
    known = {name: {each.id for each in getattr(topology, name)} for name in ("nodes", "servers", "links")}
    known["risk_groups"] = {group for each in parts for group in each.risk_groups}
    return merge_outages(
        Unavailable(**{name: [each for each in listed if each in known[name]] for name, listed in outage})
    )


def situation_of(topology: Topology, outage: Unavailable) -> Situation:
    return Situation(Problem(topology=topology, unavailable=outage))


def uses_unavailable_parts(reserved: Reserved, situation: Situation) -> bool:
    links = (channel.link for channel in reserved.channels)
    return not (
        situation.down_servers.isdisjoint(reserved.servers) and situation.down_links.isdisjoint(links)
    )


def working_part(network: StoredTopology) -> Topology:
    """Returns a topology without its parts that are down, for the kinds of job that have no `unavailable`."""
    topology = bare_topology(network)
    down = situation_of(topology, network.unavailable)
    gone = {"nodes": down.down_nodes, "servers": down.down_servers, "links": down.down_links}
    return topology.model_copy(
        update={
            name: [each for each in getattr(topology, name) if each.id not in ids]
            for name, ids in gone.items()
        }
    )
