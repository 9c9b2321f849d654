"""One revision of a stored topology, and the problems of its deployments on it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, TypeVar

from sqlalchemy import Connection, Row

from app.services.allocations import Allocations
from app.services.errors import NotFoundError
from app.services.jobs import planned_revision
from app.services.networks import existing, joined, still_down
from app.services.replanning import placement_in
from app.services.requirements import parse_requirements
from app.services.stored import TOPOLOGIES, StoredTopology, bare_topology
from app.store import topologies
from app.store.topologies import Restored
from solvers.chains import Placement, Problem, Topology
from solvers.chains.model.running import Reserved, Unavailable

Part = TypeVar("Part")


@dataclass(frozen=True)
class Deployed:
    """A deployment's placement, with its job's requirements and the revision that they were planned on."""

    lineage_id: str
    planned_revision: int
    requirements: Problem
    placement: Placement


def read_deployed(row: Row[Any]) -> Deployed:
    requirements = parse_requirements(row.requirements)
    return Deployed(row.lineage_id, planned_revision(row), requirements, placement_in(row.content))


class Revision:
    """A topology with its parts by id, and the record of what has come back into service."""

    def __init__(self, topology: StoredTopology, restored: Restored) -> None:
        self.topology = topology
        self.restored = restored
        self.nodes = {node.id: node for node in topology.nodes}
        self.servers = {server.id: server for server in topology.servers}
        self.links = {link.id: link for link in topology.links}

    def followed_by(self, topology: Topology, unavailable: Unavailable) -> "Revision":
        number = self.topology.revision + 1
        restored = {
            name: self.restored.get(name, {})
            | dict.fromkeys(set(listed).difference(getattr(unavailable, name)), number)
            for name, listed in self.topology.unavailable
        }
        fields = dict(topology) | {"revision": number, "unavailable": unavailable}
        return Revision(self.topology.model_copy(update=fields), restored)

    def whole_problem(self, deployed: Deployed, reserved: Reserved) -> Problem:
        unavailable = existing(self._unavailable(deployed), self.topology)
        fields = {"topology": bare_topology(self.topology), "unavailable": unavailable, "reserved": reserved}
        return deployed.requirements.model_copy(update=fields)

    def subproblem(self, deployed: Deployed, allocations: Allocations | None = None) -> Problem:
        """The problem on only the parts that the placement uses, which is evaluated as on the whole network.

        With `allocations`, it has what others hold of those parts as reserved.
        """
        problem, placement = deployed.requirements, deployed.placement
        paths = [segment for route in placement.routes for way in route.ways for segment in way.segments]
        paths += [path for placed in placement.network_services for path in placed.links.values()]
        links = _among(self.links, (name for path in paths for name in path))
        servers = _among(self.servers, (instance.server for instance in placement.instances))
        sites = {server.node for server in servers.values()}
        ends = [end for link in links.values() for end in (link.source, link.target)]
        ends += [end for request in problem.requests for end in (request.source, request.target)]
        ends += [node for service in problem.network_services for node in service.nodes]
        fields: dict[str, Any] = {"unavailable": self._unavailable(deployed)}
        if allocations:
            for site in sites:
                # One server that another deployment keeps active shows that the site is paid for.
                shared = (
                    name
                    for name in self._servers_at[site]
                    if allocations.is_shared(name, deployed.lineage_id)
                )
                servers |= _among(self.servers, islice(shared, 1))
            fields["reserved"] = allocations.held_by_others(deployed.lineage_id, servers, links)
        nodes = _among(self.nodes, (*sites, *ends))
        lists = {"nodes": [*nodes.values()], "servers": [*servers.values()], "links": [*links.values()]}
        return problem.model_copy(update=fields | {"topology": problem.topology.model_copy(update=lists)})

    def _unavailable(self, deployed: Deployed) -> Unavailable:
        planned = deployed.requirements.unavailable
        if not any(listed for _, listed in planned):
            return self.topology.unavailable
        own = still_down(planned, deployed.planned_revision, self.restored)
        return joined(own, self.topology.unavailable)

    @cached_property
    def _servers_at(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for server in self.topology.servers:
            found[server.node].append(server.id)
        return found


def read_revision(connection: Connection, topology_id: str) -> Revision:
    """Reads the present one."""
    topology = TOPOLOGIES.read(connection, topology_id)
    if topology is None:
        raise NotFoundError("topology", topology_id)
    return Revision(topology, topologies.restored_parts(connection, topology_id))


def _among(parts: dict[str, Part], names: Iterable[str]) -> dict[str, Part]:
    return {name: parts[name] for name in names if name in parts}
