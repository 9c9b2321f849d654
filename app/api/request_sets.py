"""Stored sets of requests."""

from pydantic import Field

from app.api.common import samples
from app.api.common.paging import Page
from app.api.common.shelf import Shelf, Stored
from app.api.common.shelf_routes import shelf_router
from app.store import tables
from solvers.chains.model.checks import check_requests
from solvers.chains.model.problem import Request
from solvers.validation import Model, Text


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

router = shelf_router(SHELF, content=RequestSet, page=RequestSetPage, example={"requests": samples.REQUESTS})
