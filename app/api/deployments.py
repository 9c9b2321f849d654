"""Deployments: selections that hold their capacity until they are released or replaced."""

from typing import Annotated, Any

from fastapi import Query
from sqlalchemy import Engine, Row

from app.api.common import samples
from app.api.common.creation import Creating, creates
from app.api.common.errors import InputFault, bad_input, errors, not_found
from app.api.common.offload import offload_if_large
from app.api.common.paging import Page, Paging
from app.api.common.routing import resource_router
from app.api.common.service import TheService
from app.api.common.shelf import Stored
from app.api.reserving import Rollout, reserving
from app.exports import Export, ExportFormat, export
from app.store import deployments, documents, tables
from solvers.chains.model.problem import Reserved
from solvers.validation import Id, InputError, Model

router = resource_router("deployments", "/deployments")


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


class DeploymentPage(Page[DeploymentSummary]):
    """Deployments, newest first."""


def _find(engine: Engine, deployment_id: str) -> Row[Any]:
    with engine.connect() as connection:
        row = deployments.get_deployment(connection, deployment_id)
    if row is None:
        raise not_found("deployment", deployment_id)
    offload_if_large(len(row.content))
    return row


def _show(row: Row[Any]) -> Deployment:
    rollout = Rollout.model_validate_json(row.content)
    return Deployment(**row._asdict(), **dict(rollout), reserved=Reserved.model_validate_json(row.claim))


@router.post("", summary="Reserve a selection's capacity", **creates(201, 404))
def create_deployment(
    body: Annotated[DeploymentRequest, samples.body_like({"selection_id": "sel_yours"})],
    service: TheService,
    creation: Creating,
) -> Deployment:
    """All or nothing. A re-plan takes the place of the deployment that it replaces in the same step."""
    made = creation.once(body, tables.deployments, lambda: reserving(service, body.selection_id))
    return _show(_find(service.engine, made))


@router.get("", summary="List deployments")
def list_deployments(
    service: TheService,
    paging: Paging,
    topology_id: Annotated[str | None, Query(description="Only those on this topology.")] = None,
) -> DeploymentPage:
    with service.engine.connect() as connection:
        if topology_id is not None and not documents.document_size(
            connection, tables.topologies, topology_id
        ):
            fault = InputFault(parameter="topology_id", detail=f"there is no topology {topology_id!r}")
            raise bad_input([fault])
        rows = deployments.list_deployments(connection, paging.window(), topology_id)
    return DeploymentPage.of_rows(rows, lambda row: row._asdict())


@router.get("/{deployment_id}", summary="Read a deployment", responses=errors(404))
def get_deployment(deployment_id: str, service: TheService) -> Deployment:
    return _show(_find(service.engine, deployment_id))


@router.delete("/{deployment_id}", summary="Release a deployment", status_code=204, responses=errors(404))
def delete_deployment(deployment_id: str, service: TheService) -> None:
    """Its capacity is free at once."""
    with service.engine.begin() as connection:
        if not deployments.delete_deployment(connection, deployment_id):
            raise not_found("deployment", deployment_id)


@router.get("/{deployment_id}/export", summary="Hand a deployment to an orchestrator", responses=errors(404))
def export_deployment(deployment_id: str, format: ExportFormat, service: TheService) -> Export:
    """`warnings` says what the format can't carry."""
    row = _find(service.engine, deployment_id)
    problem = service.problem_of(row.job_id, "chains")
    try:
        return export(problem, _show(row).placement, format, deployment_id=row.lineage_id)
    except InputError as refusal:
        details = (
            f"in the deployment's problem, at {each.pointer}: {each.detail}" for each in refusal.errors
        )
        faults = [InputFault(parameter="format", detail=detail) for detail in details]
        raise bad_input(faults, "not_exportable") from None
