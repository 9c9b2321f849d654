"""Stored sets of requests."""

from typing import Annotated

from pydantic import Field

from app.api.common import samples
from app.api.common.creation import Creating, creates
from app.api.common.errors import errors
from app.api.common.paging import Page, Paging
from app.api.common.routing import resource_router
from app.api.common.service import TheService
from app.api.common.shelf import Shelf, Stored
from app.store import tables
from solvers.chains.checks import check_requests
from solvers.chains.model import Request
from solvers.validation import Model, Text

router = resource_router("request-sets", "/request-sets")


class RequestSet(Model):
    """Traffic to place. Its nodes and VNF types are checked when a job brings it together with them."""

    name: Text | None = None
    """For people to read."""
    requests: list[Request] = Field(min_length=1)


class StoredRequestSet(RequestSet, Stored):
    """Requests that jobs can name by `request_set_id`."""


class RequestSetSummary(Stored):
    name: str | None
    request_count: int


class RequestSetPage(Page[RequestSetSummary]):
    """Request sets, newest first."""


SHELF = Shelf[RequestSet, StoredRequestSet](
    noun="request set",
    table=tables.request_sets,
    id_prefix="req",
    shown_as=StoredRequestSet,
    check=lambda content: check_requests(content.requests),
    summarize=lambda content: {"name": content.name, "request_count": len(content.requests)},
)


@router.post("", summary="Store a set of requests", **creates(201))
def create_request_set(
    body: Annotated[RequestSet, samples.body_like({"requests": samples.REQUESTS})],
    service: TheService,
    creation: Creating,
) -> StoredRequestSet:
    return SHELF.create(service.engine, creation, body)


@router.get("", summary="List request sets")
def list_request_sets(service: TheService, paging: Paging) -> RequestSetPage:
    return SHELF.page(service.engine, paging, RequestSetPage)


@router.get("/{request_set_id}", summary="Read a request set", responses=errors(404))
def get_request_set(request_set_id: str, service: TheService) -> StoredRequestSet:
    return SHELF.get(service.engine, request_set_id)


@router.delete("/{request_set_id}", summary="Delete a request set", status_code=204, responses=errors(404))
def delete_request_set(request_set_id: str, service: TheService) -> None:
    """Jobs that used it keep their own copy."""
    SHELF.delete(service.engine, request_set_id)
