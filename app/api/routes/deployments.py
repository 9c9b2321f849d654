"""Reserving, reading, exporting and releasing deployments."""

from typing import Annotated, Any

from fastapi import Query, Response

from app.api.common.bodies import json_body
from app.api.common.calling import TheCaller, TheContext
from app.api.common.creation import Creating, creates
from app.api.common.errors import errors
from app.api.common.paging import Page, Paging
from app.api.common.routing import resource_router
from app.exports import Export, ExportFormat
from app.services import deployments, workload
from app.services.deployments import Deployment, DeploymentRequest, DeploymentSummary

router = resource_router("deployments", "/deployments")

DeploymentBody: Any = json_body(DeploymentRequest, {"selection_id": "sel_yours"})


class DeploymentPage(Page[DeploymentSummary]):
    """Deployments, newest first."""


@router.post("", summary="Reserve a selection's capacity", response_model=Deployment, **creates(201, 404))
async def create_deployment(body: DeploymentBody, creation: Creating) -> Response:
    """All or nothing. A re-plan takes the place of the deployment that it replaces in the same step."""
    return await creation.answer(
        "deployments",
        deployments.create_deployment,
        body,
        is_heavy=lambda context, request: workload.has_large_reservation(context, request.selection_id),
    )


@router.get("", summary="List deployments")
def list_deployments(
    context: TheContext,
    paging: Paging,
    topology_id: Annotated[str | None, Query(description="Only those on this topology.")] = None,
) -> DeploymentPage:
    rows = deployments.list_deployments(context, paging.window(), topology_id)
    return DeploymentPage.of_rows(rows, lambda row: row._asdict())


@router.get("/{deployment_id}", summary="Read a deployment", response_model=Deployment, responses=errors(404))
async def get_deployment(deployment_id: str, caller: TheCaller) -> Response:
    return await caller.answer(
        deployments.get_deployment, deployment_id, is_heavy=workload.has_large_deployment
    )


@router.delete("/{deployment_id}", summary="Release a deployment", status_code=204, responses=errors(404))
def delete_deployment(deployment_id: str, context: TheContext) -> None:
    """Its capacity is free at once."""
    deployments.release_deployment(context, deployment_id)


@router.get(
    "/{deployment_id}/export",
    summary="Hand a deployment to an orchestrator",
    response_model=Export,
    responses=errors(404),
)
async def export_deployment(deployment_id: str, format: ExportFormat, caller: TheCaller) -> Response:
    """`warnings` says what the format can't carry."""
    return await caller.answer(
        deployments.export_deployment, deployment_id, format, is_heavy=workload.has_large_export
    )
