"""Reserving, confirming, reading, exporting and releasing deployments."""

from functools import partial
from typing import Annotated, Any

from fastapi import Query, Request, Response

from app.api.common.bodies import json_body
from app.api.common.calling import TheCaller, TheContext
from app.api.common.creation import Creating, creates
from app.api.common.errors import errors
from app.api.common.one_call import OneCall
from app.api.common.paging import Page, Paging
from app.api.common.routing import resource_router
from app.exports import Export, ExportFormat, Qos
from app.services import deployments, exporting, workload
from app.services.deployments import Deployment, DeploymentRequest, DeploymentSummary
from app.services.one_call.calls import open_call
from app.services.schemas import Json

router = resource_router("deployments", "/deployments")

DeploymentBody: Any = json_body(DeploymentRequest, {"selection_id": "sel_yours"})
_QOS = Query(
    description="For Kubernetes. `guaranteed` makes each request a limit too. The default is `burstable`."
)


class DeploymentPage(Page[DeploymentSummary]):
    """Deployments, newest first."""


@router.post(
    "",
    summary="Reserve a selection, or plan and reserve",
    response_model=Deployment,
    **creates(201, 404, 429),
)
async def create_deployment(body: DeploymentBody, creation: Creating, request: Request) -> Response:
    """All or nothing. A re-plan takes the place of the deployment that it replaces in the same step, unless it is held.

    With a `plan`, the call plans again if another caller comes between, and never drops what runs to make room.
    """
    caller = creation.caller
    begin = partial(open_call, key=creation.key)
    is_heavy = partial(workload.has_large_reservation, has_key=creation.key is not None)
    begun = await caller.call(begin, body, is_heavy=is_heavy)
    made = begun if isinstance(begun, Json) else await OneCall(caller, request, body).run(begun)
    return creation.created("deployments", made)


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


@router.post(
    "/{deployment_id}/confirm",
    summary="Make a pending deployment the active one",
    response_model=Deployment,
    responses=errors(404),
)
async def confirm_deployment(deployment_id: str, caller: TheCaller) -> Response:
    """The deployment that it replaces is released. It is safe to repeat."""
    return await caller.answer(
        deployments.confirm_deployment, deployment_id, is_heavy=workload.has_large_deployment
    )


@router.delete(
    "/{deployment_id}", summary="Release a deployment", status_code=204, responses=errors(404, 409)
)
def delete_deployment(deployment_id: str, context: TheContext) -> None:
    """Its capacity is free at once. Deleting a pending one undoes the change."""
    deployments.release_deployment(context, deployment_id)


@router.get(
    "/{deployment_id}/export",
    summary="Hand a deployment to an orchestrator",
    response_model=Export,
    responses=errors(404),
)
async def export_deployment(
    deployment_id: str, format: ExportFormat, caller: TheCaller, qos: Annotated[Qos | None, _QOS] = None
) -> Response:
    """`warnings` says what the format can't carry."""
    return await caller.answer(
        exporting.export_deployment, deployment_id, format, qos, is_heavy=workload.has_large_export
    )
