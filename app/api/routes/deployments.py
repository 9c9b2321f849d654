"""The routes that create, confirm, read, export and release deployments."""

from typing import Annotated, Any

from fastapi import Query, Request, Response

from app.api.common.bodies import json_body
from app.api.common.calling import TheCaller, TheContext
from app.api.common.creation import Creating, creates
from app.api.common.errors import errors
from app.api.common.paging import OwnWindow, Page
from app.api.common.routing import resource_router
from app.exports import Export, ExportFormat, Qos
from app.services import workload
from app.services.deployments import exporting, lifecycle
from app.services.deployments.deploy import DeployCall
from app.services.deployments.models import Deployment, DeploymentRequest, DeploymentSummary
from app.store.tables import DeploymentStatus

router = resource_router("deployments", "/deployments")

DeploymentBody: Any = json_body(DeploymentRequest, {"selection_id": "sel_yours"})
_IF_STATUS = Query(
    description="Delete only with this status, or else 409. With `pending`, a late undo releases nothing that runs."
)
_JOB_ID = Query(
    description="Only the lineages that this job or a variant was deployed in, or that it re-plans."
)
_USES_UNAVAILABLE = Query(
    description="With `topology_id`: only those that use a part which is marked as down."
)
_QOS = Query(
    description="For Kubernetes. `guaranteed` makes each request a limit too. The default is `burstable`."
)
_CLUSTER_LABEL = Query(
    min_length=1, description="For Kubernetes. Each value of this label gets a manifest of its own."
)
_NAMESPACE = Query(
    pattern="^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$", description="For Kubernetes: the pods' namespace."
)
_MAX_DEPTH = Query(
    ge=1, le=1000, description="For segment routing. A longer list gets a warning. The default is 10."
)


class DeploymentPage(Page[DeploymentSummary]):
    """Deployments, newest first."""


@router.post(
    "",
    summary="Reserve a selection, plan and reserve, or adopt what runs",
    response_model=Deployment,
    **creates(201, 404, 429),
)
async def create_deployment(body: DeploymentBody, creation: Creating, request: Request) -> Response:
    """Reserves the whole placement or nothing. Without `hold`, a re-plan replaces the old deployment at once.

    With a `plan`, the call plans again if another caller takes the capacity first.
    It never drops running traffic to make room.
    """

    async def disconnection() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass

    state = request.app.state
    call = DeployCall(creation.caller, state.watcher, state.broker, body)
    return creation.created("deployments", await call.run(creation.key, disconnection))


@router.get("", summary="List deployments")
def list_deployments(
    context: TheContext,
    window: OwnWindow,
    topology_id: Annotated[str | None, Query(description="Only those on this topology.")] = None,
    job_id: Annotated[str | None, _JOB_ID] = None,
    uses_unavailable: Annotated[bool, _USES_UNAVAILABLE] = False,
) -> DeploymentPage:
    rows = lifecycle.list_deployments(context, window, topology_id, job_id, uses_unavailable=uses_unavailable)
    return DeploymentPage.of_rows(rows, lambda row: row._asdict())


@router.get("/{deployment_id}", summary="Read a deployment", response_model=Deployment, responses=errors(404))
async def get_deployment(deployment_id: str, caller: TheCaller) -> Response:
    return await caller.answer(
        lifecycle.get_deployment, deployment_id, is_heavy=workload.has_large_deployment
    )


@router.post(
    "/{deployment_id}/confirm",
    summary="Make a pending deployment the active one",
    response_model=Deployment,
    responses=errors(404),
)
async def confirm_deployment(deployment_id: str, caller: TheCaller) -> Response:
    """Makes a pending deployment active, and releases the deployment that it replaces. The call is safe to repeat."""
    return await caller.answer(
        lifecycle.confirm_deployment, deployment_id, is_heavy=workload.has_large_deployment
    )


@router.delete(
    "/{deployment_id}", summary="Release a deployment", status_code=204, responses=errors(404, 409)
)
def delete_deployment(
    deployment_id: str, context: TheContext, if_status: Annotated[DeploymentStatus | None, _IF_STATUS] = None
) -> None:
    """The deployment's capacity is free at once. Deleting a pending deployment undoes the change."""
    lifecycle.release_deployment(context, deployment_id, if_status)


@router.get(
    "/{deployment_id}/export",
    summary="Hand a deployment to an orchestrator, to routers or to switches",
    response_model=Export,
    responses=errors(404),
)
async def export_deployment(
    deployment_id: str,
    format: ExportFormat,
    caller: TheCaller,
    qos: Annotated[Qos | None, _QOS] = None,
    cluster_label: Annotated[str | None, _CLUSTER_LABEL] = None,
    namespace: Annotated[str | None, _NAMESPACE] = None,
    max_depth: Annotated[int | None, _MAX_DEPTH] = None,
) -> Response:
    """The answer's `warnings` list what the format can't express."""
    options = exporting.ExportOptions(format, qos, cluster_label, namespace, max_depth)
    return await caller.answer(
        exporting.export_deployment, deployment_id, options, is_heavy=workload.has_large_export
    )
