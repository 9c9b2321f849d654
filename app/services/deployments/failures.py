"""Reports what each single failure would cost one deployment, or all of the caller's deployments on a topology."""

from typing import Any

from sqlalchemy import Row

from app.services.context import Context
from app.services.errors import NotFoundError
from app.services.topologies.revisions import read_deployed, read_revision
from app.services.topologies.usage import UsageByLineage
from app.store import deployments
from solvers.chains import FailureReport
from solvers.chains.failure_report import Placed, joint_failures


def of_deployment(
    context: Context, deployment_id: str, repair_s: float | None, limit: int | None
) -> FailureReport:
    with context.engine.connect() as connection:
        row = next(deployments.placements_of(connection, [deployment_id]), None)
    if row is None:
        raise NotFoundError("deployment", deployment_id)
    return _report(context, row.topology_id, {None: row}, repair_s, limit)


def of_topology(
    context: Context, topology_id: str, repair_s: float | None, limit: int | None
) -> FailureReport:
    with context.engine.connect() as connection:
        rows = deployments.active_placements_on(connection, topology_id)
    return _report(
        context,
        topology_id,
        {row.id: row for row in rows if context.principal.sees(row.tenant)},
        repair_s,
        limit,
    )


def _report(
    context: Context,
    topology_id: str,
    rows: dict[str | None, Row[Any]],
    repair_s: float | None,
    limit: int | None,
) -> FailureReport:
    with context.engine.connect() as connection:
        revision = read_revision(connection, topology_id)
        usage = UsageByLineage(connection, topology_id) if repair_s else None

    def on_its_parts(row: Row[Any]) -> Placed:
        deployed = read_deployed(row)
        return revision.subproblem(deployed), deployed.placement

    def on_whole_network(name: str | None) -> Placed:
        assert usage is not None  # only a repair needs the whole network
        deployed = read_deployed(rows[name])
        others = usage.held_by_others(deployed.lineage_id, revision.servers, revision.links)
        return revision.whole_problem(
            deployed.requirements, deployed.planned_revision, others
        ), deployed.placement

    placements = ((name, on_its_parts(row)) for name, row in rows.items())
    return joint_failures(placements, on_whole_network, repair_s, limit)
