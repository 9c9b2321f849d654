"""Changing a stored topology in place, under the same books."""

from collections.abc import Collection
from typing import Any

from pydantic import Field
from sqlalchemy import Connection

from app.limits import refuse_excess
from app.services.allocations import Allocations
from app.services.context import Context
from app.services.errors import PreconditionError
from app.services.patching.affected import affected_deployments
from app.services.patching.edits import Difference, TopologyPatch, patched
from app.services.patching.in_use import refuse_in_use
from app.services.revisions import read_revision
from app.services.stored import TOPOLOGIES, StoredTopology
from app.store import topologies


class PatchedTopology(StoredTopology):
    """A topology as a change has left it."""

    affected_deployments: list[str] = Field(default_factory=list)
    """Those to re-plan: they use something that is down, or this call has made them break a constraint or a limit."""


def patch_topology(
    context: Context, topology_id: str, patch: TopologyPatch, revisions: Collection[int] | None = None
) -> PatchedTopology:
    """If `revisions` are given, the topology must be at one of them.

    The change is checked before the topology is locked. Under the lock, only what has come since is read.
    """
    allocations = Allocations()
    with context.engine.connect() as connection:
        difference, columns = _draft(context, connection, topology_id, patch, revisions)
        refuse_in_use(connection, difference, allocations, allocations.refresh(connection, topology_id))
    with context.engine.begin() as connection:
        revision = topologies.lock_topology(connection, topology_id)
        unchecked = allocations.refresh(connection, topology_id)
        if revision != difference.before.topology.revision:
            difference, columns = _draft(context, connection, topology_id, patch, revisions)
            unchecked = list(allocations.by_deployment)
        refuse_in_use(connection, difference, allocations, unchecked)
        topologies.revise(connection, topology_id, **columns)
    with context.engine.connect() as connection:
        affected = affected_deployments(connection, difference, allocations)
    return PatchedTopology(**dict(difference.after.topology), affected_deployments=affected)


def _draft(
    context: Context,
    connection: Connection,
    topology_id: str,
    patch: TopologyPatch,
    revisions: Collection[int] | None,
) -> tuple[Difference, dict[str, Any]]:
    """Applies the patch to the present revision. Returns what changes, and the columns to store."""
    before = read_revision(connection, topology_id)
    if revisions is not None and before.topology.revision not in revisions:
        raise PreconditionError(f"the topology is at revision {before.topology.revision}; read it again")
    topology, unavailable = patched(before.topology, patch)
    for name in "nodes", "servers", "links":
        count = len(getattr(topology, name))
        refuse_excess(context.settings.excess(f"max_{name}", count, f"{name} in all", f"/{name}"))
    after = before.followed_by(topology, unavailable)
    return Difference(before, after), {
        "content": topology.model_dump_json(exclude_unset=True),
        "summary": TOPOLOGIES.summarize(topology),
        "unavailable": unavailable.model_dump(),
        "restored": after.restored,
    }
