"""Stored catalogues of VNF types."""

from app.api.common import samples
from app.api.common.paging import Page
from app.api.common.shelf import Shelf, Stored
from app.api.common.shelf_routes import shelf_router
from app.store import tables
from solvers.chains.model.checks import check_catalog
from solvers.chains.model.problem import Vnf
from solvers.validation import Model, Text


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

router = shelf_router(SHELF, content=Catalog, page=CatalogPage, example={"vnfs": samples.VNFS})
