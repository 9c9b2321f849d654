"""Changes a stored topology in place, while its deployments keep running."""

from collections.abc import Collection, Iterator
from typing import Any

from pydantic import Field
from sqlalchemy import Connection

from app.limits import refuse_excess
from app.services.context import Context
from app.services.errors import PreconditionError
from app.services.tenants.ownership import require_administrator, visible_deployments
from app.services.tenants.sharing import share, visible_shares
from app.services.topologies.affected import affected_deployments, users_of_parts_gone_down
from app.services.topologies.in_use import recount_cards, refuse_in_use
from app.services.topologies.revisions import Difference, read_revision
from app.services.topologies.stored import TOPOLOGIES, StoredTopology, merge_outages, without_removed_parts
from app.store import deployments, documents, events
from solvers.chains import Topology
from solvers.chains.checks.references import topology_errors, unavailable_errors
from solvers.chains.model.problem import Link, Node, Server
from solvers.chains.model.running import Unavailable
from solvers.spelling import unknown
from solvers.validation import FieldError, Id, Model, refuse, repeated_ids

_NOUNS = {"nodes": "node", "servers": "server", "links": "link"}


class Removal(Model):
    """The ids of the nodes, servers and links to remove."""

    nodes: list[Id] = Field(default_factory=list)
    """A removed node takes its servers and links with it, unless the same call moves them to another node."""
    servers: list[Id] = Field(default_factory=list)
    links: list[Id] = Field(default_factory=list)


class TopologyPatch(Model):
    """Changes to a stored topology. All are made, or none."""

    nodes: list[Node] = Field(default_factory=list)
    """Each node is added, or replaces the whole node that has its id."""
    servers: list[Server] = Field(default_factory=list)
    """Each server is added, or replaces the whole server that has its id."""
    links: list[Link] = Field(default_factory=list)
    """Each link is added, or replaces the whole link that has its id."""
    remove: Removal = Field(default_factory=Removal)
    unavailable: Unavailable | None = None
    """All the parts that are down from now on, or `{}` for none. If it is absent, the present list stays."""
    mark_down: Unavailable | None = None
    """Parts to add to `unavailable`. The parts that are already down stay down."""
    mark_up: Unavailable | None = None
    """Parts to take off `unavailable`. The other parts that are down stay down."""
    shared_with: list[Id] | None = None
    """All the tenants that may read the topology and deploy on it from now on. Only an administrator may set this."""


class PatchedTopology(StoredTopology):
    """A topology after a change."""

    affected_deployments: list[str] = Field(default_factory=list)
    """The deployments to re-plan. Each uses a part that is down, or now breaks a constraint or a limit."""


def patch_topology(
    context: Context, topology_id: str, patch: TopologyPatch, revisions: Collection[int] | None = None
) -> PatchedTopology:
    """Applies a patch. If `revisions` are given, the topology must be at one of them.

    The change is checked before the topology is locked. Under the lock, only newer deployments are read.
    """
    if patch.shared_with is not None:
        require_administrator(context, "share a topology")
    with context.engine.connect() as connection:
        difference, columns = _draft(context, connection, topology_id, patch, revisions)
        checked = set(deployments.ids_on(connection, topology_id))
        refuse_in_use(connection, difference, checked)
    with context.engine.begin() as connection:
        if documents.lock_topology(connection, topology_id) != difference.before.topology.revision:
            difference, columns = _draft(context, connection, topology_id, patch, revisions)
            checked.clear()
        recount_cards(connection, difference)
        refuse_in_use(connection, difference, set(deployments.ids_on(connection, topology_id)) - checked)
        documents.revise(connection, topology_id, **columns)
        topology = difference.after.topology
        if patch.shared_with is not None:
            share(connection, topology_id, topology.tenant, patch.shared_with)
        _record_events(connection, difference, patch)
    with context.engine.connect() as connection:
        affected = visible_deployments(connection, affected_deployments(connection, difference))
        topology.shared_with = visible_shares(connection, topology_id)
    return PatchedTopology(**dict(topology), affected_deployments=affected)


def _record_events(connection: Connection, difference: Difference, patch: TopologyPatch) -> None:
    topology, fields = difference.after.topology, sorted(patch.model_fields_set)
    events.record(
        connection,
        "topology.changed",
        topology.id,
        topology.tenant,
        revision=topology.revision,
        fields=fields,
    )
    for row in deployments.summaries_of(connection, users_of_parts_gone_down(connection, difference)):
        deployments.record_event(connection, "deployment.affected", row._asdict())


def _draft(
    context: Context,
    connection: Connection,
    topology_id: str,
    patch: TopologyPatch,
    revisions: Collection[int] | None,
) -> tuple[Difference, dict[str, Any]]:
    """Applies the patch to the present revision in memory. Returns the difference, and the columns to store."""
    before = read_revision(connection, topology_id)
    if revisions is not None and before.topology.revision not in revisions:
        raise PreconditionError(f"the topology is at revision {before.topology.revision}; read it again")
    topology, unavailable = _patched(before.topology, patch)
    for name in "nodes", "servers", "links":
        count = len(getattr(topology, name))
        refuse_excess(context.settings.excess(f"max_{name}", count, f"{name} in all", f"/{name}"))
    after = before.followed_by(topology, unavailable, patch.mark_up or Unavailable())
    return Difference(before, after), {
        "content": topology.model_dump_json(exclude_unset=True),
        "summary": TOPOLOGIES.summarize(topology),
        "unavailable": unavailable.model_dump(),
        "restored": after.restored,
    }


def _patched(before: StoredTopology, patch: TopologyPatch) -> tuple[Topology, Unavailable]:
    refuse(_edit_errors(before, patch))
    gone = set(patch.remove.nodes)
    lists: dict[str, list[Any]] = {}
    for name in _NOUNS:
        removed = set(getattr(patch.remove, name))
        given = {each.id: each for each in getattr(patch, name)}
        kept = (
            each
            for each in getattr(before, name)
            if each.id in given or (each.id not in removed and gone.isdisjoint(_nodes_of(each)))
        )
        lists[name] = list(({each.id: each for each in kept} | given).values())
    if not lists["nodes"]:
        refuse([FieldError("/remove/nodes", "no node is left; delete the topology instead")])
    # Only the parts in the call can be wrong, so each error points into the body.
    refuse(topology_errors(Topology(nodes=lists["nodes"], servers=patch.servers, links=patch.links), ""))
    topology = Topology(name=before.name, **lists)
    return topology, _patched_outage(without_removed_parts(before.unavailable, topology), topology, patch)


def _patched_outage(down: Unavailable, topology: Topology, patch: TopologyPatch) -> Unavailable:
    refuse(_outage_errors(topology, patch))
    if patch.unavailable is not None:
        return patch.unavailable
    down = merge_outages(down, patch.mark_down or Unavailable())
    up = {name: set(listed) for name, listed in patch.mark_up or Unavailable()}
    return Unavailable(**{name: [each for each in listed if each not in up[name]] for name, listed in down})


def _outage_errors(topology: Topology, patch: TopologyPatch) -> Iterator[FieldError]:
    for field in "unavailable", "mark_down", "mark_up":
        if (given := getattr(patch, field)) is not None:
            yield from unavailable_errors(topology, given, f"/{field}")
            if field != "unavailable" and patch.unavailable is not None:
                yield FieldError(
                    f"/{field}", f"give either 'unavailable', which is the whole list, or {field!r}"
                )
    for name, listed in patch.mark_up or ():
        marked_down = set(getattr(patch.mark_down, name, ()))
        for index in (index for index, each in enumerate(listed) if each in marked_down):
            yield FieldError(f"/mark_up/{name}/{index}", f"{listed[index]!r} is in 'mark_down' too")


def _nodes_of(part: Node | Server | Link) -> tuple[str, ...]:
    if isinstance(part, Link):
        return part.source, part.target
    return (part.node,) if isinstance(part, Server) else ()


def _edit_errors(before: Topology, patch: TopologyPatch) -> Iterator[FieldError]:
    for name, noun in _NOUNS.items():
        yield from repeated_ids(getattr(patch, name), f"/{name}")
        known = {each.id for each in getattr(before, name)}
        given = {each.id for each in getattr(patch, name)}
        for index, removed in enumerate(getattr(patch.remove, name)):
            if removed not in known:
                yield FieldError(f"/remove/{name}/{index}", unknown(noun, removed, known))
            elif removed in given:
                yield FieldError(
                    f"/remove/{name}/{index}", f"the {noun} {removed!r} is given in {name!r} too"
                )
