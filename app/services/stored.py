"""Stored inputs: topologies, catalogues of VNF types, and request sets."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, Field
from sqlalchemy import Connection, Table

from app.services.context import Context
from app.services.creating import IdempotencyKey, Insert, create_once
from app.services.deleting import deleting
from app.services.errors import NotFoundError, PreconditionError
from app.services.schemas import Stored
from app.store import documents, tables, topologies
from app.store.pages import Rows, Window
from solvers.chains import Topology
from solvers.chains.checks import check_catalog, check_requests, check_topology
from solvers.chains.model.problem import Request, Vnf
from solvers.chains.model.running import Unavailable
from solvers.chains.model.services import ServiceGraph
from solvers.validation import Model, Text


class StoredTopology(Topology, Stored):
    """A network that jobs can name by `topology_id`."""

    revision: int = 1
    """It rises with each change in place. The `ETag` is this number, in quotes."""
    unavailable: Unavailable = Field(default_factory=Unavailable)
    """What is down. Every job on the topology keeps off it."""


class TopologySummary(Stored):
    name: str | None
    node_count: int
    server_count: int
    link_count: int
    revision: int = 1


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


class RequestSet(Model):
    """Traffic to place. Its nodes and VNF types are checked when a job brings it together with them."""

    name: Text | None = None
    """For people to read."""
    requests: list[Request] = Field(default_factory=list)
    """There must be a request or a network service."""
    network_services: list[ServiceGraph] = Field(default_factory=list)


class StoredRequestSet(RequestSet, Stored):
    """Requests that jobs can name by `request_set_id`."""


class RequestSetSummary(Stored):
    name: str | None
    request_count: int
    """With its network services."""


_NOT_FIELDS = ("summary", "content", "restored")

Content = TypeVar("Content", bound=Model)
WithId = TypeVar("WithId", bound=Stored)


@dataclass(frozen=True)
class StoredResource(Generic[Content, WithId]):
    """One kind of stored input. `check` raises InputError; `summarize` gives what a list shows."""

    noun: str
    table: Table
    id_prefix: str
    content_model: type[Content]
    stored_model: type[WithId]
    check: Callable[[Content], None]
    summarize: Callable[[Content], dict[str, Any]]

    def create(self, context: Context, content: Content, *, key: IdempotencyKey | None = None) -> WithId:
        return self.create_from(context, content, lambda: content, key=key)

    def create_from(
        self,
        context: Context,
        request: BaseModel,
        build: Callable[[], Content],
        *,
        key: IdempotencyKey | None,
    ) -> WithId:
        """Stores what `build` makes of `request`, unless the call is a repeat."""
        made = create_once(context.engine, self.table, lambda: self._prepare(build()), request, key)
        return self.get(context, made)

    def find(self, context: Context, resource_id: str) -> WithId | None:
        with context.engine.connect() as connection:
            return self.read(connection, resource_id)

    def read(self, connection: Connection, resource_id: str) -> WithId | None:
        row = documents.get_document(connection, self.table, resource_id)
        if row is None:
            return None
        own = {name: value for name, value in row._asdict().items() if name not in _NOT_FIELDS and value}
        return self.stored_model(**own, **json.loads(row.content))

    def get(self, context: Context, resource_id: str) -> WithId:
        if found := self.find(context, resource_id):
            return found
        raise NotFoundError(self.noun, resource_id)

    def summaries(self, context: Context, window: Window) -> Rows:
        with context.engine.connect() as connection:
            return documents.list_documents(connection, self.table, window)

    def delete(self, context: Context, resource_id: str) -> None:
        with deleting(context.engine, self.noun, resource_id) as connection:
            if not documents.delete_document(connection, self.table, resource_id):
                raise NotFoundError(self.noun, resource_id)

    def __reduce__(self) -> str:
        """It is pickled as the name of its constant below, so that a child process can call its methods."""
        return self.table.name.upper()

    def _prepare(self, content: Content) -> Insert:
        self.check(content)
        return partial(
            documents.create_document,
            table=self.table,
            id_prefix=self.id_prefix,
            content_json=content.model_dump_json(exclude_unset=True),
            summary=self.summarize(content),
        )


TOPOLOGIES = StoredResource(
    noun="topology",
    table=tables.topologies,
    id_prefix="top",
    content_model=Topology,
    stored_model=StoredTopology,
    check=check_topology,
    summarize=lambda topology: {
        "name": topology.name,
        "node_count": len(topology.nodes),
        "server_count": len(topology.servers),
        "link_count": len(topology.links),
    },
)
CATALOGS = StoredResource(
    noun="catalog",
    table=tables.catalogs,
    id_prefix="cat",
    content_model=Catalog,
    stored_model=StoredCatalog,
    check=lambda catalog: check_catalog(catalog.vnfs),
    summarize=lambda catalog: {"name": catalog.name, "vnf_count": len(catalog.vnfs)},
)
REQUEST_SETS = StoredResource(
    noun="request set",
    table=tables.request_sets,
    id_prefix="req",
    content_model=RequestSet,
    stored_model=StoredRequestSet,
    check=lambda content: check_requests(content.requests, content.network_services),
    summarize=lambda content: {
        "name": content.name,
        "request_count": len(content.requests) + len(content.network_services),
    },
)


def delete_topology(context: Context, topology_id: str, revisions: list[int] | None = None) -> None:
    """If `revisions` are given, the topology must be at one of them."""
    with deleting(context.engine, TOPOLOGIES.noun, topology_id) as connection:
        revision = topologies.lock_topology(connection, topology_id)
        if revision is None:
            raise NotFoundError(TOPOLOGIES.noun, topology_id)
        if revisions is not None and revision not in revisions:
            raise PreconditionError(f"the topology is at revision {revision}; read it again")
        documents.delete_document(connection, TOPOLOGIES.table, topology_id)


def bare_topology(stored: Topology) -> Topology:
    """Without what storing it has added."""
    return Topology(**{name: getattr(stored, name) for name in Topology.model_fields})
