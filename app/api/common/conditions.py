"""`If-Match` on the calls that change something (RFC 9110, section 13.1.1)."""

import re
from typing import Annotated

from fastapi import Depends, Header, Request
from fastapi.concurrency import run_in_threadpool

from app.services.conditions import refuse_tags

IF_MATCH = "If-Match"
# A proxy that compresses makes the tag weak, and people forget the quotes.
_REVISION = re.compile(r'(?:W/)?"?([0-9]{1,18})"?')
_HEADER = Header(alias=IF_MATCH, description="The `ETag` that was read; a later revision is not changed.")


def _tags(request: Request) -> list[str] | None:
    """The tags on all of the header's lines, or None if the resource only has to exist."""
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
    """Refuses a change that names a tag, for a route whose resource has none."""
    if request.method != "GET" and _tags(request) is not None:
        await run_in_threadpool(refuse_tags, request.app.state.context, request.path_params)
