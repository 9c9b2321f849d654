"""Changing a stored topology in place."""

import re
from typing import Annotated, Any

from fastapi import Header, Response

from app.api.common.bodies import json_body
from app.api.common.calling import TheCaller
from app.api.common.errors import errors
from app.api.common.routing import resource_router
from app.services import patching, workload
from app.services.patching import PatchedTopology
from app.services.patching.edits import TopologyPatch

router = resource_router("topologies", "/topologies")

_EXAMPLE = {"servers": [{"id": "spare", "node": "Berlin", "resources": {"cpu": 16}}]}
_ETAG = {"ETag": {"description": "The new revision, in quotes.", "schema": {"type": "string"}}}
# A proxy that compresses makes the tag weak, and people forget the quotes.
_REVISION = re.compile(r'(?:W/)?"?([0-9]{1,18})"?')

PatchBody: Any = json_body(TopologyPatch, _EXAMPLE)
IfMatch = Annotated[
    str | None,
    Header(alias="If-Match", description="The `ETag` that was read; a later revision is not changed."),
]


@router.patch(
    "/{topology_id}",
    summary="Change a topology in place",
    response_model=PatchedTopology,
    responses=errors(400, 404, 409, 412, 413, 415) | {200: {"headers": _ETAG}},
)
async def patch_topology(
    topology_id: str, body: PatchBody, caller: TheCaller, if_match: IfMatch = None
) -> Response:
    """Its deployments stay. What they hold can be marked as down, but not removed, rewired or shrunk."""
    return await caller.answer(
        patching.patch_topology, topology_id, body, _revisions(if_match), is_heavy=workload.has_large_patch
    )


def _revisions(if_match: str | None) -> list[int] | None:
    if if_match is None or if_match.strip() == "*":
        return None
    tags = (_REVISION.fullmatch(tag.strip()) for tag in if_match.split(","))
    return [int(tag[1]) for tag in tags if tag]
