"""The revisions of a stored topology, and the problems of its deployments on a later revision."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row

from app.services.context import Context
from app.services.errors import NotFoundError
from app.services.topologies.requirements import parse_requirements
from app.services.topologies.stored import (
    TOPOLOGIES,
    StoredTopology,
    bare_topology,
    merge_outages,
    without_removed_parts,
)
from app.services.topologies.usage import UsageByLineage
from app.store import documents
from app.store.documents import Restored
from solvers.chains import Placement, Problem, Topology
from solvers.chains.model.running import Reserved, Unavailable
from solvers.chains.tracing.subproblem import TopologyIndex
from solvers.validation import Model


class _Placed(Model, extra="ignore"):
    placement: Placement


def placement_in(content: str) -> Placement:
    """Parses the placement in the `content` column of a deployment."""
    return _Placed.model_validate_json(content).placement


def planned_revision(job: Row[Any]) -> int:
    """Returns the revision of the topology that a job was planned on. Jobs of format 1 record none."""
    return int(job.topology_revision or 1)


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


class Revision(TopologyIndex):
    """One revision of a topology, with its parts by id and the record of the parts that came back into service."""

    def __init__(self, topology: StoredTopology, restored: Restored) -> None:
        super().__init__(topology)
        self.topology = topology
        self.restored = restored

    def followed_by(self, topology: Topology, unavailable: Unavailable, marked_up: Unavailable) -> "Revision":
        """Returns the next revision. A part that is `marked_up` counts as restored even if only a job named it."""
        number = self.topology.revision + 1
        restored = {
            name: self.restored.get(name, {})
            | dict.fromkeys(
                {*listed, *getattr(marked_up, name)}.difference(getattr(unavailable, name)), number
            )
            for name, listed in self.topology.unavailable
        }
        fields = dict(topology) | {"revision": number, "unavailable": unavailable}
        return Revision(self.topology.model_copy(update=fields), restored)

    def whole_problem(self, problem: Problem, planned_on: int, reserved: Reserved) -> Problem:
        """Returns a problem that was planned on an earlier revision, with this revision as its topology."""
        unavailable = without_removed_parts(self.unavailable_for(problem, planned_on), self.topology)
        fields = {"topology": bare_topology(self.topology), "unavailable": unavailable, "reserved": reserved}
        return problem.model_copy(
            update=fields | {"quota": None}
        )  # reserving checks the quota as it is by then

    def subproblem(self, deployed: Deployed, usage: UsageByLineage | None = None) -> Problem:
        """Returns a deployment's problem on only the parts that it uses, and with `usage` beside what others hold."""
        problem = self.narrowed(deployed.requirements, deployed.placement, usage, deployed.lineage_id)
        problem.unavailable = self.unavailable_for(problem, deployed.planned_revision)
        return problem

    def unavailable_for(self, problem: Problem, planned_on: int) -> Unavailable:
        """Returns the parts that are down now, plus the problem's `unavailable` parts that were not restored since."""
        if not any(listed for _, listed in problem.unavailable):
            return self.topology.unavailable
        still_down = {
            name: [each for each in listed if self.restored.get(name, {}).get(each, 0) <= planned_on]
            for name, listed in problem.unavailable
        }
        return merge_outages(Unavailable(**still_down), self.topology.unavailable)


def read_revision(connection: Connection, topology_id: str) -> Revision:
    """Reads the present revision of a topology."""
    topology = TOPOLOGIES.read(connection, topology_id)
    if topology is None:
        raise NotFoundError("topology", topology_id)
    return Revision(topology, documents.restored_parts(connection, topology_id))


def later_revision(context: Context, job: Row[Any]) -> Revision | None:
    """Returns the present revision of a job's topology, or None if the topology is unchanged or was deleted."""
    with context.engine.connect() as connection:
        if documents.revision_of(connection, job.topology_id) == planned_revision(job):
            return None
        with suppress(NotFoundError):
            return read_revision(connection, job.topology_id)
    return None


class Difference:
    """The nodes, servers and links that differ between two revisions.

    Each dictionary maps an id to the part as it was, and as it will be. The second is None if the part is removed.
    """

    def __init__(self, before: Revision, after: Revision) -> None:
        self.before = before
        self.after = after
        self.nodes = _differing(before.nodes, after.nodes)
        self.servers = _differing(before.servers, after.servers)
        self.links = _differing(before.links, after.links)


def _differing(before: dict[str, Any], after: dict[str, Any]) -> dict[str, tuple[Any, Any]]:
    pairs = ((old, after.get(name)) for name, old in before.items())
    return {old.id: (old, new) for old, new in pairs if old is not new and old != new}
