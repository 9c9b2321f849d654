"""The routes that store, list, read and delete topologies, catalogues and request sets, and that patch topologies."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response

from app import samples
from app.api.common.bodies import json_body
from app.api.common.calling import TheCaller, TheContext
from app.api.common.conditions import Revisions
from app.api.common.creation import Creating, creates
from app.api.common.errors import errors
from app.api.common.paging import OwnWindow, Page
from app.api.common.routing import resource_router
from app.services import workload
from app.services.context import Context
from app.services.documents import Documents
from app.services.inputs.stored import CATALOGS, REQUEST_SETS, CatalogSummary, RequestSetSummary
from app.services.topologies import patch, usage
from app.services.topologies.patch import PatchedTopology, TopologyPatch
from app.services.topologies.stored import TOPOLOGIES, TopologySummary, delete_topology
from app.services.topologies.usage import Usage

_PATCH_EXAMPLE = {"servers": [{"id": "spare", "node": "Berlin", "resources": {"cpu": 16}}]}
_GROUPS_OF = Query(description="For administrators: the tenant whose placement groups to list.")
_ETAG = {"ETag": {"description": "The new revision, in quotes.", "schema": {"type": "string"}}}

PatchBody: Any = json_body(TopologyPatch, _PATCH_EXAMPLE)


class TopologyPage(Page[TopologySummary]):
    """Topologies, newest first."""


class CatalogPage(Page[CatalogSummary]):
    """Catalogues, newest first."""


class RequestSetPage(Page[RequestSetSummary]):
    """Request sets, newest first."""


def _delete_topology(topology_id: str, context: TheContext, revisions: Revisions) -> None:
    delete_topology(context, topology_id, revisions)


def _router_for(resource: Documents[Any, Any], page: type[Page[Any]], example: dict[str, Any]) -> APIRouter:
    """Creates the routes that store, list, read and delete topologies, or catalogues, or request sets."""
    noun = resource.noun
    one = noun.replace(" ", "_")
    many = resource.table.name
    collection = many.replace("_", "-")
    router = resource_router(collection, f"/{collection}")
    by_id = f"/{{{one}_id}}"
    id_in_path = Path(alias=f"{one}_id")
    content: Any = json_body(resource.content_model, example)

    def is_large(context: Context, resource_id: str) -> bool:
        return workload.has_large_document(context, resource.table, resource_id)

    @router.post(
        "",
        name=f"create_{one}",
        summary=f"Store a {noun}",
        response_model=resource.stored_model,
        **creates(201),
    )
    async def create(body: content, creation: Creating) -> Response:
        return await creation.answer(collection, resource.create, body)

    @router.get("", name=f"list_{many}", summary=f"List {many.replace('_', ' ')}", response_model=page)
    def list_all(context: TheContext, window: OwnWindow) -> Any:
        rows = resource.summaries(context, window)
        return page.of_rows(rows, lambda row: row._asdict() | row.summary)

    @router.get(
        by_id,
        name=f"get_{one}",
        summary=f"Read a {noun}",
        response_model=resource.stored_model,
        responses=errors(404),
    )
    async def get(resource_id: Annotated[str, id_in_path], caller: TheCaller) -> Response:
        return await caller.answer(resource.show, resource_id, is_heavy=is_large)

    def delete(resource_id: Annotated[str, id_in_path], context: TheContext) -> None:
        resource.delete(context, resource_id)

    has_revisions = resource is TOPOLOGIES
    router.add_api_route(
        by_id,
        _delete_topology if has_revisions else delete,
        methods=["DELETE"],
        name=f"delete_{one}",
        summary=f"Delete a {noun}",
        description="Jobs that used it keep their own copy. What a deployment needs can't be deleted.",
        status_code=204,
        responses=errors(404, 409, 412) if has_revisions else errors(404, 409),
    )
    return router


topologies = _router_for(TOPOLOGIES, TopologyPage, samples.TOPOLOGY)
catalogs = _router_for(CATALOGS, CatalogPage, {"vnfs": samples.VNFS})
request_sets = _router_for(REQUEST_SETS, RequestSetPage, {"requests": samples.REQUESTS})


@topologies.get(
    "/{topology_id}/usage",
    summary="Read what is reserved and what is free",
    response_model=Usage,
    responses=errors(404),
)
async def get_usage(
    topology_id: str, caller: TheCaller, tenant: Annotated[str | None, _GROUPS_OF] = None
) -> Response:
    return await caller.answer(
        usage.get_usage,
        topology_id,
        tenant,
        is_heavy=lambda context, _: workload.has_large_document(context, TOPOLOGIES.table, topology_id),
    )


@topologies.patch(
    "/{topology_id}",
    summary="Change a topology in place",
    response_model=PatchedTopology,
    responses=errors(400, 404, 408, 409, 412, 413, 415) | {200: {"headers": _ETAG}},
)
async def patch_topology(
    topology_id: str, body: PatchBody, caller: TheCaller, revisions: Revisions
) -> Response:
    """Changes a topology and keeps its deployments.

    A part that a deployment holds can be marked as down, but not removed, rewired or shrunk.
    """
    return await caller.answer(
        patch.patch_topology, topology_id, body, revisions, is_heavy=workload.has_large_patch
    )
