"""Deployments: selections that hold their capacity until they are released or replaced."""

from functools import partial
from typing import Any

from pydantic import Field
from sqlalchemy import Row

from app.exports import Export, ExportFormat, export
from app.kinds import chains
from app.services.capacity import reserved_on
from app.services.context import Context
from app.services.creating import IdempotencyKey, create_once
from app.services.errors import NotFoundError, ParameterError
from app.services.reserving import Rollout, prepare_reservation
from app.services.schemas import Stored
from app.services.shared_costs import SharedCost, unshared_warnings
from app.store import deployments, documents, tables
from app.store.pages import Rows, Window
from solvers.chains.model.problem import Reserved
from solvers.search.notice import Notice
from solvers.validation import Id, InputError, Model


class DeploymentRequest(Model):
    selection_id: Id
    """A selection from a job on a stored topology."""


class DeploymentSummary(Stored):
    topology_id: str
    job_id: str
    selection_id: str
    replaces: str | None
    """The deployment that this one took the place of."""
    lineage_id: str
    """The id of the first deployment in its line of re-plans. Exported names derive from it."""


class Deployment(Rollout, DeploymentSummary):
    """A placement whose resources and bandwidth are reserved."""

    reserved: Reserved
    """What this deployment holds."""
    warnings: list[Notice] = Field(default_factory=list)
    """As of this call. `unshared_costs`: its plan left fixed costs to deployments that no longer bear them."""


def create_deployment(
    context: Context, request: DeploymentRequest, *, key: IdempotencyKey | None = None
) -> Deployment:
    prepare = partial(prepare_reservation, context, request.selection_id)
    return get_deployment(context, create_once(context.engine, tables.deployments, prepare, request, key))


def list_deployments(context: Context, window: Window, topology_id: str | None = None) -> Rows:
    with context.engine.connect() as connection:
        if topology_id is not None and not documents.document_size(
            connection, tables.topologies, topology_id
        ):
            raise ParameterError("topology_id", f"there is no topology {topology_id!r}")
        return deployments.list_deployments(connection, window, topology_id)


def get_deployment(context: Context, deployment_id: str) -> Deployment:
    row = _find_deployment(context, deployment_id)
    return Deployment(
        **row._asdict(),
        **dict(Rollout.model_validate_json(row.content)),
        reserved=Reserved.model_validate_json(row.claim),
        warnings=_warnings(context, row),
    )


def _find_deployment(context: Context, deployment_id: str) -> Row[Any]:
    with context.engine.connect() as connection:
        row = deployments.get_deployment(connection, deployment_id)
    if row is None:
        raise NotFoundError("deployment", deployment_id)
    return row


def _warnings(context: Context, row: Row[Any]) -> list[Notice]:
    if not row.shared_costs:
        return []
    with context.engine.connect() as connection:
        held = reserved_on(connection, row.topology_id, but=row.id)
    return unshared_warnings([SharedCost(**each) for each in row.shared_costs], held)


def release_deployment(context: Context, deployment_id: str) -> None:
    with context.engine.begin() as connection:
        if not deployments.delete_deployment(connection, deployment_id):
            raise NotFoundError("deployment", deployment_id)


def export_deployment(context: Context, deployment_id: str, format: ExportFormat) -> Export:
    deployment = _find_deployment(context, deployment_id)
    placement = Rollout.model_validate_json(deployment.content).placement
    problem = context.problem_of(deployment.job_id, chains.KIND.name)
    try:
        return export(problem, placement, format, deployment_id=deployment.lineage_id)
    except InputError as refusal:
        reasons = [
            f"in the deployment's problem, at {each.pointer}: {each.detail}" for each in refusal.errors
        ]
        raise ParameterError("format", *reasons, code="not_exportable") from None
