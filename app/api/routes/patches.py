"""Changing a stored topology in place."""

from typing import Any

from fastapi import Response

from app.api.common.bodies import json_body
from app.api.common.calling import TheCaller
from app.api.common.conditions import Revisions
from app.api.common.errors import errors
from app.api.common.routing import resource_router
from app.services import patching, workload
from app.services.patching import PatchedTopology
from app.services.patching.edits import TopologyPatch

router = resource_router("topologies", "/topologies")

_EXAMPLE = {"servers": [{"id": "spare", "node": "Berlin", "resources": {"cpu": 16}}]}
_ETAG = {"ETag": {"description": "The new revision, in quotes.", "schema": {"type": "string"}}}

PatchBody: Any = json_body(TopologyPatch, _EXAMPLE)


@router.patch(
    "/{topology_id}",
    summary="Change a topology in place",
    response_model=PatchedTopology,
    responses=errors(400, 404, 408, 409, 412, 413, 415) | {200: {"headers": _ETAG}},
)
async def patch_topology(
    topology_id: str, body: PatchBody, caller: TheCaller, revisions: Revisions
) -> Response:
    """Its deployments stay. What they hold can be marked as down, but not removed, rewired or shrunk."""
    return await caller.answer(
        patching.patch_topology, topology_id, body, revisions, is_heavy=workload.has_large_patch
    )
