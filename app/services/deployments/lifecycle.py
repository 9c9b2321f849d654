"""Reads, lists, confirms and releases deployments."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection

from app.services.context import Context
from app.services.deployments.models import Deployment, DeploymentHeader, Rollout
from app.services.deployments.reserve import refuse_if_pending
from app.services.deployments.warnings import SharedCost, unshared_warnings
from app.services.errors import ConflictError, NotFoundError, ParameterError
from app.services.schemas import Json
from app.services.topologies.affected import users_of_parts_down
from app.services.topologies.revisions import read_revision
from app.store import allocations, deployments, documents, jobs, rebalancings, tables
from app.store.pages import Rows, Window
from app.store.tables import DeploymentStatus
from solvers.chains.model.running import Reserved
from solvers.search.notice import Notice


def list_deployments(
    context: Context,
    window: Window,
    topology_id: str | None = None,
    job_id: str | None = None,
    *,
    uses_unavailable: bool = False,
) -> Rows:
    with context.engine.connect() as connection:
        if topology_id is not None and not documents.exists(connection, tables.topologies, topology_id):
            raise ParameterError("topology_id", f"there is no topology {topology_id!r}")
        job = None if job_id is None else jobs.get_job(connection, job_id)
        if job_id is not None and job is None:
            raise ParameterError("job_id", f"there is no job {job_id!r}")
        among = None
        if uses_unavailable:
            if topology_id is None:
                raise ParameterError("uses_unavailable", "needs `topology_id`")
            among = users_of_parts_down(connection, read_revision(connection, topology_id).topology)
        return deployments.list_deployments(connection, window, topology_id, job, among)


def get_deployment(context: Context, deployment_id: str, **replaced_columns: Any) -> Deployment:
    with context.engine.connect() as connection:
        row, reservation = deployments.get_with_reservation(connection, deployment_id)
    if row is None:
        raise NotFoundError("deployment", deployment_id)
    reserved = reservation.held if row.status == "pending" else reservation.when_active
    return _show(context, row._asdict() | replaced_columns, reserved)


def new_deployment_json(context: Context, row: Mapping[str, Any], reserved: Reserved) -> Json:
    """Writes a new `Deployment` as JSON. Its placement may be large, and is copied from the row without parsing."""
    header = _header(context, row, reserved)
    return Json(f"{header.model_dump_json()[:-1]},{row['content'][1:]}".encode(), row["id"])


def confirm_deployment(context: Context, deployment_id: str) -> Deployment:
    """Makes a pending deployment active, and releases the one that it replaces. It is safe to repeat."""
    with context.engine.begin() as connection:
        confirm_if_pending(connection, deployment_id)
        row, reservation = deployments.get_with_reservation(connection, deployment_id)
    if row is None:
        raise NotFoundError("deployment", deployment_id)
    return _show(context, row._asdict(), reservation.held)


def confirm_if_pending(connection: Connection, deployment_id: str) -> None:
    found = deployments.get_summary(connection, deployment_id)
    if found and found.status == "pending":
        deployments.lock_deployment(connection, found.replaces)  # always lock the older deployment first
    locked = deployments.lock_deployment(connection, deployment_id)
    if locked and locked.status == "pending":
        deployments.retire(connection, locked.replaces, locked.lineage_id)
        deployments.activate(connection, deployment_id)
        allocations.confirm(connection, deployment_id)
        rebalancings.count_as_done(connection, deployment_id)


def release_deployment(
    context: Context, deployment_id: str, if_status: DeploymentStatus | None = None
) -> None:
    with context.engine.begin() as connection:
        locked = deployments.lock_deployment(connection, deployment_id)
        if locked is None:
            raise NotFoundError("deployment", deployment_id)
        if if_status and locked.status != if_status:
            raise ConflictError(
                "status_changed",
                f"the deployment is {locked.status}, not {if_status}, so it was left as it is",
            )
        if locked.status == "active":
            refuse_if_pending(connection, locked.lineage_id)  # a pending re-plan relies on this capacity
            deployments.forget_lineage(connection, locked.lineage_id)
        deployments.delete_deployment(connection, deployment_id)


def _show(context: Context, row: Mapping[str, Any], reserved: Reserved) -> Deployment:
    header = _header(context, row, reserved)
    return Deployment(**dict(header), **dict(Rollout.model_validate_json(row["content"])))


def _header(context: Context, row: Mapping[str, Any], reserved: Reserved) -> DeploymentHeader:
    warnings = [Notice(**each) for each in row["warnings"] or ()]
    if row["shared_costs"]:
        with context.engine.connect() as connection:
            others = allocations.reserved_on(
                connection, row["topology_id"], tenant=row["tenant"], but=row["id"]
            )
        warnings += unshared_warnings([SharedCost(**each) for each in row["shared_costs"]], others)
    return DeploymentHeader(**{**row, "warnings": warnings}, reserved=reserved)
