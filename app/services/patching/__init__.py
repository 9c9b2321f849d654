"""Changing a stored topology in place, under the same books."""

from collections.abc import Collection

from pydantic import Field

from app.limits import refuse_excess
from app.services.context import Context
from app.services.errors import NotFoundError, PreconditionError
from app.services.patching.edits import TopologyPatch, patched
from app.services.patching.holders import Difference, affected_deployments, refuse_in_use
from app.services.stored import TOPOLOGIES, StoredTopology
from app.store import topologies


class PatchedTopology(StoredTopology):
    """A topology as a change has left it."""

    affected_deployments: list[str] = Field(default_factory=list)
    """Those to re-plan: they use something that is down, or that this call has made unfit for them."""


def patch_topology(
    context: Context, topology_id: str, patch: TopologyPatch, revisions: Collection[int] | None = None
) -> PatchedTopology:
    """If `revisions` are given, the topology must be at one of them."""
    with context.engine.begin() as connection:
        topologies.lock_topology(connection, topology_id)
        before = TOPOLOGIES.read(connection, topology_id)
        if before is None:
            raise NotFoundError("topology", topology_id)
        if revisions is not None and before.revision not in revisions:
            raise PreconditionError(f"the topology is at revision {before.revision}; read it again")
        topology, unavailable = patched(before, patch)
        for name in "nodes", "servers", "links":
            count = len(getattr(topology, name))
            refuse_excess(context.settings.excess(f"max_{name}", count, f"{name} in all", f"/{name}"))
        difference = Difference(before, topology)
        refuse_in_use(connection, topology_id, difference)
        topologies.revise(
            connection,
            topology_id,
            content=topology.model_dump_json(exclude_unset=True),
            summary=TOPOLOGIES.summarize(topology),
            unavailable=unavailable.model_dump(),
        )
    after = before.model_copy(
        update=dict(topology) | {"revision": before.revision + 1, "unavailable": unavailable}
    )
    return PatchedTopology(
        **dict(after), affected_deployments=affected_deployments(context, after, difference)
    )
