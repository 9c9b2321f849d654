"""Handles `If-Match` on the calls that change something (RFC 9110, section 13.1.1)."""

import re
from collections.abc import Mapping
from typing import Annotated, NoReturn

from fastapi import Depends, Header, Request
from fastapi.concurrency import run_in_threadpool

from app.services.context import Context
from app.services.errors import NotFoundError, PreconditionError
from app.store import documents, tables

IF_MATCH = "If-Match"
# A compressing proxy makes the ETag weak, and users often omit its quotes.
_REVISION = re.compile(r'(?:W/)?"?([0-9]{1,18})"?')
_HEADER = Header(
    alias=IF_MATCH, description="The `ETag` that was read. Any other revision is left unchanged."
)
_BY_ID_NAME = {
    "job_id": ("job", tables.jobs),
    "topology_id": ("topology", tables.topologies),
    "deployment_id": ("deployment", tables.deployments),
    "catalog_id": ("catalog", tables.catalogs),
    "request_set_id": ("request set", tables.request_sets),
    "rebalancing_id": ("rebalancing", tables.rebalancings),
    "tenant_id": ("tenant", tables.tenants),
    "webhook_id": ("webhook", tables.webhooks),
}


def _tags(request: Request) -> list[str] | None:
    """Returns the tags on all lines of the header, or None if the resource only has to exist."""
    tags = [tag.strip() for line in request.headers.getlist(IF_MATCH) for tag in line.split(",")]
    return None if tags in ([], ["*"]) else tags


async def _revisions(
    request: Request, _for_the_spec: Annotated[str | None, _HEADER] = None
) -> list[int] | None:
    tags = _tags(request)
    return None if tags is None else [int(found[1]) for found in map(_REVISION.fullmatch, tags) if found]


Revisions = Annotated[list[int] | None, Depends(_revisions)]
"""The revisions that the caller accepts, or None for any. The service checks them where it makes the change."""


async def refuse_unmatchable(request: Request) -> None:
    """Refuses a change that has an entity tag in `If-Match`, on a route whose resource has no `ETag`."""
    if request.method != "GET" and _tags(request) is not None:
        await run_in_threadpool(_refuse_tags, request.app.state.context, request.path_params)


def _refuse_tags(context: Context, ids: Mapping[str, str]) -> NoReturn:
    """Refuses with 404 if one of the `ids` names no resource, and otherwise with 412, as no tag can match."""
    for name in ids.keys() & _BY_ID_NAME.keys():
        noun, table = _BY_ID_NAME[name]
        with context.engine.connect() as connection:
            if not documents.exists(connection, table, ids[name]):
                raise NotFoundError(noun, ids[name])
    raise PreconditionError("this resource has no ETag, so no tag can match; leave out If-Match, or send *")
