"""Stored catalogues of VNF types."""

from typing import Annotated

from app.api.common import samples
from app.api.common.creation import Creating, creates
from app.api.common.errors import errors
from app.api.common.paging import Page, Paging
from app.api.common.routing import resource_router
from app.api.common.service import TheService
from app.api.common.shelf import Shelf, Stored
from app.store import tables
from solvers.chains.checks import check_catalog
from solvers.chains.model import Vnf
from solvers.validation import Model, Text

router = resource_router("catalogs", "/catalogs")


class Catalog(Model):
    """VNF types."""

    name: Text | None = None
    """For people to read."""
    vnfs: list[Vnf]


class StoredCatalog(Catalog, Stored):
    """VNF types that jobs can name by `catalog_id`."""


class CatalogSummary(Stored):
    name: str | None
    vnf_count: int


class CatalogPage(Page[CatalogSummary]):
    """Catalogues, newest first."""


SHELF = Shelf[Catalog, StoredCatalog](
    noun="catalog",
    table=tables.catalogs,
    id_prefix="cat",
    shown_as=StoredCatalog,
    check=lambda catalog: check_catalog(catalog.vnfs),
    summarize=lambda catalog: {"name": catalog.name, "vnf_count": len(catalog.vnfs)},
)


@router.post("", summary="Store a catalogue of VNF types", **creates(201))
def create_catalog(
    body: Annotated[Catalog, samples.body_like({"vnfs": samples.VNFS})],
    service: TheService,
    creation: Creating,
) -> StoredCatalog:
    return SHELF.create(service.engine, creation, body)


@router.get("", summary="List catalogues")
def list_catalogs(service: TheService, paging: Paging) -> CatalogPage:
    return SHELF.page(service.engine, paging, CatalogPage)


@router.get("/{catalog_id}", summary="Read a catalogue", responses=errors(404))
def get_catalog(catalog_id: str, service: TheService) -> StoredCatalog:
    return SHELF.get(service.engine, catalog_id)


@router.delete("/{catalog_id}", summary="Delete a catalogue", status_code=204, responses=errors(404))
def delete_catalog(catalog_id: str, service: TheService) -> None:
    """Jobs that used it keep their own copy."""
    SHELF.delete(service.engine, catalog_id)
