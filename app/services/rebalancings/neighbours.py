"""Checks that a step of a rebalancing keeps the headroom and the limits of the deployments that it does not move.

The search has kept them for what ran when it began. Since then, other callers may have deployed or changed more.
"""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection

from app.services.deployments.prepare import Prepared
from app.services.errors import ConflictError
from app.services.topologies.requirements import sets_any
from app.services.topologies.revisions import Deployed, read_deployed
from app.services.topologies.usage import UsageByLineage
from app.store import allocations, deployments
from solvers.chains import Topology
from solvers.chains.model.running import Reserved
from solvers.chains.replanning.violations import Breaches, breaches, is_worse
from solvers.chains.tracing.subproblem import TopologyIndex

_DEPENDING_ON_OTHERS = "limits", "max_link_utilization", "max_server_utilization"


def refuse_if_others_are_harmed(
    connection: Connection, held: Mapping[str, Any], prepared: Prepared, tenant: str | None
) -> None:
    """Raises ConflictError if confirming the `held` step would give another deployment a new or a worse violation.

    The caller has locked the topology. If the rebalancing has a `tenant`, other tenants' deployments are not named.
    """
    topology, lineage_id = prepared.problem.topology, held["lineage_id"]
    before = allocations.read_reservation(connection, held["replaces"]).held
    servers, links = _parts_that_differ(topology, before, prepared.reserved)
    users = allocations.users_of(connection, held["topology_id"], servers=servers, links=links)
    users -= {
        held["replaces"],
        *(each.id for each in deployments.pending_on(connection, held["topology_id"])),
    }
    rows = deployments.requirements_of(connection, users)
    if not (suspects := [row.id for row in rows if sets_any(row.requirements, _DEPENDING_ON_OTHERS)]):
        return
    index, usage = TopologyIndex(topology), UsageByLineage(connection, held["topology_id"])

    def measured(other: Deployed) -> Breaches:
        problem = index.narrowed(other.requirements, other.placement, usage, other.lineage_id)
        return breaches(problem, other.placement)

    usage.assume(lineage_id, prepared.reserved)
    others = ((row, read_deployed(row)) for row in deployments.placements_of(connection, suspects))
    violating = [(row, other, after) for row, other in others if (after := measured(other))]
    usage.assume(lineage_id, before)
    for row, other, after in violating:
        if is_worse(after, measured(other)):
            name = (
                f"the deployment {row.id!r}"
                if tenant in (None, row.tenant)
                else "another tenant's deployment"
            )
            raise ConflictError("stale_plan", f"it would break the headroom or a limit of {name}")


def _parts_that_differ(topology: Topology, before: Reserved, after: Reserved) -> tuple[set[str], set[str]]:
    """Returns the servers and links whose load changes, and the servers that share a site's fixed cost with those."""
    rows = {*allocations.rows_of(before)} ^ {*allocations.rows_of(after)}
    changed = {server for server, *_ in rows}
    sites = {each.node for each in topology.servers if each.id in changed}
    servers = {each.id for each in topology.servers if each.node in sites}
    return servers, {link for _, link, *_ in rows if link is not None}
