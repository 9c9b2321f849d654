"""A stored topology as it stands now, and problems that were planned on an earlier revision of it."""

from typing import Any

from sqlalchemy import Row

from app.services.context import Context
from app.services.jobs import find_job, planned_revision
from app.services.stored import TOPOLOGIES, StoredTopology, bare_topology
from app.store import topologies
from app.store.topologies import Restored
from solvers.chains import Problem, Topology
from solvers.chains.model.problem import Link, Server
from solvers.chains.model.running import Reserved, Unavailable
from solvers.chains.model.situation import Situation


class LaterRevision(StoredTopology):
    """A topology that has changed since a job was submitted."""

    planned_revision: int
    restored: Restored


def joined(*outages: Unavailable) -> Unavailable:
    lists = {
        name: [part for each in outages for part in getattr(each, name)] for name in Unavailable.model_fields
    }
    return Unavailable(**{name: list(dict.fromkeys(parts)) for name, parts in lists.items() if parts})


def existing(outage: Unavailable, topology: Topology) -> Unavailable:
    """Without what the topology no longer has."""
    parts: list[Link | Server] = [*topology.links, *topology.servers]
    known = {name: {each.id for each in getattr(topology, name)} for name in ("nodes", "servers", "links")}
    known["risk_groups"] = {group for each in parts for group in each.risk_groups}
    return joined(
        Unavailable(**{name: [each for each in listed if each in known[name]] for name, listed in outage})
    )


def still_down(planned: Unavailable, revision: int, restored: Restored) -> Unavailable:
    """What a job on this revision kept off, but for the parts that the topology has restored since."""
    return Unavailable(
        **{
            name: [each for each in listed if restored.get(name, {}).get(each, 0) <= revision]
            for name, listed in planned
        }
    )


def on_network(problem: Problem, network: LaterRevision) -> Problem:
    """The problem on this revision, with nothing reserved."""
    own = still_down(problem.unavailable, network.planned_revision, network.restored)
    unavailable = joined(existing(own, network), network.unavailable)
    fields = {"topology": bare_topology(network), "unavailable": unavailable, "reserved": Reserved()}
    return problem.model_copy(update=fields)


def deployed_problem(context: Context, job_id: str) -> Problem:
    """A deployed job's problem, on its topology as that stands now."""
    job = find_job(context, job_id)
    problem: Problem = context.problem_of(job.id, job.kind)
    network = later_revision(context, job)
    return on_network(problem, network) if network else problem


def later_revision(context: Context, job: Row[Any]) -> LaterRevision | None:
    """The job's topology, if it has changed since the job was submitted."""
    with context.engine.connect() as connection:
        if topologies.revision_of(connection, job.topology_id) == planned_revision(job):
            return None
        network = TOPOLOGIES.read(connection, job.topology_id)
        restored = topologies.restored_parts(connection, job.topology_id)
    if network is None:
        return None
    return LaterRevision(**dict(network), planned_revision=planned_revision(job), restored=restored)


def situation_of(topology: Topology, outage: Unavailable) -> Situation:
    return Situation(Problem(topology=topology, unavailable=outage))


def holds_what_is_down(claim: Reserved, situation: Situation) -> bool:
    links = (channel.link for channel in claim.channels)
    return not (situation.down_servers.isdisjoint(claim.servers) and situation.down_links.isdisjoint(links))


def working_part(network: StoredTopology) -> Topology:
    """For problems that know nothing of outages."""
    topology = bare_topology(network)
    down = situation_of(topology, network.unavailable)
    gone = {"nodes": down.down_nodes, "servers": down.down_servers, "links": down.down_links}
    return topology.model_copy(
        update={
            name: [each for each in getattr(topology, name) if each.id not in ids]
            for name, ids in gone.items()
        }
    )
