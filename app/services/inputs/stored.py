"""Stored catalogues of VNF types, and stored request sets."""

from operator import not_
from typing import Any

from pydantic import Field

from app.formats.notes import ImportNote
from app.services.documents import Documents
from app.services.schemas import Stored
from app.store import tables
from solvers.chains.checks import check_catalog, check_requests
from solvers.chains.model.problem import Request, Vnf
from solvers.chains.model.services import ServiceGraph
from solvers.validation import Model, Text


class Catalog(Model):
    """A catalogue of VNF types."""

    name: Text | None = None
    """A name for people to read."""
    vnfs: list[Vnf]


class StoredCatalog(Catalog, Stored):
    """A catalogue of VNF types that jobs can name by `catalog_id`."""


class CatalogSummary(Stored):
    name: str | None
    vnf_count: int


class RequestSet(Model):
    """The traffic to place. The nodes and VNF types that it names are checked when a job uses it."""

    name: Text | None = None
    """A name for people to read."""
    requests: list[Request] = Field(default_factory=list)
    """The chains to place. The set must have at least one request or network service."""
    network_services: list[ServiceGraph] = Field(default_factory=list)


class StoredRequestSet(RequestSet, Stored):
    """Requests that jobs can name by `request_set_id`."""

    warnings: list[ImportNote] = Field(default_factory=list, exclude_if=not_)
    """What was assumed when the requests were imported from a file. The field is absent if nothing was."""


class RequestSetSummary(Stored):
    name: str | None
    request_count: int
    """The number of requests and network services together."""


class _Catalogs(Documents[Catalog, StoredCatalog]):
    noun = "catalog"
    table = tables.catalogs
    id_prefix = "cat"
    content_model = Catalog
    stored_model = StoredCatalog

    def check(self, content: Catalog) -> None:
        check_catalog(content.vnfs)

    def summarize(self, content: Catalog) -> dict[str, Any]:
        return {"name": content.name, "vnf_count": len(content.vnfs)}


class _RequestSets(Documents[RequestSet, StoredRequestSet]):
    noun = "request set"
    table = tables.request_sets
    id_prefix = "req"
    content_model = RequestSet
    stored_model = StoredRequestSet

    def check(self, content: RequestSet) -> None:
        check_requests(content.requests, content.network_services)

    def summarize(self, content: RequestSet) -> dict[str, Any]:
        return {"name": content.name, "request_count": len(content.requests) + len(content.network_services)}


CATALOGS = _Catalogs()
REQUEST_SETS = _RequestSets()
